"""Which single readings cannot be believed, before they are summed into hours: live, or a file's all at once.

Only what is brief is judged here. Whatever lasts, zeros and repeats too, is left to the screen of hours.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Flags, Floats

Reading = tuple[float, float]  # seconds since 1970, kW

ALWAYS_PLAUSIBLE_KW = 25.0  # a car charger may start on a meter that has only seen standby
WILD_FACTOR = 10.0  # times the highest load that has lasted
CODE_FACTOR = 1.5  # a number that looks like a code is believed up to here
LASTING_READINGS = 3
HALF_LIFE_S = 30 * 86400.0  # of the memory of that highest load

_FULL_REGISTERS = [2**bits - less for bits in (15, 16, 31, 32, 63, 64) for less in (0, 1)]
_NINES = [999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999, 99999999, 999999999]
_SCALED = [code * 10.0**power for code in _FULL_REGISTERS for power in range(-6, 4)]
_POSITIVE = [code for code in (*_SCALED, *_NINES, 3.4028235e38) if code > ALWAYS_PLAUSIBLE_KW]
_CODES = np.unique(np.array([*_POSITIVE, *np.negative(_POSITIVE), -1, -99, -99.9], np.float32))
_CODE_SET = frozenset(_CODES.tolist())
_LARGEST = float(_CODES[-1])


def is_code(values: Floats | float) -> Flags:
    """Numbers that stand for "not available": a full register, such as 0x7FFF, at any decimal scale, or all nines."""
    if isinstance(values, float):
        return np.asarray(abs(values) > _LARGEST or float(np.float32(values)) in _CODE_SET)
    rounded = np.clip(values, -_LARGEST, _LARGEST).astype(np.float32)
    return np.asarray(_CODES[np.searchsorted(_CODES, rounded).clip(max=len(_CODES) - 1)] == rounded)


@dataclass
class ReadingScreen:
    """One meter's live power. A leap is held back until it lasts, or is over. The fields are all its state."""

    high_kw: float | None = None  # the highest load that has lasted, as it had faded by `high_s`
    high_s: float = 0.0
    recent_kw: list[float] = field(default_factory=list)
    held: list[Reading] = field(default_factory=list)

    def add(self, time_s: float, kw: float) -> tuple[list[Reading], list[Reading]]:
        """The readings that can now be believed, in order, and those that are now set aside."""
        kw = float(kw)
        high_kw = (self.high_kw or 0.0) * 0.5 ** (max(time_s - self.high_s, 0) / HALF_LIFE_S)
        if not math.isfinite(kw):
            return [], [(time_s, kw)]
        if not is_code(kw):
            self.recent_kw = [*self.recent_kw, abs(kw)][-LASTING_READINGS:]
        elif abs(kw) > max(CODE_FACTOR * high_kw, ALWAYS_PLAUSIBLE_KW):
            return [], [(time_s, kw)]
        if len(self.recent_kw) == LASTING_READINGS:
            self.high_kw = high_kw = max(high_kw, min(self.recent_kw))
            self.high_s = time_s
        limit_kw = max(WILD_FACTOR * high_kw, ALWAYS_PLAUSIBLE_KW) if self.high_kw is not None else math.inf
        waiting, self.held = [*self.held, (time_s, kw)], []
        while waiting and abs(waiting[-1][1]) > limit_kw and len(self.held) < LASTING_READINGS - 1:
            self.held.insert(0, waiting.pop())
        return [r for r in waiting if abs(r[1]) <= limit_kw], [r for r in waiting if abs(r[1]) > limit_kw]


def wild_readings(times_s: Floats, kw: Floats) -> Flags:
    """What a `ReadingScreen` would set aside of these readings, or still hold at their end. NaN is no reading."""
    sizes, wild = np.abs(kw), np.isinf(kw)
    suspects = np.flatnonzero(sizes > ALWAYS_PLAUSIBLE_KW)
    if not len(suspects):
        return wild
    codes = is_code(kw)
    loads = np.flatnonzero(np.isfinite(kw) & ~codes)
    lasting, size = sizes[loads[LASTING_READINGS - 1 :]], len(loads) - (LASTING_READINGS - 1)
    for back in range(LASTING_READINGS - 1):
        np.minimum(lasting, sizes[loads[back : max(size, 0) + back]], out=lasting)
    # In logarithms, the highest of values that fade is a running maximum.
    age = (times_s - times_s[0]) / HALF_LIFE_S
    highs = np.full(len(kw), -np.inf)
    highs[loads[LASTING_READINGS - 1 :]] = np.log2(np.maximum(lasting, 1e-9)) + age[loads[LASTING_READINGS - 1 :]]
    np.maximum.accumulate(highs, out=highs)
    coded, others = suspects[codes[suspects]], np.flatnonzero(sizes[loads] > ALWAYS_PLAUSIBLE_KW)
    wild[coded] = sizes[coded] > CODE_FACTOR * np.exp2(highs[coded] - age[coded])
    judged = loads[np.minimum(others + LASTING_READINGS - 1, len(loads) - 1)]
    high_kw = np.exp2(highs[judged] - age[judged])
    wild[loads[others]] = (sizes[loads[others]] > WILD_FACTOR * high_kw) & (others >= LASTING_READINGS - 1)
    return wild
