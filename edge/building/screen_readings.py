"""Which single readings cannot be believed, before they are summed into hours: live, or a file's all at once.

Only what is brief and gross is judged here. Whatever lasts, zeros and repeats too, is left to the screen of hours.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Flags, Floats

Reading = tuple[float, float]  # seconds since 1970, kW

ALWAYS_PLAUSIBLE_KW = 25.0  # a car charger may start on a meter that has only seen standby
WILD_FACTOR = 30.0  # times the highest load that has lasted; a lift or a welder stays below
CODE_FACTOR = 2.0  # a number that looks like a code is believed up to here
LASTING_READINGS = 3
HALF_LIFE_S = 30 * 86400.0  # of the memory of that highest load

_FULL_REGISTERS = [2**bits - less for bits in (15, 16, 31, 32, 63, 64) for less in (0, 1)]
_NINES = [999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999, 99999999, 999999999]
_SCALED = [code * 10.0**power for code in _FULL_REGISTERS for power in range(-6, 4)]
_POSITIVE = [code for code in (*_SCALED, *_NINES, 3.4028235e38) if code > ALWAYS_PLAUSIBLE_KW]
_CODES: list[float] = sorted([*_POSITIVE, *(-code for code in _POSITIVE), -1, -99, -99.9])
_ROUNDING = 1e-7  # of a code that has passed through a 32-bit float
_READINGS_AT_ONCE = 1024


def is_code(value: float) -> bool:
    """A number that stands for "not available": a full register, such as 0x7FFF, at any decimal scale, or all nines."""
    slack = _ROUNDING * abs(value)
    if abs(value) >= _CODES[-1]:
        return True
    return _CODES[bisect_left(_CODES, value - slack)] <= value + slack


@dataclass
class ReadingScreen:
    """One meter's power. A leap is held back until it lasts, or is over. The fields are all its state."""

    high_kw: float | None = None  # the highest load that has lasted, as it had faded by `high_s`
    high_s: float = 0.0
    recent_kw: list[float] = field(default_factory=list)
    held: list[Reading] = field(default_factory=list)
    exports: bool = False

    def add(self, time_s: float, kw: float, as_read: float | None = None) -> tuple[list[Reading], list[Reading]]:
        """The readings that can now be believed, in order, and those that are now set aside.

        `as_read` is the number before it was converted to kW, by which a code is known.
        """
        reading, size_kw, high_kw = (time_s, float(kw)), abs(float(kw)), self._faded_kw(time_s)
        if not math.isfinite(kw):
            return [], [reading]
        is_odd = size_kw > self._code_limit_kw(high_kw) or (kw < 0 and not self.exports)
        if is_odd and is_code(kw if as_read is None else as_read):
            return [], [reading]
        self.exports = self.exports or reading[1] < 0
        self.recent_kw = [*self.recent_kw[1 - LASTING_READINGS :], size_kw]
        if len(self.recent_kw) == LASTING_READINGS:
            self.high_kw = high_kw = max(high_kw, min(self.recent_kw))
            self.high_s = time_s
        limit_kw = max(WILD_FACTOR * high_kw, ALWAYS_PLAUSIBLE_KW) if self.high_kw is not None else math.inf
        if size_kw <= limit_kw and not self.held:
            return [reading], []
        waiting, self.held = [*self.held, reading], []
        while waiting and abs(waiting[-1][1]) > limit_kw and len(self.held) < LASTING_READINGS - 1:
            self.held.insert(0, waiting.pop())
        return [r for r in waiting if abs(r[1]) <= limit_kw], [r for r in waiting if abs(r[1]) > limit_kw]

    def add_if_calm(self, times_s: Floats, kw: Floats) -> bool:
        """Takes many readings at once, as `add` would, if none of them raises any doubt."""
        floor_kw = max(CODE_FACTOR * self._faded_kw(times_s[-1]), ALWAYS_PLAUSIBLE_KW)
        if self.high_kw is None or self.held or not np.abs(kw).max() <= floor_kw or (kw.min() < 0 and not self.exports):
            return False
        sizes_kw = np.append(self.recent_kw[1:], np.abs(kw))
        lasting_kw = np.minimum.reduce([sizes_kw[back : len(kw) + back] for back in range(LASTING_READINGS)])
        faded_kw = lasting_kw * np.exp2((times_s - times_s[-1]) / HALF_LIFE_S)
        self.high_kw = max(self._faded_kw(times_s[-1]), float(faded_kw.max()))
        self.high_s, self.recent_kw = float(times_s[-1]), sizes_kw[-LASTING_READINGS:].tolist()
        return True

    def _faded_kw(self, time_s: float) -> float:
        return (self.high_kw or 0.0) * math.pow(0.5, max(time_s - self.high_s, 0) / HALF_LIFE_S)

    def _code_limit_kw(self, high_kw: float) -> float:
        last_kw = self.recent_kw[-1] if self.recent_kw and not self.held else 0.0
        return max(CODE_FACTOR * high_kw, CODE_FACTOR * last_kw, ALWAYS_PLAUSIBLE_KW)


def wild_readings(times_s: Floats, values: Floats, to_kw: float = 1.0) -> Flags:
    """What a `ReadingScreen` sets aside of these readings, or still holds at their end. NaN is no reading."""
    screen, wild_s, first = ReadingScreen(), list[float](), 0
    while first < len(values):
        # The memory fades, so a calm stretch of hours is shorter than one of minutes.
        last = min(first + _READINGS_AT_ONCE, int(np.searchsorted(times_s, times_s[first] + HALF_LIFE_S / 4)))
        known = ~np.isnan(values[first:last])
        at_s, read, first = times_s[first:last][known], values[first:last][known], last
        if len(read) and not screen.add_if_calm(at_s, read * to_kw):
            for time_s, value in zip(at_s.tolist(), read.tolist(), strict=True):
                wild_s += (reading[0] for reading in screen.add(time_s, value * to_kw, value)[1])
    wild = np.zeros(len(values), bool)
    wild[np.searchsorted(times_s, wild_s + [time_s for time_s, _ in screen.held])] = True
    return wild
