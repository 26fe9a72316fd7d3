"""The words by which headers and labels say what they hold, in the languages of the commonest exports."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """Lower-case words without accents or punctuation: "DewPoint_(°C)" gives "dew point c"."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name.replace("º", "°")) if not unicodedata.combining(c))
    plain = re.sub(r"[km]Wh?|[hk]Pa|(?:in|mm)Hg|kVA[rR]?h?", lambda unit: f" {unit[0].lower()} ", plain)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).casefold()))


@dataclass(frozen=True)
class Words:
    pattern: str

    def __call__(self, name: str) -> bool:
        return bool(re.search(rf"\b(?:{self.pattern})\b", words(name)))


says_start = Words(r"start\w*|begin\w*|from|von|van|ab|debut|inizio|inicio|desde|dal|fran|fra")
says_end = Words(r"end|ending|ended|endtime|enddate|ende|eind\w*|he|to|until|bis|tot|fin|fine|hasta|till?|slut")
says_bookkeeping = Words(r"created|updated|modified|published|inserted|issued|exported|received")
says_time = Words(r"\w*time\w*|\w*date\w*|\w*datum|\w*zeit\w*|tijd\w*|ts|dt|epoch|unix|fecha|data|day|tag")
says_identity = Words(
    r"id$|ids$|entity|serial|ean|mpan|mprn|nmi|cups|pod|prm|pdl|esiid|account|obis|zahlpunkt|zahlernummer"
    r"|(?:meter|station|zone|node|site|bus|building|sensor|device|channel|customer)(?: (?:name|number|no|nr|code))?$"
)
says_export = Words(
    r"export\w*|inject\w*|return\w*|terug\w*|\w*einspeis\w*|feed ?in|generat\w*|produ[cz]\w*|received|immess\w*"
    r"|vertid\w*|excedent\w*|erzeug\w*|surplus|2 8 \d"
)
says_energy = Words(
    r"energ\w*|consum\w*|consom\w*|usage|used?|\w*verbrauch|\w*verbruik|volume|\w*bezug|afname|forbru\w*|import\w*"
    r"|kulutus|zuzycie|prelievo|prelevata"
)
says_nothing_used = Words(r"no (?:consumption|usage)|geen verbruik|kein verbrauch|pas de consommation")
says_power = Words(r"power|demand|load|\w*leistung|vermogen|puissance|potenza|potencia|effekt")
says_counter = Words(r"counter|cumul\w*|kumul\w*|register|odometer|lifetime|\w+stand|meter read\w*|lettura|lectura")
says_other_quantity = Words(
    r"cost\w*|price|prijs|preis|prix|kosten|rate|eur|usd|gbp|pence|temp|temperatur\w*|humidity|volt\w*|amps?|ampere"
    r"|current(?: l \d| a)?$|freq\w*|hz|pf|power factor|cos|k?varh?|kvah?|reactive|apparent|blind\w*|gas|water|therms?"
    r"|m 3|co 2|carbon|duration|length|interval(?: min\w*)?$|minutes|status|quality|flags?|estimated$|valid\w*|year"
    r"|month|weekday|week|dst|latitude|longitude|row|unnamed"
)
