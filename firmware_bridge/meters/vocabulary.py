"""The words by which headers and labels say what they hold, in the languages of the commonest exports."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from .obis import with_obis_spelled

_QUADRANT = re.compile(r"(?<![^\W_])(?:(?P<sign>[-+])(?P<letter>[APQR])|(?P<first>[APQR])(?P<last>[-+]))(?![^\W_])")
_UNSPACED_SCRIPT = re.compile("[\u1100-\u11ff\u3040-\u9fff]")


def _folded(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text.replace("º", "°")) if not unicodedata.combining(c))


def _quadrant_spelled(match: re.Match[str]) -> str:
    """Meters call active energy and power +A and +P as they are drawn, and -A and -P as they are fed back."""
    sign, letter = match["sign"] or match["last"], match["letter"] or match["first"]
    return f" {letter} {'reactive' if letter in 'QR' else 'import' if sign == '+' else 'export'} "


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """Lower-case words without accents or punctuation: "DewPoint_(°C)" gives "dew point c". Codes are spelled out."""
    plain = _QUADRANT.sub(_quadrant_spelled, with_obis_spelled(_folded(name)))
    plain = re.sub(r"[km]Wh?|[hk]Pa|(?:in|mm)Hg|kVA[rR]?h?", lambda unit: f" {unit[0].lower()} ", plain)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).casefold()))


@dataclass(frozen=True)
class Words:
    pattern: str

    def __call__(self, name: str) -> bool:
        return bool(self.found_in(name))

    def found_in(self, name: str) -> tuple[str, ...]:
        return _found(self.pattern, name)


@lru_cache(maxsize=1 << 14)
def _found(pattern: str, name: str) -> tuple[str, ...]:
    return tuple(match[0] for match in re.finditer(rf"\b(?:{pattern})\b", words(name)))


def phrases(listing: str) -> Words:
    """From phrases between commas. * is any letters, # a number, and ^ and $ the text's start and end."""
    listed = [" ".join(phrase.split()) for phrase in _folded(listing).casefold().split(",")]
    listed = [f"*{phrase}*" if _UNSPACED_SCRIPT.match(phrase) else phrase for phrase in listed]
    return Words("|".join(listed).replace("*", r"\w*").replace("#", r"\d+"))


says_start = phrases(
    """start*, begin*, from, von, van, vanaf, ab, *beginn, *anfang*, début, inizio, inicio, desde, dal, dalle, från,
    fra, od$, začátek, počátek, początek, alku*, alkaa, algus, kezd*, начал*, 開始, 开始, 시작"""
)
says_last_moment = phrases(
    """end, ends, ending, ended, endtime, enddate, ende, endzeit*, enddatum, enduhrzeit, *intervallende, periodenende,
    *zeitende, *raumende, *stundenende, eind*, *einde, fin, fine, final, fim, slut, slutt, sluttid*, konec, konci,
    koniec, końca, loppu*, päätty*, lõpp, vége, конец, оконч*, 終了, 结束, 종료"""
)
says_end = Words(
    says_last_moment.pattern + "|" + phrases("he, to, until, bis, tot, hasta, til, till, do$, até").pattern
)
says_bookkeeping = phrases(
    "created, updated, modified, published, inserted, issued, exported, received, revision, revised"
)
says_time = phrases("*time*, *date*, *datum, *zeit*, tijd*, ts, dt, epoch, unix, fecha, data, day, tag, moment")
says_identity = phrases(
    """id$, ids$, entity, serial, ean, mpan, mprn, nmi, cups, pod, prm, pdl, esiid, esi id, account, obis, *nummer$,
    *nr$, ref$, reference$, zählpunkt*, zaehlpunkt*, *lokation, malo, melo, kennzahl, matricola, numéro, ppe, gsrn,
    (?:meter|station|zone|node|site|bus|building|sensor|device|channel|customer|premises?|contract|service)
    (?:name|number|no|code)$, (?:meter|station|zone|node|site|bus|building|sensor|device|channel|customer)$"""
)
says_energy = phrases(
    """energ*, *energie, consum*, consom*, usage, use, used, *verbrauch*, *verbruik, volume, *bezug, afname, levering,
    forbru*, *förbrukning, import, imports, imported, offtake, kulutus, zużycie, pobór, prelievo, prelevata, spotřeba,
    odběr, fogyasztás, tarbimine, wirkarbeit, потреблен*, 使用量, 電力量, 用电量, 电量, 사용량"""
)
says_power = phrases(
    """power, demand, load, *leistung, vermogen, puissance, potenza, potencia, effekt, teho, moc, výkon, мощность,
    功率"""
)
says_counter = phrases(
    """counter, cumul*, kumul*, acumul*, register, odometer, lifetime, *stand, *stände, meter read*, lettura, lectura,
    leitura, mätarställning, stan licznika, показани*, 積算, 指示数"""
)
says_status = phrases(
    """*status*, *statut, stato, estado, stav, tila, állapot, *qualit*, kwaliteit, kvalit*, calidad, qualidade,
    jakość, laatu, *flag*, valid*, *gültig*, geldig*, note, notes, remark*, comment*, bemerkung*, hinweis*, opmerking*,
    статус, 状態, 状态"""
)
says_factor = phrases(
    """^factor$, ^faktor$, ^facteur$, ^fattore$, multiplier, multiplikator, multiplicat*, multiplicador,
    moltiplicatore, mnożna, mnożnik, násobitel, kerroin, wandler*, *zählerfaktor, ablesefaktor, vermenigvuldig*,
    meterfactor, (?:scale|scaling|meter|ct|pulse|multiplication|multiplying|billing) (?:factor|ratio|constant),
    ^scale$, ^constante?$, ^costante*, 倍率, 乗率"""
)
