"""Units of energy, power and weather, and how headers spell them."""

import re
import unicodedata
from functools import lru_cache

from .vocabulary import says_energy, says_power, words

ENERGY_TO_KWH = {"kWh": 1.0, "Wh": 1e-3, "MWh": 1e3}
POWER_TO_KW = {"kW": 1.0, "W": 1e-3, "MW": 1e3}

_TEMPERATURE = {"C": (1.0, 0.0), "F": (5 / 9, -160 / 9), "K": (1.0, -273.15)}
# (scale, offset) to the unit in the variable's name.
WEATHER_UNITS = {
    "temperature_c": _TEMPERATURE,
    "pressure_hpa": {
        "hPa": (1.0, 0.0),
        "kPa": (10.0, 0.0),
        "Pa": (0.01, 0.0),
        "inHg": (33.8639, 0.0),
        "mmHg": (1.33322, 0.0),
    },
    "dew_point_c": _TEMPERATURE,
    "wind_speed_m_s": {"m/s": (1.0, 0.0), "km/h": (1 / 3.6, 0.0), "mph": (0.44704, 0.0), "kn": (0.514444, 0.0)},
    "wind_direction_deg": {"deg": (1.0, 0.0)},
    "visibility_km": {"km": (1.0, 0.0), "m": (1e-3, 0.0), "mi": (1.609344, 0.0), "ft": (0.0003048, 0.0)},
    "irradiance_w_m2": {
        "kW/m2": (1e3, 0.0),
        "MJ/m2": (1e3 / 3.6, 0.0),
        "J/cm2": (10 / 3.6, 0.0),
        "W/m2": (1.0, 0.0),
    },
}
# Outside these, a number is a station's code for "missing".
WEATHER_RANGES = {
    "temperature_c": (-75.0, 60.0),
    "pressure_hpa": (500.0, 1090.0),
    "dew_point_c": (-75.0, 40.0),
    "wind_speed_m_s": (0.0, 75.0),
    "wind_direction_deg": (0.0, 360.0),
    "visibility_km": (0.0, 200.0),
    "irradiance_w_m2": (-20.0, 1600.0),  # a pyranometer reads a little below zero at night
}

_LOAD_UNITS = {
    "kWh": r"k ?w ?h|kwhrs?|kilo ?watt? ?(?:hours?|stunden?|heures?|uur|ora)|квт ?(?:ч|год)|千瓦[时時]",
    "MWh": r"[mg] ?w ?h|mega ?watt ?(?:hours?|stunden?)|мвт ?(?:ч|год)",
    "Wh": r"wh|watt? ?(?:hours?|stunden?|heures?|uur|ora)|вт ?ч",
    "kW": r"k ?w|kilo ?watts?|квт|千瓦",
    "MW": r"[mg]w|mega ?watts?|мвт",
    "W": r"watts?|вт|^w$|(?:in|en) w$"
    r"|(?:power|load|demand|\w*leistung|vermogen|puissance|potenza|potencia|effekt|^p) (?:\w+ )*w",
}
_UNIT = r"(?:[kmg]?wh?|[км]вт|千瓦)"
_POWER_OF_TEN = r"(?P<number>10+|1[., ]000|0[.,]0*1|10\^-?\d)(?![\d.,]| ?min)"
_NAMED_SCALES = {"百万": 1e6, "[万萬만]": 1e4, "[億亿]": 1e8, "千|thousands?(?: of)?|tsd|tys|тыс": 1e3}
_NUMBERED_SCALES = (
    rf"(?<![a-z])(?:[x×*]|in |en ) ?{_POWER_OF_TEN} ?{_UNIT}\b",
    rf"[(\[] ?(?!100? ?k?w\b){_POWER_OF_TEN} ?{_UNIT} ?[)\]]",  # "(10 kW)" is more often a rating
    rf"{_UNIT}[ )\]]*[(\[]?(?:[x×*]|(?P<divides>/)) ?{_POWER_OF_TEN}",
)


@lru_cache(maxsize=4096)
def load_unit(text: str) -> str | None:
    """The unit of energy or power that a header, title or cell names. A bare W is as often the west wing."""
    text = re.sub(r"(?i)(?<=w)h ?/ ?h\b", "", re.sub(r"[(\[] ?[Ww] ?[)\]]", " watts ", text))
    spelled = words(re.sub(r"千瓦[时時]?", r" \g<0> ", text))
    return next((unit for unit, pattern in _LOAD_UNITS.items() if re.search(rf"\b(?:{pattern})\b", spelled)), None)


def unit_scale(text: str) -> float:
    """How many of `load_unit(text)` the text's own unit is: 万kW is 10,000 kW, and "0.1 kWh" a tenth."""
    folded = unicodedata.normalize("NFKC", text).casefold()
    scale = 1e3 if re.search(r"\bgwh?\b", words(text)) else 1.0
    for name, named in _NAMED_SCALES.items():
        if re.search(rf"(?:{name})\.? ?{_UNIT}", folded):
            return scale * named
    for pattern in _NUMBERED_SCALES:
        if match := re.search(pattern, folded):
            digits = re.sub(r"^1[., ]", "1", match["number"]).replace(",", ".").replace("10^", "1e")
            return scale / float(digits) if match.groupdict().get("divides") else scale * float(digits)
    return scale


def says_load(name: str) -> bool:
    return bool(load_unit(name)) or says_energy(name) or says_power(name)
