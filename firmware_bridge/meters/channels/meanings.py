"""What a name or label says of a series: which way the energy flows, what is measured, and which part of it."""

import re
from enum import Enum, auto

from ..units import load_unit
from ..vocabulary import phrases


class Flow(Enum):
    IMPORT = auto()
    USE = auto()  # consumption, or nothing is said
    NET = auto()
    SUPPLY = auto()  # "Lieferung": to the grid where it stands beside import, and from it where it does not
    EXPORT = auto()
    GENERATION = auto()

    @property
    def is_outward(self) -> bool:
        return self in (Flow.SUPPLY, Flow.EXPORT, Flow.GENERATION)


# The first that fits counts.
_FLOWS = (
    (Flow.IMPORT, phrases("from (?:the )?(?:grid|utility), van (?:het )?net, (?:aus dem|vom) netz, to customer")),
    (Flow.EXPORT, phrases("(?:to|into) (?:the )?(?:grid|utility), (?:naar|aan) (?:het )?net, ins netz, from customer")),
    (Flow.NET, phrases("import (?:less |minus |and )?export, delivered received, bezug einspeisung")),
    (
        Flow.GENERATION,
        phrases("self consum*, self use*, eigenverbrauch, direktverbrauch, eigendeckung, auto ?cons*, zelfverbruik"),
    ),
    (
        Flow.EXPORT,
        phrases(
            """export, exports, ^ae$, exported, exportad*, exportée, exporterad, eksport*, esporta*, inject*, injeç*,
            injetad*, inyec*, return*, received, feed ?in, fed in, outflow, reverse, sold, surplus, terug*, invoeding,
            *einspeis*, eingespeist*, rücklief*, ruecklief*, rückspeis*, *überschuss*, *ueberschuss*, immess*,
            immissione, vertid*, excedent*, saliente, ^as kwh, refoulement, inmat*, innmat*, såld, solgt, myynti,
            oddan*, přetok*, dodávk*, *táplál*, võrku antud, отдача, 売電, 逆潮流, 反向, 上网, 역송"""
        ),
    ),
    (
        Flow.GENERATION,
        phrases(
            """generation, generated, generat[ae], generad*, generación, geração, gerad*,
            produc(?:tion|ed|tie|ción|ida|ido), produ[zkç]*, prodott*, produc[ae]o, *erzeug*, opwek*, opgewekt*, solar,
            pv, photovolta*, yield, *ertrag, tuotanto, výroba, termelés, tootmine, выработка, 発電, 发电, 발전"""
        ),
    ),
    (Flow.NET, phrases("net, netto, neto, saldo, bilans*, zbilans*")),
    (
        Flow.IMPORT,
        phrases(
            """import, imports, imported, importad*, importée, importerad, ^ai$, offtake, delivered, inflow, forward,
            purchased, bought, *bezug*, bezogen*, entnahme, afname, levering, geleverd*, soutir*, prélèv*, prélev*,
            preliev*, entrante, ^ae kwh, uttag, uttak, köpt, kjøpt, osto, pobór, pobran*, odběr*, vételez*, võrgust,
            買電, 順潮流, 正向, 受電, 수전"""
        ),
    ),
    (Flow.SUPPLY, phrases("*lieferung, *abgabe")),
)

says_electricity = phrases(
    """electri*, elec, électri*, eléctri*, elektr*, elettric*, eletric*, strom*, stroom*, el, sähkö*, prąd*, villamos*,
    электро*, 電気, 電力, 电力, 전기, 전력"""
)
_says_gas = phrases(
    """gas, gaz, gás, gass, erdgas*, aardgas*, gasverbr*, gaszähler*, gasmeter*, gasbezug, kaasu*, plyn*, therm, therms,
    газ, ガス, 燃气, 가스"""
)
_says_water = phrases(
    """water, waterverbr*, watermeter*, wasser, *wasserverbr*, wasserzähler*, trinkwasser, kaltwasser, eau, acqua, agua,
    vatten, vann, vand, vesi, woda, wody, voda, вода, 水道, 用水"""
)
_says_heat = phrases(
    """district (?:heat*|cooling), fernwärme*, fernwaerme*, fernkälte, stadsverwarming, stadswarmte, fjärrvärme,
    fjernvarme, kaukolämpö, ^steam$, ^heat$, ^wärme$, ^warmte$, ^chaleur$, gj, m?m?btu, kbtu"""
)
says_volume = phrases(
    """n?m 3, sm 3, smc, ft 3, ccf, hcf, mcf, cubic, kubik*, gallons?, k?gal, lit(?:re|er|ro)s?, ^l$, 立方"""
)
_says_machine = phrases("pump*, turbine*, engine*, compressor*, generator*, station, plant, works, treatment")
says_place = phrases(
    """*name, naam, nom, nome, nombre, address, adres*, dirección, site, location, building, street, city, customer,
    supplier, provider, utility, company, account, plan, product name"""
)
says_commodity = phrases(
    """commodity, type, service, resource, fuel, medium, sparte, energieart, energieträger, product, produkt, *soort,
    fluide, énergie, tipo, usage, consumption, meter, readings, data, *verbrauch, *verbruik, consommation, consumo"""
)
says_other_measure = phrases(
    """cost*, price*, prijs*, *preis*, prix, *kosten, prezzo, precio, importe, montant, charges?$, eur, usd, gbp, chf,
    sek, nok, dkk, pence, cents?, reacti*, réacti*, reattiv*, reativ*, reaktiv*, *blind*, induct*, indukt*, indutt*,
    capacitiv*, kapazitiv*, biern*, jalov*, apparent*, aparente, schein*, [km]?v ?ar?h?, (?:power|load) factor,
    leistungsfaktor, pf, cos, voltage, volts?, spannung, tension*, amps?, amperes?, frequen*, hz, temperatur*,
    humidity, co 2, carbon, emissions?, other measure, ^r[ie]$, 無効, 无功"""
)
_says_no_reading = phrases(
    r"""rate, temp, volt*, current(?: l #| a)?$, freq*, duration, length, interval(?: min*)?$, minutes, status, quality,
    flags?, estimated$, valid*, year, month, weekday, week, dst, latitude, longitude, row, unnamed, percent*, offset"""
)
says_extreme = phrases("max, maxim*, min$, minim*, ^min, peak, höchst*, *spitze*, piek*, pointe, 最大")
says_not_measured = phrases(
    """forecast*, predict*, *prognos*, prévision*, previs*, budget, target, baseline, contracted, souscrite, contratada,
    (?:last|previous|prior) (?:year|week|month), vorjahr*, similar, neighbou?r*, 予測, 予想, 供給力"""
)
_says_part = phrases(
    """(?:tarif*|rate|register|zone|fascia|t|f|p|e) [1-9], day, night, peak, off ?peak, on peak, mid peak, shoulder,
    low, normal, high, general*, controlled*, dag, nacht, dal, piek, laag, hoog, normaal, tag, ht, nt, vt, hochtarif,
    niedertarif, jour, nuit, hp, hc, pleines, creuses, punta, llano, valle, ponta, cheias?, vazio, natt, päivä, yö,
    (?:l|phase|fase) [123abc], wh [abc]$"""
)


def flow_of(text: str) -> Flow:
    return next((flow for flow, says in _FLOWS if says(text)), Flow.USE)


def other_commodity(text: str) -> str | None:
    """ "Gas (kWh)" is gas; "Water heater (kWh)" and "Gas compressor" are electricity."""
    if says_electricity(text) or _says_machine(text):
        return None
    if _says_gas(text):
        return "gas"
    if _says_heat(text):
        return "heat"
    if load_unit(text):
        return None
    return "water" if _says_water(text) else "gas or water, by volume" if says_volume(text) else None


def may_be_load(name: str) -> bool:
    """ "Night rate (kWh)" may; "Rate (p/kWh)" and "Voltage" may not."""
    if says_other_measure(name) or re.search(r"(?i)(/ ?|\bper )[km]?wh|[$€£%]", name):
        return False
    return bool(load_unit(name)) or not _says_no_reading(name)


def part_named(text: str) -> tuple[str, ...]:
    """The words by which it is one tariff or one phase of a meter; none if it is not."""
    return _says_part.found_in(text)
