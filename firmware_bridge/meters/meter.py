"""A meter file as hourly kWh."""

from dataclasses import dataclass, replace
from datetime import tzinfo
from pathlib import Path

import numpy as np

from ...edge.arrays import Floats
from ...edge.building.calendar import HOUR_S
from ...edge.building.series import HourlySeries
from ...edge.errors import EdgecastError
from .formats.column_arrays import Column
from .formats.load_columns import groups_of, only_load_column, require_one_series, select, with_keys
from .formats.timed_rows import Frame, open_file, read_frame, stated_zone
from .notes import Notes, counted, listed
from .options import MeterOptions, Readings
from .readings.hours import MAX_SPAN_S, hour_values
from .readings.ordering import Timeline, hour_grid, in_order, place_rows, site_zone, usual_step_s
from .readings.spans import Spans, counter_spans, detect_readings, interval_spans
from .units import ENERGY_TO_KWH, POWER_TO_KW, load_unit
from .vocabulary import says_counter, says_energy, says_power

_LEAST_SHARE = 0.1  # of the hours; a sub-meter with fewer would leave the sum unknown nearly throughout
_MISSING_CODES = (-99999, -9999, -999.9, -999, 9999, 65535, 99999, 999999)


@dataclass(frozen=True)
class Part:
    """How one of the series that make up the load was read."""

    name: str
    unit: str
    readings: Readings
    stamps: str
    step_s: float
    energy_kwh: float


@dataclass(frozen=True, eq=False)
class Meter:
    load: HourlySeries  # kWh, from the first known hour to the last
    timezone: tzinfo  # the one given, else one that fits the file's offsets, else UTC
    parts: tuple[Part, ...]
    repairs: tuple[str, ...]

    @property
    def energy_kwh(self) -> float:
        """All that the file measured, in whole hours or not."""
        return sum(part.energy_kwh for part in self.parts)


def read_meter(path: Path | str, options: MeterOptions = MeterOptions()) -> Meter:
    notes = Notes(Path(path))
    return meter_of(read_frame(open_file(Path(path), options), options, stated_zone(options), notes), options, notes)


def meter_of(frame: Frame, options: MeterOptions, notes: Notes) -> Meter:
    frame, keys = with_keys(frame)
    frame, named, chosen_keys = select(frame, options.columns, sums=True)
    require_one_series(frame, [key for key in keys if key not in chosen_keys])
    wanted = named or [only_load_column(frame, notes)]
    positions = [frame.columns.index(column) for column in wanted]
    zone = site_zone(frame)
    first_s, hours = hour_grid(frame, zone)
    if frame.zone is None and np.isnan(frame.offsets_s).all():
        notes.add("no time zone is known, so the times were read as UTC (--timezone)")
    parts, sums = [], []
    for label, rows in groups_of(frame, keys) if _overlap(frame, keys) else [("", frame)]:
        timeline = place_rows(rows, zone, options.stamps, notes)
        for column in (rows.columns[at] for at in positions):
            part, spans = _read_part(
                rows, replace(column, name=f"{label} {column.name}".strip()), timeline, options, notes
            )
            parts.append(part)
            sums.append(spans.by_hour(first_s, hours))
    amounts, covered_s = np.stack(sums, axis=1)
    load = trimmed(HourlySeries(first_s, _summed([part.name for part in parts], amounts, covered_s, notes)), notes)
    return Meter(load, zone, tuple(parts), tuple(notes.lines))


def trimmed(series: HourlySeries, notes: Notes) -> HourlySeries:
    """From the first hour with a value to the last."""
    known = np.flatnonzero(np.isfinite(series.values).reshape(len(series), -1).any(axis=1))
    if not len(known):
        raise EdgecastError(
            f"{notes.path} has no hour with enough readings: export a longer span, at steps of an hour or less"
        )
    hours = int(known[-1] - known[0]) + 1
    if len(known) < hours:
        longest = counted(np.diff(known).max() - 1, "hour")
        notes.add(f"left {hours - len(known):,} of {hours:,} hours unknown; the longest gap is {longest}")
    return series.window(series.start_s + int(known[0]) * HOUR_S, hours)


def _overlap(frame: Frame, keys: list[str]) -> bool:
    """Day and night tariffs take turns on one grid of times, and are one series."""
    walls_s = frame.walls_s
    if not keys or len(np.unique(walls_s)) < 0.95 * len(walls_s):
        return bool(keys)
    units = {load_unit(c.labels[code]) for c in frame.columns if c.name in keys for code in np.unique(c.codes)}
    return len(units) > 1 or np.mean(np.diff(np.sort(walls_s)) == usual_step_s(walls_s)) < 0.9


def _read_part(
    frame: Frame, column: Column, timeline: Timeline, options: MeterOptions, notes: Notes
) -> tuple[Part, Spans]:
    times_s, values = in_order(frame, timeline.times_s, frame.numbers_of(column, notes), notes)
    if (step_s := usual_step_s(times_s)) > MAX_SPAN_S:
        raise EdgecastError(
            f"{notes.path} has a reading every {step_s / HOUR_S:.3g} hours: export steps of an hour or less, or name "
            "the date and time columns with --time-column"
        )
    unit = options.unit or _stated_unit(frame, column)
    readings = options.readings or (
        "interval" if unit in POWER_TO_KW else detect_readings(times_s, values, says_counter(column.name))
    )
    if readings is None:
        raise EdgecastError(
            f"{notes.path}: {column.name!r} mostly rises, so it could be a running total: "
            "give --readings counter or --readings interval"
        )
    unit = unit or _assumed_unit(frame, column, readings, step_s, notes)
    if readings == "counter":
        if unit not in ENERGY_TO_KWH:
            raise EdgecastError(f"{notes.path}: a counter cannot be in {unit}: give --unit kWh, Wh or MWh")
        spans = counter_spans(times_s, values * ENERGY_TO_KWH[unit], notes)
    else:
        scaled = _without_codes(values, column.name, notes) * (ENERGY_TO_KWH | POWER_TO_KW)[unit]
        spans = interval_spans(times_s, scaled, unit in POWER_TO_KW, timeline.at_end)
    stamps = "instant" if readings == "counter" else "end" if timeline.at_end else "start"
    return Part(column.name, unit, readings, stamps, step_s, float(spans.amounts.sum())), spans


def _stated_unit(frame: Frame, column: Column) -> str | None:
    """From the cells, the header, a column of units or the title rows, in that order."""
    if len(column.units) > 1 and len(set(map(load_unit, column.units))) > 1:
        raise EdgecastError(
            f"{frame.table.path}: {column.name!r} mixes {listed([*column.units])}: convert it to one unit"
        )
    labels = [
        c.labels[code]
        for c in frame.columns
        if 0 < len(c.labels) < 20 and not c.is_numeric
        for code in np.unique(c.codes)
    ]
    slots = [frame.table.header[at] for at, _ in frame.time.slots[:1]]
    titles = [cell for title in frame.table.titles for cell in title]
    for texts in (column.units, [column.name, *slots], labels, titles):
        if len(units := set(map(load_unit, texts)) - {None}) == 1:
            return units.pop()
    return None


def _assumed_unit(frame: Frame, column: Column, readings: Readings, step_s: float, notes: Notes) -> str:
    """Over an hour kW and kWh are the same number; over a quarter they differ fourfold."""
    is_energy, is_power = says_energy(column.name), says_power(column.name)
    if readings == "counter" or abs(step_s - HOUR_S) < 60:
        notes.add("the file names no unit, so kWh was assumed (--unit)")
        return "kWh"
    if is_energy == is_power and not frame.time.slots:
        raise EdgecastError(
            f"{notes.path} does not say whether {column.name!r} is energy or power, which matters at steps of "
            f"{step_s / 60:.3g} minutes: give --unit kWh, kW, Wh or W"
        )
    unit = "kW" if is_power else "kWh"
    notes.warn(f"the file names no unit, so {unit} was assumed: give --unit if it is another")
    return unit


def _without_codes(values: Floats, name: str, notes: Notes) -> Floats:
    """Loggers write -9999, or a register's largest number, for no reading."""
    is_code = np.isin(values, _MISSING_CODES)
    others = values[~is_code & np.isfinite(values) & (values != 0)]
    if not len(others):
        return values
    high = np.quantile(np.abs(others), 0.99, method="lower")
    wild = np.abs(values) > np.where(is_code, 10, 10_000) * high
    if others.min() > 0:
        wild |= is_code & (values < 0)
    if wild.any():
        notes.warn(f"left {counted(wild.sum(), 'impossible value')} in {name!r} unknown, such as {values[wild][0]:g}")
    return np.where(wild, np.nan, values)


def _summed(names: list[str], amounts: Floats, covered_s: Floats, notes: Notes) -> Floats:
    """From [parts, hours]. An hour needs every sub-meter, but only one of the tariffs that take turns."""
    if np.sum(covered_s.sum(axis=0) > HOUR_S + 1) <= 0.01 * np.sum(covered_s.any(axis=0)):
        amounts, covered_s = amounts.sum(axis=0, keepdims=True), covered_s.sum(axis=0, keepdims=True).clip(max=HOUR_S)
    values = hour_values(amounts, covered_s)
    known_hours = np.isfinite(values).sum(axis=1)
    kept = known_hours >= _LEAST_SHARE * known_hours.max()
    for at in np.flatnonzero(~kept):
        notes.warn(f"{names[at]!r} has only {counted(known_hours[at], 'hour')}, so the hourly sum is without it")
    total: Floats = values[kept].sum(axis=0)
    if scaled := int(np.sum(np.isfinite(total) & (covered_s[kept] < HOUR_S - 60).any(axis=0))):
        notes.add(f"scaled up {counted(scaled, 'hour')} that the readings mostly cover")
    if partial := int(np.sum(np.isnan(total) & np.isfinite(values).any(axis=0))):
        worst = names[np.flatnonzero(kept)[known_hours[kept].argmin()]]
        notes.warn(f"left {counted(partial, 'hour')} unknown for want of a sub-meter, most often {worst!r}")
    return total
