"""Which column of a weather file is which variable, and in which unit."""

import re
from collections.abc import Sequence

from ....edge.building.series import WEATHER_VARIABLES
from ....edge.errors import EdgecastError
from ...delimited import Table
from ..channels.selection import matching
from ..notes import listed
from ..units import WEATHER_UNITS
from ..vocabulary import Words, words

_NAMES = {
    "temperature_c": Words(r"\w*temperatur\w*|temp[cf]?|tmp[cf]?|dry ?bulb|oat|tair|t 2 m|^t(?: [cfk])?$|^tt tu"),
    "pressure_hpa": Words(r"\w*pressure|pres|press|m?slp|msl|baro\w*|\w*druck|\w*druk|pression\w?|presion|qnh"),
    "dew_point_c": Words(r"dew\w*|dwp[tcf]|taupunkt\w*|dauwpunt|rosee|rocio|rugiada|d 2 m|^td"),
    "wind_speed_m_s": Words(
        r"wind ?sp\w*|wspd|sknt|^ws|windgeschw\w*|windsnelheid|vitesse \w* ?vent|velo\w+ \w* ?vi?ento"
        r"|^wind(?: (?:m s|km h|kmh|kph|mph|kn|kts?|knots))?$"
    ),
    "wind_direction_deg": Words(
        r"wind ?(?:dir\w*|deg\w*|bearing|from)|wdir|drct|^wd|windricht\w*|dire\w+ \w* ?vi?ento?"
    ),
    "visibility_km": Words(r"visib\w*|vis|vsby|sicht\w*|zicht"),
    "irradiance_w_m2": Words(
        r"^(?!.*(?:direct|diffuse|normal|tilted|long ?wave|terrestrial|clear|net)).*"
        r"(?:irradian\w+|radia[tcz]ion\w?|ghi|globalstrahlung|straling|rayonnement)"
    ),
}
_says_another = Words(
    r"gust\w*|feels?\w*|apparent|chill|index|wet|soil|water|indoor|inside|room|supply|return|setpoint|min\w*|max\w*"
    r"|vapou?r|tendency|change|trend|flag|quality|qc|code|source|daily|monthly"
)
_SPELLINGS = {
    "C": r"(?:deg|temp|tmp|dwp)?c|celsius",
    "F": r"(?:deg|temp|tmp|dwp)?f|fahrenheit",
    "K": r"k|kelvin",
    "hPa": r"h ?pa|mb|mbar|millibars?",
    "kPa": r"kpa",
    "Pa": r"pa",
    "inHg": r"in ?hg|in$",
    "mmHg": r"mm ?hg",
    "m/s": r"m s|ms|mps",
    "km/h": r"km h|kmh|kph|kmph",
    "mph": r"mph",
    "kn": r"kn|kts?|knots?|sknt",
    "deg": r"deg|degrees?",
    "km": r"km",
    "m": r"m$|met(?:er|re)s",
    "mi": r"mi|miles?|sm|vsby|mph",
    "ft": r"ft|feet",
    "W/m2": r"wh? ?m ?[2²]?",
    "kW/m2": r"k ?wh? ?m ?[2²]?",
    "MJ/m2": r"mj ?m ?[2²]?",
    "J/cm2": r"j ?cm ?[2²]?",
}


def candidates(header: Sequence[str]) -> dict[str, list[int]]:
    """The columns that could be each variable, the likeliest first."""
    found = {
        variable: [at for at, name in enumerate(header) if says(_spaced(name)) and not _says_another(name)]
        for variable, says in _NAMES.items()
    }
    for columns in found.values():
        columns.sort(key=lambda at: (len(header[at]), header[at]))
    found["temperature_c"] = [at for at in found["temperature_c"] if at not in found["dew_point_c"]]
    found["pressure_hpa"].sort(key=lambda at: not Words("sea|m?slp?")(header[at]))
    return {variable: columns for variable, columns in found.items() if columns}


def _spaced(name: str) -> str:
    """Without capitals nothing shows where the unit begins in WINDSPEEDMPH."""
    return re.sub(r"(?i)(temperature|point|speed|pressure|visibility)", r"\1 ", name)


def named_columns(table: Table, settings: Sequence[str]) -> dict[str, tuple[int, str | None]]:
    """The column and unit of each `temperature=OAT` or `wind_speed=WS:km/h`."""
    named = {}
    for setting in settings:
        key, _, name = setting.partition("=")
        variables = [variable for variable in WEATHER_VARIABLES if variable.startswith(words(key).replace(" ", "_"))]
        if len(variables) != 1 or not name:
            raise EdgecastError(
                f"--weather-column {setting!r}: write VARIABLE=NAME, with temperature, pressure, dew_point, "
                "wind_speed, wind_direction, visibility or irradiance"
            )
        bare, _, suffix = name.rpartition(":")
        unit = stated_unit(variables[0], suffix) if bare else None
        found = matching(bare if unit else name, table.header)
        if len(found) != 1:
            raise EdgecastError(f"{table.path}: give --weather-column {key}= one of {listed(found or [*table.header])}")
        named[variables[0]] = (table.header.index(found[0]), unit)
    return named


def stated_unit(variable: str, text: str) -> str | None:
    spelled = re.sub(r"\b\d+ m\b", "", words(_spaced(text))).strip()  # the height of the instrument
    return next((unit for unit in WEATHER_UNITS[variable] if re.search(rf"\b(?:{_SPELLINGS[unit]})\b", spelled)), None)
