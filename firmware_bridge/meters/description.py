"""What was understood of a meter or weather file, for `inspect`."""

import re
from contextlib import suppress
from datetime import datetime, tzinfo
from pathlib import Path

import numpy as np

from ...edge.building.calendar import HOUR_S
from ...edge.building.screen import screen_history
from ...edge.building.series import WEATHER_VARIABLES, HourlySeries
from ..delimited import Table
from ..delimited.text import SeveralTablesError
from .channels.measure import Part
from .formats.frame import Frame
from .formats.meter_files import markup_encoding
from .formats.timed_rows import open_file, stated_zone
from .meter import meter_and_frame
from .notes import Notes
from .options import MeterOptions
from .units import says_load
from .weather.reader import weather_of
from .weather.variables import candidates


def describe_file(path: Path | str, options: MeterOptions = MeterOptions()) -> dict[str, object]:
    """Plain values, ready for JSON. `kind` is "meter" or "weather"."""
    notes, table = Notes(Path(path)), None
    with suppress(SeveralTablesError):
        table = None if markup_encoding(notes.path, options) else open_file(notes.path, options)
    if table and _is_weather(table, options):
        return _describe_weather(table, options, notes) | {"repairs": notes.lines}
    return _describe_meter(options, notes) | {"repairs": notes.lines}


def _is_weather(table: Table, options: MeterOptions) -> bool:
    if options.weather_columns or options.columns or options.unit:
        return bool(options.weather_columns)
    variables = len(candidates(table.header))
    # Weather files have W/m² of solar power too.
    names = [name for name in table.header if not re.search(r"(?i)solar|radia|/m", name)]
    has_load = any(map(says_load, names))
    return variables > 0 and not has_load and (variables > 1 or len(table.header) <= 3)


def _describe_meter(options: MeterOptions, notes: Notes) -> dict[str, object]:
    meter, frame = meter_and_frame(notes, options)
    load = meter.load
    if doubts := screen_history(load.values).reason():
        notes.add(f"counted every hour here, but a forecast would {doubts}")
    return {
        "kind": "meter",
        "energy_kwh": round(meter.energy_kwh, 6),
        **_extent(load, meter.timezone),
        "mean_kwh": round(float(np.nanmean(load.values)), 6),
        "peak_kwh": round(float(np.nanmax(load.values)), 6),
        "peak_time": _local(load.start_s + int(np.nanargmax(load.values)) * HOUR_S, meter.timezone),
        "series": {part.name: _part_facts(part) for part in meter.parts},
        "format": _format(frame),
    }


def _part_facts(part: Part) -> dict[str, object]:
    figures = {"step_s": round(part.step_s, 1), "energy_kwh": round(part.energy_kwh, 6)}
    return {"unit": part.unit, "readings": part.readings, "stamps": part.stamps, **figures}


def _describe_weather(table: Table, options: MeterOptions, notes: Notes) -> dict[str, object]:
    weather = weather_of(table, options, stated_zone(options), notes)
    variables = {}
    for variable, (column, unit) in weather.sources.items():
        values = weather.series.values[:, WEATHER_VARIABLES.index(variable)]
        known = values[np.isfinite(values)]
        figures = {
            name: round(float(of(known)), 2) if len(known) else None
            for name, of in (("min", np.min), ("mean", np.mean), ("max", np.max))
        }
        variables[variable] = {"column": column, "unit": unit, "known_hours": len(known), **figures}
    return {
        "kind": "weather",
        **_extent(weather.series, weather.zone),
        "variables": variables,
        "format": _format(weather.frame),
    }


def _extent(series: HourlySeries, zone: tzinfo) -> dict[str, object]:
    return {
        "start": _local(series.start_s, zone),
        "end": _local(series.end_s, zone),
        "timezone": str(zone),
        "hours": len(series),
        "missing_hours": int(np.isnan(series.values).reshape(len(series), -1).all(axis=1).sum()),
    }


def _format(frame: Frame) -> dict[str, object]:
    table = frame.table
    return {
        "encoding": table.encoding,
        "separator": table.separator,
        "header_line": table.header_line,
        "layout": frame.layout,
        "time_columns": [table.header[at] for at in frame.time.used],
        "date_order": frame.date_order,
    }


def _local(time_s: int, zone: tzinfo) -> str:
    return datetime.fromtimestamp(time_s, zone).isoformat()
