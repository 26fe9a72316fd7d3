"""From one series' readings to the spans of time that they measure."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ....edge.arrays import Floats
from ....edge.building.calendar import HOUR_S
from ..notes import Notes, counted
from ..options import Readings
from ..times.wall_clock import DAY_S
from .counter import Counter
from .hours import MAX_SPAN_S, Span, sum_by_hour
from .live_levels import Increments, Level

_STEPS_COMPARED = 25
_BLOCK = 1 << 16


@dataclass(frozen=True, eq=False)
class Spans:
    starts_s: Floats
    ends_s: Floats
    amounts: Floats

    def by_hour(self, first_s: int, hours: int) -> tuple[Floats, Floats]:
        return sum_by_hour(self.starts_s, self.ends_s, self.amounts, first_s, hours)


def detect_readings(times_s: Floats, values: Floats, named_counter: bool) -> Readings | None:
    """A counter hardly ever falls, and a load falls about as often as it rises. None for what lies between."""
    known = np.isfinite(values)
    times_s, values = times_s[known], values[known]
    changes = np.diff(values)
    changes = changes[changes != 0]
    if not len(changes):
        return "counter" if named_counter else "interval"
    rising, height = np.mean(changes > 0), np.median(np.abs(values)) / np.median(np.abs(changes))
    if len(changes) < 12:
        return "counter" if rising > 0.5 and (named_counter or (rising == 1 and height > 100)) else "interval"
    days = (times_s[-1] - times_s[0]) / DAY_S
    if rising >= 0.85:  # a total that starts again each day looks like a load that climbs all day
        is_sure = named_counter or (height > 50 and (days > 1 or height > 500)) or (rising > 0.995 and days > 1)
        return "counter" if is_sure or (rising == 1 and values[0] == 0) else None
    # A net meter's total falls while the site exports, but it drifts as no load does.
    if height > 50 and len(changes) > 48 and abs(np.sign(changes).mean()) > 0.3 and days > 2:
        drift = abs(np.median(values[-5:]) - np.median(values[:5])) / (len(changes) * np.median(np.abs(changes)))
        if drift > 0.2:
            return "counter" if named_counter else None
    return "counter" if named_counter and height > 50 else "interval"


def counter_spans(times_s: Floats, totals_kwh: Floats, notes: Notes) -> Spans:
    changes = np.diff(totals_kwh[np.isfinite(totals_kwh)])
    falls = changes[changes != 0] < 0
    counter = Counter(two_way=bool(np.sum(falls[1:] & falls[:-1]) > max(0.03 * len(falls), 3)))
    spans = _streamed(counter, times_s, totals_kwh)
    if counter.two_way:
        notes.add("the counter also runs backwards, which was read as export")
    for count, noun, done in (
        (counter.glitches, "counter reading", "ignored {} that fell or leapt and came back"),
        (counter.resets, "reset", "continued across {} of the counter"),
        (counter.rollovers, "rollover", "continued across {} of the counter"),
    ):
        if count:
            notes.add(done.format(counted(count, noun)))
    if counter.jumps:
        notes.warn(f"did not count {counted(counter.jumps, 'lasting jump')} of the counter that no load explains")
    if (long := spans.ends_s - spans.starts_s > MAX_SPAN_S).any():
        notes.add(
            f"{spans.amounts[long].sum():,.3f} kWh were counted across {counted(long.sum(), 'gap')} of over "
            f"{MAX_SPAN_S // 60} minutes: they are in the total, but in no hour"
        )
    return spans


def interval_spans(times_s: Floats, values: Floats, is_level: bool, at_end: bool) -> Spans:
    """Each value is the energy of its interval, or with `is_level` the mean over it."""
    gaps_s = np.diff(times_s) if len(times_s) > 1 else np.array([float(HOUR_S)])
    steps_s = _local_steps_s(gaps_s)
    multiples = gaps_s / steps_s
    if np.mean(np.abs(multiples - np.maximum(multiples.round(), 1)) < 0.1) < 0.8:  # logged whenever it changed
        return _streamed(Level() if is_level else Increments(), times_s, values)
    lengths_s = np.where(multiples < 1.5, gaps_s, steps_s)
    lengths_s = (np.append(steps_s[0], lengths_s) if at_end else np.append(lengths_s, steps_s[-1]))[: len(times_s)]
    known = np.isfinite(values) & (lengths_s <= MAX_SPAN_S if is_level else True)
    starts_s, lengths_s = (times_s - at_end * lengths_s)[known], lengths_s[known]
    return Spans(starts_s, starts_s + lengths_s, values[known] * (lengths_s / HOUR_S if is_level else 1))


def _local_steps_s(gaps_s: Floats) -> Floats:
    """The step around each reading, since a new meter may bring a new one."""
    import pandas as pd

    if gaps_s.min() == gaps_s.max():
        return gaps_s
    around = pd.Series(gaps_s).rolling(_STEPS_COMPARED, min_periods=1, center=True)
    steps_s = around.quantile(0.5, interpolation="lower").to_numpy()
    return np.where(steps_s < DAY_S - HOUR_S, np.minimum(steps_s, HOUR_S), steps_s)  # between the two, rows are missing


def _streamed(reader: Counter | Level | Increments, times_s: Floats, values: Floats) -> Spans:
    def packed(spans: Iterable[Span]) -> Floats:
        return np.fromiter(chain.from_iterable(spans), np.float64)

    blocks = [
        packed(
            chain.from_iterable(map(reader.add, times_s[at : at + _BLOCK].tolist(), values[at : at + _BLOCK].tolist()))
        )
        for at in range(0, len(times_s), _BLOCK)
    ]
    blocks.append(packed(reader.flush() if isinstance(reader, Counter) else []))
    return Spans(*np.concatenate(blocks).reshape(-1, 3).T)
