"""A channel's readings as kWh by the hour, in the unit that the file gives them and through the screen."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from ....edge.arrays import Floats
from ....edge.building.calendar import HOUR_S
from ....edge.building.screen_readings import wild_readings
from ....edge.errors import EdgecastError
from ...delimited.decimals import is_number
from ..notes import NoHourlyLoadError, Notes, counted
from ..options import MeterOptions, Readings
from ..readings.hours import MAX_SPAN_S, hour_values
from ..readings.ordering import in_order, place_rows, usual_step_s
from ..readings.spans import Grid, HourSums, counter_hours, detect_readings, interval_hours
from ..units import ENERGY_TO_KWH, POWER_TO_KW, load_unit, unit_scale
from ..vocabulary import phrases, says_counter, says_energy, says_factor, says_power
from .channel import Channel
from .validity import valid_numbers

_says_quantity = phrases("energ*, *energie, consum*, usage, *verbrauch, *verbruik")  # "import power" is power
_says_applied = phrases("applied, included, includes, already, berücksichtigt, enthalten, inkl*, inclus*, incluid*")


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
class Measured:
    part: Part
    sums: HourSums
    set_aside: Floats  # by hour: a reading that was not believed, or NaN

    @property
    def kwh(self) -> Floats:
        return hour_values(self.sums.amounts, self.sums.covered_s)


def measure(
    channel: Channel, options: MeterOptions, zone: tzinfo, grid: Grid, notes: Notes, likely_unit: str | None = None
) -> Measured:
    """`likely_unit` serves where the file names none for this channel."""
    name, timeline = channel.name, place_rows(channel.rows, zone, options.stamps, notes)
    numbers = valid_numbers(channel.rows, channel.column, notes)
    factor = _factor(channel, options, notes)
    if isinstance(factor, np.ndarray):
        numbers, factor = numbers * factor, 1.0
    times_s, values = in_order(channel.rows, timeline.times_s, numbers, notes)
    if (step_s := usual_step_s(times_s)) > MAX_SPAN_S:
        raise NoHourlyLoadError(
            f"{notes.path} has a reading every {step_s / HOUR_S:.3g} hours: export steps of an hour or less, or name "
            "the date and time columns with --time-column"
        )
    unit = options.unit or load_unit(channel.unit_text or "") or likely_unit
    readings = options.readings or (
        "interval" if unit in POWER_TO_KW else detect_readings(times_s, values, says_counter(name))
    )
    if readings is None:
        raise EdgecastError(
            f"{notes.path}: {name!r} mostly rises, so it could be a running total: "
            "give --readings counter or --readings interval"
        )
    unit = unit or _assumed_unit(channel, readings, step_s, notes)
    scale, set_aside = factor * (ENERGY_TO_KWH | POWER_TO_KW)[unit], np.full(grid[1], np.nan)
    if readings == "counter":
        if unit not in ENERGY_TO_KWH:
            raise EdgecastError(f"{notes.path}: a counter cannot be in {unit}: give --unit kWh, Wh or MWh")
        sums = counter_hours(times_s, values, scale, grid, notes)
        return Measured(Part(name, unit, readings, "instant", step_s, sums.total), sums, set_aside)
    if timeline.is_assumed and not timeline.at_end and step_s >= 300:
        notes.add("the file does not say which end of its interval a time marks, so the start was assumed (--stamps)")
    if (wild := wild_readings(times_s, values, scale * (1 if unit in POWER_TO_KW else HOUR_S / step_s))).any():
        notes.warn(f"set aside {counted(wild.sum(), 'impossible value')} in {name!r}, such as {values[wild][0]:.10g}")
        set_aside[((times_s[wild] - timeline.at_end - grid[0]) // HOUR_S).astype(np.int64)] = values[wild]
        values = np.where(wild, np.nan, values)
    sums = interval_hours(times_s, values, unit in POWER_TO_KW, timeline.at_end, grid)
    sums.amounts, sums.total = sums.amounts * scale, sums.total * scale
    stamps = "end" if timeline.at_end else "start"
    return Measured(Part(name, unit, readings, stamps, step_s, sums.total), sums, set_aside)


def _factor(channel: Channel, options: MeterOptions, notes: Notes) -> Floats | float:
    """By which the file says its numbers are to be multiplied, in its unit and in a column or title of its own."""
    scale, factor = unit_scale(channel.unit_text or ""), 1.0 if channel.is_multiplied else _stated_factor(channel)
    if np.all(factor * scale == 1):
        return 1.0
    example = f"{np.max(factor * scale):,.10g}"
    if options.unit:
        notes.warn(f"took the numbers as {options.unit}, and did not multiply them by the file's {example} (--unit)")
        return 1.0
    tell = notes.add if np.all(factor == 1) else notes.warn
    tell(f"multiplied {channel.name!r} by {example}, as the file says; --unit takes the numbers as they stand")
    return factor * scale


def _stated_factor(channel: Channel) -> Floats | float:
    if column := channel.factor_column:
        given = column.numbers[column.numbers > 0]
        if len(given) and given.min() < given.max():
            return np.where(column.numbers > 0, column.numbers, np.nan)
        return float(given[0]) if len(given) else 1.0
    for statement in channel.rows.statements:
        key, _, value = (statement[0] if len(statement) == 1 else ":".join(statement)).rpartition(":")
        if says_factor(key) and not _says_applied(key) and is_number(value):
            return max(channel.rows.table.number(value.strip()), 0.0) or 1.0
    return 1.0


def _assumed_unit(channel: Channel, readings: Readings, step_s: float, notes: Notes) -> str:
    """Over an hour kW and kWh are the same number; over a quarter they differ fourfold."""
    if readings == "counter" or abs(step_s - HOUR_S) < 60:
        notes.add("the file names no unit, so kWh was assumed (--unit)")
        return "kWh"
    name = channel.column.name if says_energy(channel.column.name) or says_power(channel.column.name) else channel.name
    is_energy, is_power = says_energy(name), says_power(name)
    if is_energy and is_power and not _says_quantity(name):
        is_energy = False
    if is_energy == is_power and not channel.rows.time.slots:
        raise EdgecastError(
            f"{notes.path} does not say whether {channel.name!r} is energy or power, which matters at steps of "
            f"{step_s / 60:.3g} minutes: give --unit kWh, kW, Wh or W"
        )
    unit = "kW" if is_power else "kWh"
    notes.warn(f"the file names no unit, so {unit} was assumed: give --unit if it is another")
    return unit
