"""A weather file as hourly means in metric units."""

from dataclasses import dataclass, replace
from datetime import tzinfo
from pathlib import Path

import msgspec
import numpy as np

from ....edge.arrays import Floats
from ....edge.building.calendar import HOUR_S
from ....edge.building.series import WEATHER_VARIABLES, HourlySeries
from ....edge.errors import EdgecastError
from ...delimited import Table
from ..channels.keys import with_keys
from ..formats.column_arrays import Column
from ..formats.frame import Frame
from ..formats.timed_rows import open_file, read_frame, stated_zone
from ..meter import trimmed
from ..notes import Notes, counted, listed
from ..options import MeterOptions, WeatherUnits
from ..readings.ordering import hour_grid, place_rows, site_zone, usual_step_s
from ..times.wall_clock import DAY_S
from ..units import WEATHER_RANGES, WEATHER_UNITS
from ..vocabulary import says_identity, words
from .variables import candidates, named_columns, stated_unit

_COMPASS = ["n", "nne", "ne", "ene", "e", "ese", "se", "sse", "s", "ssw", "sw", "wsw", "w", "wnw", "nw", "nnw"]
_WORDS = {
    "wind_speed_m_s": {"calm": 0.0},
    "wind_direction_deg": {point: 22.5 * index for index, point in enumerate(_COMPASS)}
    | {"north": 0.0, "east": 90.0, "south": 180.0, "west": 270.0},
}
_SYSTEMS: dict[WeatherUnits, set[str]] = {"metric": {"C", "km/h", "m/s", "km"}, "imperial": {"F", "mph", "inHg", "mi"}}
_SHARED_FLAGS = {"date_order": "--date-order", "decimal": "--decimal", "sheet": "--sheet"}
_MISSING_CODES = (99.9, 999, 999.9, 9999, 9999.9, 99999)


@dataclass(frozen=True, eq=False)
class Weather:
    series: HourlySeries
    frame: Frame
    zone: tzinfo
    sources: dict[str, tuple[str, str]]  # each variable's column and unit


def read_weather(
    path: Path | str, options: MeterOptions = MeterOptions(), timezone: tzinfo | None = None
) -> HourlySeries:
    """[hours, WEATHER_VARIABLES]. An hour is the mean of the reports timed within it, and NaN if there is none."""
    path, zone = Path(path), timezone or stated_zone(options)
    own = MeterOptions(weather_columns=options.weather_columns, weather_units=options.weather_units)
    while True:
        try:
            return weather_of(open_file(path, own), own, zone, Notes(path)).series
        except EdgecastError as error:
            # The other flags describe the meter's file. They apply here only when this file asks for them.
            asked = {name: getattr(options, name) for name, flag in _SHARED_FLAGS.items() if flag in str(error)}
            if (settled := msgspec.structs.replace(own, **asked)) == own:
                raise
            own = settled


def weather_of(table: Table, options: MeterOptions, zone: tzinfo | None, notes: Notes) -> Weather:
    named = named_columns(table, options.weather_columns)
    found = candidates(table.header) | {variable: [at] for variable, (at, _) in named.items()}
    wanted = {at for columns in found.values() for at in columns}
    frame = read_frame(table, options, zone, notes, lambda at: at in wanted or says_identity(table.header[at]))
    columns = _best_columns(frame, found)
    _require_one_station(frame)
    zone = site_zone(frame)
    first_s, hours = hour_grid(frame, zone)
    times_s = place_rows(replace(frame, stamped_at_end=False), zone, None, notes).times_s
    if usual_step_s(times_s) > DAY_S / 2:
        raise EdgecastError(f"{table.path} has about a report a day, or fewer: export hourly weather")
    units = {variable: stated_unit(variable, " ".join((c.name, *c.units[:1]))) for variable, c in columns.items()}
    units |= {variable: unit for variable, (_, unit) in named.items() if unit}
    values, sources = np.full((hours, len(WEATHER_VARIABLES)), np.nan), dict[str, tuple[str, str]]()
    # Pressure first: its size alone says whether the file is imperial.
    for variable, column in sorted(columns.items(), key=lambda item: item[0] != "pressure_hpa"):
        systems = [system for system, members in _SYSTEMS.items() if members & set(units.values())]
        system = options.weather_units or (systems[0] if len(systems) == 1 else None)
        unit = units[variable] = units[variable] or _assumed_unit(variable, column, system, hours, notes)
        sources[variable] = (column.name, unit)
        means = _hourly_means(variable, (times_s - first_s) // HOUR_S, _metric(variable, column, unit, notes), hours)
        values[:, WEATHER_VARIABLES.index(variable)] = means
    return Weather(trimmed(HourlySeries(first_s, values), notes), frame, zone, sources)


def _best_columns(frame: Frame, found: dict[str, list[int]]) -> dict[str, Column]:
    header, best = frame.table.header, {}
    for variable, positions in found.items():
        columns = [_with_words(variable, c) for at in positions for c in frame.columns if c.name == header[at]]
        if usable := [column for column in columns if np.isfinite(column.numbers).any()]:
            # Degrees say more than points of the compass.
            best[variable] = min(usable, key=lambda c: len(set(map(words, c.labels)) & set(_COMPASS)))
    if not best:
        raise EdgecastError(
            f"{frame.table.path} has no weather under {listed([*header])}: "
            "name a column, as in --weather-column temperature=NAME"
        )
    return best


def _require_one_station(frame: Frame) -> None:
    frame, keys = with_keys(replace(frame, columns=[c for c in frame.columns if says_identity(c.name)]))
    if column := next((column for column in frame.columns if column.name in keys), None):
        raise EdgecastError(f"{frame.table.path} mixes the stations {listed([*column.labels])}: export the nearest")


def _with_words(variable: str, column: Column) -> Column:
    meanings = np.array([*(_WORDS.get(variable, {}).get(words(label), np.nan) for label in column.labels), np.nan])
    return replace(column, numbers=np.where(column.codes >= 0, meanings[column.codes], column.numbers))


def _assumed_unit(variable: str, column: Column, system: WeatherUnits | None, hours: int, notes: Notes) -> str:
    """From the size of the numbers where that settles it, else from the file's other units."""
    known = column.numbers[(column.numbers > -90) & ~np.isin(column.numbers, _MISSING_CODES)]
    middle, high = np.quantile(known, (0.5, 0.99)) if len(known) else (0.0, 0.0)
    if variable == "wind_direction_deg":
        return "deg"
    if variable == "irradiance_w_m2":
        return "kW/m2" if 0 < high < 1.6 and middle >= 0 else "W/m2"
    if variable == "pressure_hpa":
        return next((unit for unit, top in (("inHg", 40), ("kPa", 200), ("hPa", 2000)) if middle < top), "Pa")
    if variable == "visibility_km":
        return ("ft" if system == "imperial" else "m") if middle > 200 else "mi" if system == "imperial" else "km"
    if variable == "wind_speed_m_s":
        unit = "mph" if system == "imperial" else "km/h" if middle > 7 or column.name == "wspd" else "m/s"
        notes.warn(
            f"{column.name!r} names no unit, so {unit} was assumed: --weather-column wind_speed=NAME:UNIT sets it"
        )
        return unit
    if middle > 180:
        return "K"
    if system:
        return "F" if system == "imperial" else "C"
    if high > 52 or (hours > 180 * 24 and high < 48):
        return "F" if high > 52 else "C"
    if high > 40 or middle > 28:
        raise EdgecastError(
            f"{notes.path}: {column.name!r} could be in °C or °F: give --weather-units metric or imperial"
        )
    notes.warn(f"{column.name!r} names no unit, so °C was assumed: give --weather-units imperial if it is °F")
    return "C"


def _metric(variable: str, column: Column, unit: str, notes: Notes) -> Floats:
    (scale, offset), (low, high) = WEATHER_UNITS[variable][unit], WEATHER_RANGES[variable]
    values = column.numbers * scale + offset
    impossible = (values < low) | (values > high) | (np.isin(column.numbers, (-99, -99.9)))
    if impossible.any():
        cells, example = counted(impossible.sum(), "impossible value"), column.numbers[impossible][0]
        note = f"left {cells} in {column.name!r} unknown, such as {example:g} {unit}"
        (notes.warn if impossible.sum() > np.isfinite(values).sum() / 2 else notes.add)(note)
    if worded := int(np.sum((column.codes >= 0) & np.isnan(values))):
        notes.add(f"left {counted(worded, 'cell')} of text in {column.name!r} unknown")
    return np.where(impossible, np.nan, values)


def _hourly_means(variable: str, hour_of_row: Floats, values: Floats, hours: int) -> Floats:
    known = np.isfinite(values) & np.isfinite(hour_of_row)
    index, values = hour_of_row[known].astype(np.int64), values[known]
    reports = np.bincount(index, minlength=hours)
    if variable == "wind_direction_deg":  # the mean of 350 and 10 is north
        east, north = (np.bincount(index, part(np.radians(values)), hours) for part in (np.sin, np.cos))
        means = np.degrees(np.arctan2(east, north)).round(6) % 360
    else:
        means = np.bincount(index, values, hours) / np.maximum(reports, 1)
    return np.where(reports > 0, means, np.nan)
