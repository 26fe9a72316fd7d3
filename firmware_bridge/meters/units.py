"""Units of energy, power and weather, and how headers spell them."""

import re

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
    "kWh": r"k ?w ?h|kwhrs?|kilo ?watt ?hours?|квт ?ч",
    "MWh": r"m ?w ?h|mega ?watt ?hours?",
    "Wh": r"wh|watt ?hours?",
    "kW": r"k ?w|kilo ?watts?|квт",
    "MW": r"mw|mega ?watts?",
    "W": r"watts?|^w$|in w$|(?:power|load|demand|leistung|vermogen|puissance|potenza|potencia|^p) (?:\w+ )*w",
}


def load_unit(text: str) -> str | None:
    """The unit of energy or power that a header, title or cell names. A bare W is as often the west wing."""
    spelled = words(re.sub(r"[(\[] ?[Ww] ?[)\]]", " watts ", text))
    return next((unit for unit, pattern in _LOAD_UNITS.items() if re.search(rf"\b(?:{pattern})\b", spelled)), None)


def says_load(name: str) -> bool:
    return bool(load_unit(name)) or says_energy(name) or says_power(name)
