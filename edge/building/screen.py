"""Which of a meter's hours cannot be believed, by that meter's own history.

The verdicts depend on nothing but the hours given, so a forecast that passes the hours before its origin is causal.
A later hour may change a verdict: a run of zeros grows too long, or a leap lasts and becomes the new level.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ..arrays import Flags, Floats, Floats32, Integers
from .screen_readings import ALWAYS_PLAUSIBLE_KW, CODE_FACTOR, WILD_FACTOR, is_code

WEEK_HOURS = 168
SCREENED_HOURS = 6 * WEEK_HOURS  # the history that is enough to judge by
SPIKE_FACTOR = 5.0  # times the highest hour so far
LASTING_HOURS = 6  # a leap that lasts so long is a new level; zeros or repeats that do may be a dead meter
POWER_CUT_HOURS = 24  # zeros that end sooner were true
HABIT_LEAPS = 5  # so many brief leaps are the site's own, such as a weekly test run
UNIT_FACTORS = (250.0, 4000.0)  # about a thousandfold, give or take the difference between night and day
NEW_UNIT_HOURS = 144  # after so long the new unit is the meter's own, and the hours before it are the odd ones

Verdicts = NDArray[np.int8]


class Verdict(IntEnum):
    BELIEVED = 0
    CODE = 1
    SPIKE = 2
    OTHER_UNIT = 3
    DEAD = 4
    STUCK = 5


_CAUSES = {
    Verdict.CODE: "with a code for 'not available' ({value:g})",
    Verdict.SPIKE: "with an implausible spike or a lifetime total ({value:,.0f})",
    Verdict.OTHER_UNIT: "on the other side of a thousandfold jump, as from a change of unit or scale",
    Verdict.DEAD: "of exact zeros from a meter that does not read zero, and may be dead",
    Verdict.STUCK: "in which the meter is stuck, and repeats the same value ({value:g} kWh)",
}


@dataclass(frozen=True, eq=False)
class Screening:
    read_kwh: Floats  # as given
    kwh: Floats  # NaN where set aside
    verdicts: Verdicts

    def reason(self, last_hours: int | None = None) -> str:
        """What was set aside, of all the hours or of the last ones; empty if nothing was."""
        first, causes = 0 if last_hours is None else max(len(self.kwh) - last_hours, 0), []
        for verdict, cause in _CAUSES.items() if np.count_nonzero(self.verdicts) else ():
            since = 0 if verdict is Verdict.OTHER_UNIT else first  # it stays open which of the two units is right
            if count := len(values := self.read_kwh[since:][self.verdicts[since:] == verdict]):
                causes.append(f"{count:,} hour{'s' * (count > 1)} {cause.format(value=values[-1])}")
        return f"set aside {', and '.join(causes)}" if causes else ""


def screen_hours(kwh: Floats | Floats32, set_aside: Floats | None = None) -> Screening:
    """`kwh` is hourly, oldest first, with NaN for what is unknown. It is not changed.

    `set_aside` holds, for each hour that was lost to the screen of readings, one such reading; else NaN.
    """
    read_kwh = np.asarray(kwh, np.float64)
    verdicts = np.zeros(len(read_kwh), np.int8)
    verdicts[np.isinf(read_kwh)] = Verdict.CODE
    if set_aside is not None and (lost := np.isnan(read_kwh) & ~np.isnan(set_aside)).any():
        read_kwh, verdicts[lost] = np.where(lost, set_aside, read_kwh), _code_or_spike(set_aside[lost])
    hours = np.isfinite(kwh).nonzero()[0]
    values = read_kwh if len(hours) == len(read_kwh) else read_kwh[hours]
    for rule in (_leaps, _codes, _thousandths, _flat_runs):
        if len(values) > 2 and (found := rule(values)) is not None:
            verdicts[hours] = found
            hours, values = hours[found == 0], values[found == 0]
    believed_kwh = np.where(verdicts, np.nan, read_kwh) if np.count_nonzero(verdicts) else read_kwh.copy()
    return Screening(read_kwh, believed_kwh, verdicts)


def screen_history(kwh: Floats) -> Screening:
    """Any length of history, for training and reports: each week is judged with the four before it and the next."""
    verdicts = np.zeros(len(kwh), np.int8)
    for start in range(0, len(kwh), WEEK_HOURS):
        first = max(start + 2 * WEEK_HOURS - SCREENED_HOURS, 0)
        found = screen_hours(kwh[first : start + 2 * WEEK_HOURS]).verdicts
        verdicts[start : start + WEEK_HOURS] = found[start - first :][:WEEK_HOURS]
    return Screening(kwh, np.where(verdicts, np.nan, kwh), verdicts)


def _leaps(values: Floats) -> Verdicts | None:
    """Hours far above all before them, unless the load bears them out by staying there, and rising and falling."""
    sizes = np.abs(values)
    high = _quantile(sizes[:WEEK_HOURS], 0.9)
    if sizes.max() <= max(SPIKE_FACTOR * high, ALWAYS_PLAUSIBLE_KW):
        return None
    verdicts = np.zeros(len(values), np.int8)
    while True:
        highs = np.maximum.accumulate(np.append(high, sizes[:-1]))
        limits = np.maximum(SPIKE_FACTOR * highs, ALWAYS_PLAUSIBLE_KW)
        first = int(np.argmax(sizes > limits))
        if sizes[first] <= limits[first]:
            return verdicts
        leaps = sizes > limits[first]
        lasting = sizes[leaps & (np.append(leaps[1:], False) | np.append(False, leaps[:-1]))]
        ratio = _ratio(lasting, sizes[:first])
        if len(lasting) >= LASTING_HOURS and _is_load(lasting) and ratio < UNIT_FACTORS[0]:
            high = _quantile(lasting, 0.5)
            continue
        modest = sizes[leaps & (sizes <= WILD_FACTOR * highs[first])]
        if len(modest) >= max(HABIT_LEAPS, leaps.sum() / 2) and _is_load(modest):
            high = _quantile(modest, 0.5)
            continue
        verdicts[leaps] = _code_or_spike(values[leaps])
        if len(lasting) > 2 and _is_load(lasting) and UNIT_FACTORS[0] <= ratio <= UNIT_FACTORS[1]:
            verdicts[leaps] = Verdict.BELIEVED
            verdicts[_in_other_unit(leaps, sizes)] = Verdict.OTHER_UNIT
        return verdicts


def _code_or_spike(values: Floats) -> Verdicts:
    return np.array([Verdict.CODE if is_code(value) else Verdict.SPIKE for value in values.tolist()], np.int8)


def _codes(values: Floats) -> Verdicts | None:
    """Codes too small to be leaps: the only negative value, or well above all the others."""
    lowest, highest = values.min(), values.max()
    if lowest >= 0 and not is_code(highest):
        return None
    codes = np.zeros(len(values), bool)
    if lowest < 0 and is_code(lowest) and values[values != lowest].min(initial=np.inf) > 0:
        codes |= values == lowest
    if is_code(highest) and 0 < CODE_FACTOR * values[values != highest].max(initial=0) < highest:
        codes |= values == highest
    return codes * np.int8(Verdict.CODE) if codes.any() else None


def _thousandths(values: Floats) -> Verdicts | None:
    """The load goes on as before, at a thousandth of its size. A shutdown leaves more, or nothing that varies."""
    sizes = np.abs(values)
    small = (sizes < _quantile(sizes[:WEEK_HOURS], 0.75) / 100) & (sizes > 0)
    if np.count_nonzero(small) < LASTING_HOURS:
        return None
    starts, ends = _runs(small | (sizes == 0))
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        if end - start < LASTING_HOURS or start < 24 or np.count_nonzero(small[:start]) > 0.02 * start:
            continue
        after = sizes[start:end][small[start:end]]
        if len(after) >= LASTING_HOURS and _is_load(after) and 400 <= _ratio(sizes[:start], after) <= UNIT_FACTORS[1]:
            small[:start] = False
            return _in_other_unit(small, sizes) * np.int8(Verdict.OTHER_UNIT)
    return None


def _flat_runs(values: Floats) -> Verdicts | None:
    """Zeros from a meter that does not read zero, and repeats from one that does not repeat itself."""
    repeats = np.abs(values[1:] - values[:-1]) <= 1e-7 * np.abs(values[1:])  # sums of equal readings differ a little
    if np.count_nonzero(repeats) < LASTING_HOURS - 1:
        return None
    starts, ends = _runs(repeats)
    long = ends + 1 - starts >= LASTING_HOURS
    verdicts, faults = np.zeros(len(values), np.int8), 0
    for start, end in zip(starts[long].tolist(), (ends[long] + 1).tolist(), strict=True):
        if faults > 2:  # what keeps coming back is this meter's habit
            break
        before = values[:start][verdicts[:start] == 0][-2 * WEEK_HOURS :]
        if values[start] == 0:
            if (end == len(values) or end - start >= POWER_CUT_HOURS) and _is_never_off(before):
                verdicts[start:end], faults = Verdict.DEAD, faults + 1
        elif len(before) >= 48 and end - start >= _hours_to_be_stuck(values[start], before):
            verdicts[start + 1 : end], faults = Verdict.STUCK, faults + 1
    return verdicts if faults else None


def _is_never_off(before: Floats) -> bool:
    """For a week or more, but for one power cut. A site whose base load is next to nothing may well switch off."""
    if len(before) < WEEK_HOURS:
        return False
    zeros = np.count_nonzero(before == 0) / len(before)
    is_habit = zeros >= 0.15 or (zeros >= 0.01 and len(_runs(before == 0)[0]) > 1)
    return not is_habit and _quantile(np.abs(before), 0.2) > 0.02 * _quantile(np.abs(before), 0.9)


def _hours_to_be_stuck(value: float, before: Floats) -> float:
    """A coarse meter repeats by chance, and most of all at the base load, where a shutdown would hold it."""
    repeats = (before[1:] == before[:-1]) & (before[1:] != 0)
    starts, ends = _runs(repeats)
    longest = int((ends - starts).max(initial=0)) + 1
    if value <= _quantile(before, 0.25):
        return np.inf if repeats.mean() > 0.02 else max(24, 4 * longest)
    return max(LASTING_HOURS, 4 * longest)


def _in_other_unit(odd: Flags, sizes: Floats) -> Flags:
    """The hours from the first odd one to the last; or all before them, once they have lasted to the end."""
    first, last = map(int, np.flatnonzero(odd)[[0, -1]])
    hours = np.arange(len(odd))
    if np.count_nonzero(odd) < 0.5 * np.count_nonzero(sizes[first : last + 1]):
        return odd
    if len(odd) - first >= NEW_UNIT_HOURS and len(odd) - last <= 24:
        return hours < first
    return (hours >= first) & (hours <= last)


def _ratio(larger: Floats, smaller: Floats) -> float:
    """Of two stretches' usual sizes; 0 if the smaller is a steady standby, from which any plant may start."""
    if not len(larger) or len(smaller) < 3:
        return 0.0
    usual = _quantile(smaller, 0.5)
    return _quantile(larger, 0.5) / usual if usual and _is_load(smaller) else 0.0


def _is_load(sizes: Floats) -> bool:
    """Not a code, which stays as it is, nor a running total, which creeps up."""
    steps = np.diff(sizes)
    return bool(np.mean(steps < 0) > 0.1 or (len(sizes) < 24 and _quantile(np.abs(steps) / sizes.max(), 0.5) > 0.02))


def _runs(flags: Flags) -> tuple[Integers, Integers]:
    """Where each run of true flags starts, and where it has ended."""
    padded = np.zeros(len(flags) + 2, bool)
    padded[1:-1] = flags
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


def _quantile(values: Floats, share: float) -> float:
    """A tenth of the time that numpy's takes."""
    rank, ordered = int(share * (len(values) - 1)), values.copy()
    ordered.partition(rank)
    return float(ordered[rank])
