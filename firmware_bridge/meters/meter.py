"""A meter file as hourly kWh."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from pathlib import Path

import msgspec
import numpy as np

from ...edge.arrays import Floats
from ...edge.building.calendar import HOUR_S
from ...edge.building.series import HourlySeries
from ...edge.errors import EdgecastError
from ..delimited.text import SeveralTablesError
from .channels.choice import Chooser
from .channels.meanings import flow_of
from .channels.measure import Measured, Part, measure
from .formats.frame import Frame
from .formats.meter_files import read_meter_file
from .notes import NoHourlyLoadError, Notes, counted, listed
from .options import MeterOptions
from .readings.hours import hour_values
from .readings.ordering import hour_grid, site_zone
from .times.wall_clock import DAY_S

_LEAST_SHARE = 0.1  # of the hours; a sub-meter with fewer would leave the sum unknown nearly throughout
_MOST_TABLES_TRIED = 6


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
    return meter_and_frame(Notes(Path(path)), options)[0]


def meter_and_frame(notes: Notes, options: MeterOptions) -> tuple[Meter, Frame]:
    try:
        frame = read_meter_file(notes.path, options, notes)
    except SeveralTablesError as error:
        name = _only_load_among(error.names, options, notes)
        if name is None:
            raise EdgecastError(f"{notes.path} holds {listed([*error.names])}: choose one with --sheet") from error
        notes.add(f"read {name!r}, not {listed([other for other in error.names if other != name])} (--sheet)")
        frame = read_meter_file(notes.path, msgspec.structs.replace(options, sheet=name), notes)
    return _meter_of(frame, options, notes), frame


def _only_load_among(names: Sequence[str], options: MeterOptions, notes: Notes) -> str | None:
    """A download may hold gas, export or daily totals beside the load, or the load again in another format."""
    loads: dict[tuple[int, int, str], str] = {}
    for name in names if len(names) <= _MOST_TABLES_TRIED and not options.sheet else ():
        own, trial = msgspec.structs.replace(options, sheet=name), Notes(notes.path, is_quiet=True)
        try:
            meter = _meter_of(read_meter_file(notes.path, own, trial), own, trial)
        except NoHourlyLoadError:
            continue
        except EdgecastError:
            return None
        if not all(flow_of(part.name).is_outward for part in meter.parts):
            loads.setdefault((meter.load.start_s // DAY_S, len(meter.load), f"{meter.energy_kwh:.3g}"), name)
    return next(iter(loads.values())) if len(loads) == 1 else None


def _meter_of(frame: Frame, options: MeterOptions, notes: Notes) -> Meter:
    zone = site_zone(frame)
    grid = hour_grid(frame, zone)
    if frame.zone is None and np.isnan(frame.offsets_s).all():
        notes.add("no time zone is known, so the times were read as UTC (--timezone)")
    trial = Notes(notes.path, is_quiet=True)
    choice = Chooser(options, lambda channel: measure(channel, options, zone, grid, trial), notes).choose(frame)
    added = [measure(channel, options, zone, grid, notes) for channel in choice.added]
    kwh, parts = _summed(added, notes), [one.part for one in added]
    for export in (measure(channel, options, zone, grid, notes, parts[0].unit) for channel in choice.subtracted):
        sign = -1 if export.part.energy_kwh > 0 else 1  # some files give export as negative numbers
        if blank := int(np.sum(np.isfinite(kwh) & np.isnan(export.kwh))):
            notes.add(f"took {export.part.name!r} as zero where it has no reading, in {counted(blank, 'hour')}")
        kwh += sign * np.where(np.isnan(export.kwh), export.sums.amounts, export.kwh)
        parts.append(replace(export.part, energy_kwh=sign * export.part.energy_kwh))
    set_aside = np.where(np.isnan(kwh), np.fmax.reduce([one.set_aside for one in added]), np.nan)
    load = trimmed(HourlySeries(grid[0], kwh, None if np.isnan(set_aside).all() else set_aside), notes)
    return Meter(load, zone, tuple(parts), tuple(notes.lines))


def trimmed(series: HourlySeries, notes: Notes) -> HourlySeries:
    """From the first hour with a value to the last, or to the last that was set aside."""
    known = np.flatnonzero(np.isfinite(series.values).reshape(len(series), -1).any(axis=1))
    if not len(known):
        raise EdgecastError(
            f"{notes.path} has no hour with enough readings: export a longer span, at steps of an hour or less"
        )
    lost = known if series.set_aside is None else np.flatnonzero(~np.isnan(series.set_aside))
    last = max(known[-1], lost.max(initial=0))
    hours = int(last - known[0]) + 1
    if len(known) < hours:
        longest = counted(np.diff(known, append=last + 1).max() - 1, "hour")
        notes.add(f"left {hours - len(known):,} of {hours:,} hours unknown; the longest gap is {longest}")
    return series.window(series.start_s + int(known[0]) * HOUR_S, hours)


def _summed(measured: Sequence[Measured], notes: Notes) -> Floats:
    """An hour needs every sub-meter, but only one of the tariffs that take turns."""
    names = [one.part.name for one in measured]
    amounts, covered_s = (
        np.array([one.sums.amounts for one in measured]),
        np.array([m.sums.covered_s for m in measured]),
    )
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
