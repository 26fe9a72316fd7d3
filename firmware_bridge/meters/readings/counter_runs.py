"""What a `Counter` does with ordinary readings, done to thousands at once. A file holds little else."""

import numpy as np

from ....edge.arrays import Floats
from ....edge.building.calendar import HOUR_S
from .counter import ORDINARY_FACTOR, PEAK_HALF_LIFE_S, SHORTEST_RATE_S, Counter


def book_ordinary_run(counter: Counter, times_s: Floats, totals_kwh: Floats) -> tuple[Floats, Floats, Floats]:
    """Books readings up to the first that `Counter.add` might doubt, and gives their starts, ends and energies."""
    if counter.last is None or counter.held:
        return times_s[:0], times_s[:0], totals_kwh[:0]
    starts_s, changes_kwh = np.append(counter.last[0], times_s[:-1]), np.diff(totals_kwh, prepend=counter.last[1])
    least_peak_kw = counter.peak_kw * np.exp2((counter.moved_s - times_s) / PEAK_HALF_LIFE_S)
    is_ordinary = np.abs(changes_kwh) <= ORDINARY_FACTOR * least_peak_kw * _rate_hours(times_s - starts_s)
    is_ordinary &= (changes_kwh >= 0) | counter.two_way
    count = len(times_s) if is_ordinary.all() else int(is_ordinary.argmin())
    run = starts_s[:count], times_s[:count], changes_kwh[:count]
    if count:
        _follow_peak(counter, *run)
        counter.last = float(times_s[count - 1]), float(totals_kwh[count - 1])
    return run


def _follow_peak(counter: Counter, starts_s: Floats, ends_s: Floats, changes_kwh: Floats) -> None:
    """The peak is measured over stretches, each of which ends once it is `SHORTEST_RATE_S` long."""
    if counter.recent_s >= SHORTEST_RATE_S:
        counter.recent_s = counter.recent_kwh = 0.0
    since_s = np.append(starts_s[0] - counter.recent_s, starts_s[1:])
    sums_kwh = counter.recent_kwh + np.cumsum(np.abs(changes_kwh))
    following = (np.searchsorted(ends_s, since_s + SHORTEST_RATE_S) + 1).tolist()
    firsts = [0]
    while (first := following[firsts[-1]]) < len(following):
        firsts.append(first)
    stretch = np.repeat(firsts, np.diff(firsts, append=len(following)))
    recent_s, recent_kwh = ends_s - since_s[stretch], sums_kwh - np.append(0, sums_kwh)[stretch]
    counter.recent_s, counter.recent_kwh = float(recent_s[-1]), float(recent_kwh[-1])
    if len(moved := np.flatnonzero(changes_kwh)):
        peaks_kw = np.append(counter.peak_kw, (recent_kwh / _rate_hours(recent_s))[moved])
        ages_s = ends_s[moved[-1]] - np.append(counter.moved_s, ends_s[moved])
        counter.peak_kw = float(np.max(peaks_kw * np.exp2(-ages_s / PEAK_HALF_LIFE_S)))
        counter.moved_s = float(ends_s[moved[-1]])


def _rate_hours(elapsed_s: Floats) -> Floats:
    return np.maximum(elapsed_s, SHORTEST_RATE_S) / HOUR_S
