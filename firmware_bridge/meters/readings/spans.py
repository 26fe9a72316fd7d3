"""From one series' readings to the spans of time that they measure, summed by the hour."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....edge.arrays import Floats
from ....edge.building.calendar import HOUR_S
from ..notes import Notes, counted
from ..options import Readings
from ..times.wall_clock import DAY_S
from .counter import Counter
from .counter_runs import book_ordinary_run
from .hours import MAX_SPAN_S, Span, sum_by_hour
from .live_levels import Increments, Level

Grid = tuple[int, int]  # the first hour's start, and the number of hours
Spans = tuple[Floats, Floats, Floats]  # starts, ends and amounts

_STEPS_COMPARED = 25
_READINGS_JUDGED = 200_000
_BLOCK = 1 << 16
_LONGEST_RUN = 4096
_ONE_BY_ONE = 32  # readings, after one that is not ordinary


@dataclass(eq=False)
class HourSums:
    amounts: Floats
    covered_s: Floats
    total: float = 0.0  # with what was measured across gaps
    gaps: int = 0


def detect_readings(times_s: Floats, values: Floats, named_counter: bool) -> Readings | None:
    """A counter hardly ever falls, and a load falls about as often as it rises. None for what lies between."""
    stride = len(values) // _READINGS_JUDGED + 1
    times_s, values = times_s[::stride], values[::stride]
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
    keeps_its_way = np.mean(changes[1:] * changes[:-1] > 0) > 0.6  # a steady load only jitters
    return "counter" if named_counter and height > 50 and keeps_its_way else "interval"


def counter_hours(times_s: Floats, totals: Floats, to_kwh: float, grid: Grid, notes: Notes) -> HourSums:
    counter = Counter(two_way=_runs_backwards(totals))
    sums = _by_hour(_counter_spans(counter, times_s, totals, to_kwh), grid)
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
    if sums.gaps:
        notes.add(
            f"{sums.total - sums.amounts.sum():,.3f} kWh were counted across {counted(sums.gaps, 'gap')} of over "
            f"{MAX_SPAN_S // 60} minutes: they are in the total, but in no hour"
        )
    return sums


def interval_hours(times_s: Floats, values: Floats, is_level: bool, at_end: bool, grid: Grid) -> HourSums:
    """Each value is the energy of its interval, or with `is_level` the mean over it."""
    lengths_s = _interval_lengths_s(times_s)

    def spans(rows: slice) -> Spans:
        if lengths_s is None:
            return _streamed(reader, times_s[rows], values[rows])
        own_s = (lengths_s[:-1] if at_end else lengths_s[1:])[rows]
        known = np.isfinite(values[rows]) & (own_s <= MAX_SPAN_S if is_level else True)
        starts_s, own_s = (times_s[rows] - at_end * own_s)[known], own_s[known]
        return starts_s, starts_s + own_s, values[rows][known] * (own_s / HOUR_S if is_level else 1)

    reader = Level() if is_level else Increments()
    return _by_hour(map(spans, _blocks(len(times_s))), grid)


def _blocks(length: int) -> Iterator[slice]:
    return (slice(at, at + _BLOCK) for at in range(0, length, _BLOCK))


def _by_hour(blocks: Iterable[Spans], grid: Grid) -> HourSums:
    sums = HourSums(np.zeros(grid[1]), np.zeros(grid[1]))
    for starts_s, ends_s, amounts in blocks:
        if len(amounts):
            first = int((starts_s.min() - grid[0]) // HOUR_S) if starts_s.min() > grid[0] else 0
            hours = min(int((ends_s.max() - grid[0]) // HOUR_S) + 1, grid[1]) - first
            found = sum_by_hour(starts_s, ends_s, amounts, grid[0] + first * HOUR_S, hours)
            sums.amounts[first : first + hours] += found[0]
            sums.covered_s[first : first + hours] += found[1]
            sums.total += float(amounts.sum())
            sums.gaps += int(np.count_nonzero(ends_s - starts_s > MAX_SPAN_S))
    return sums


def _interval_lengths_s(times_s: Floats) -> Floats | None:
    """Of the intervals before, between and after the times. None if a value was logged whenever it changed."""
    lengths_s, on_the_grid = np.full(len(times_s) + 1, float(HOUR_S)), 0
    for rows in _blocks(len(times_s) - 1):
        before = min(rows.start, _STEPS_COMPARED)
        gaps_s = np.diff(times_s[rows.start - before : rows.stop + _STEPS_COMPARED])
        steps_s, gaps_s = _local_steps_s(gaps_s)[before:][:_BLOCK], gaps_s[before:][:_BLOCK]
        multiples = gaps_s / steps_s
        on_the_grid += int(np.sum(np.abs(multiples - np.maximum(multiples.round(), 1)) < 0.1))
        lengths_s[1:-1][rows], lengths_s[-1] = np.where(multiples < 1.5, gaps_s, steps_s), steps_s[-1]
        if not rows.start:
            lengths_s[0] = steps_s[0]
    return lengths_s if on_the_grid >= 0.8 * (len(times_s) - 1) else None


def _local_steps_s(gaps_s: Floats) -> Floats:
    """The step around each reading, since a new meter may bring a new one."""
    if gaps_s.min() == gaps_s.max():
        return gaps_s
    half = _STEPS_COMPARED // 2
    ends_s = [np.quantile(part, 0.5, method="lower") for part in (gaps_s[: half + 1], gaps_s[-half - 1 :])]
    padded_s = np.pad(gaps_s, half, constant_values=ends_s)
    changes = np.append(0, np.cumsum(padded_s[1:] != padded_s[:-1]))
    uneven, steps_s = np.flatnonzero(changes[2 * half :] > changes[: -2 * half]), gaps_s.copy()
    steps_s[uneven] = np.partition(sliding_window_view(padded_s, _STEPS_COMPARED)[uneven], half, axis=1)[:, half]
    return np.where(steps_s < DAY_S - HOUR_S, np.minimum(steps_s, HOUR_S), steps_s)  # between the two, rows are missing


def _runs_backwards(totals: Floats) -> bool:
    known = totals if np.isfinite(totals).all() else totals[np.isfinite(totals)]
    falls = (known[1:] < known[:-1])[known[1:] != known[:-1]]
    return bool(np.count_nonzero(falls[1:] & falls[:-1]) > max(0.03 * len(falls), 3))


def _counter_spans(counter: Counter, times_s: Floats, totals: Floats, to_kwh: float) -> Iterator[Spans]:
    for rows in _blocks(len(times_s)):
        known = np.isfinite(totals[rows])
        at_s, totals_kwh, first = times_s[rows][known], totals[rows][known] * to_kwh, 0
        parts = [_packed([])]
        while first < len(at_s):
            run = book_ordinary_run(counter, at_s[first:][:_LONGEST_RUN], totals_kwh[first:][:_LONGEST_RUN])
            first += len(run[0])
            count = _ONE_BY_ONE * (len(run[0]) < _LONGEST_RUN)
            parts += [run, _streamed(counter, at_s[first:][:count], totals_kwh[first:][:count])]
            first += count
        starts_s, ends_s, amounts = map(np.concatenate, zip(*parts, strict=True))
        yield starts_s, ends_s, amounts
    yield _packed(counter.flush())


def _streamed(reader: Counter | Level | Increments, times_s: Floats, values: Floats) -> Spans:
    return _packed([span for spans in map(reader.add, times_s.tolist(), values.tolist()) for span in spans])


def _packed(spans: list[Span]) -> Spans:
    starts_s, ends_s, amounts = np.array(spans, np.float64).reshape(-1, 3).T
    return starts_s, ends_s, amounts
