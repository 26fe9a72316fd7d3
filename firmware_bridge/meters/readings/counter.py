"""The energy between the readings of a running total, through glitches, resets and rollover."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

from ....edge.building.calendar import HOUR_S
from .hours import Span

Reading = tuple[float, float]  # seconds since 1970, kWh

ALWAYS_PLAUSIBLE_KW = 30.0  # a car charger may start on a meter that has only seen standby
ORDINARY_FACTOR = 1.5  # times the peak: believed at once
PLAUSIBLE_FACTOR = 10.0  # believed when the next readings bear it out
SHORTEST_RATE_S = 900.0  # registers advance in steps, so a rate over less time means little
PEAK_HALF_LIFE_S = 30 * 24 * HOUR_S
CONFIRMING_STEPS = 2
CONFIRMING_S = 6 * HOUR_S  # for a new level that does not move
# Where registers wrap: decimal digits, or 16, 31 or 32 bits of Wh to kWh.
_WRAPS_KWH = sorted(
    [10.0**digits for digits in range(3, 13)] + [2**bits / 10**k for bits in (16, 31, 32) for k in range(4)]
)


@dataclass
class Counter:
    """A reading that the load cannot explain is held back, until later ones return to the old level or confirm it."""

    two_way: bool = False  # a net meter, which runs backwards while the site exports
    last: Reading | None = None
    moved_s: float = 0.0  # when the total last changed
    peak_kw: float = 0.0
    held: list[Reading] = field(default_factory=list)
    unbooked_kwh: float = 0.0  # the last change of level that was not energy; it may yet be undone
    glitches: int = 0
    resets: int = 0
    rollovers: int = 0
    jumps: int = 0
    recent_s: float = 0.0  # the stretch over which the next candidate for the peak is being measured
    recent_kwh: float = 0.0

    def add(self, time_s: float, total_kwh: float) -> list[Span]:
        reading = (time_s, total_kwh)
        if not math.isfinite(total_kwh):
            return []
        if self.last is None:
            self.last, self.moved_s = reading, time_s
            return []
        if time_s <= (self.held[-1] if self.held else self.last)[0]:
            return []
        change_kwh, elapsed_s = total_kwh - self.last[1], time_s - self.last[0]
        if self.held and self._continues_held(reading):
            return self._hold(reading)
        self.glitches += len(self.held)
        self.held.clear()
        ordinary_kwh = ORDINARY_FACTOR * self.peak_kw * _rate_hours(elapsed_s)
        if self._plausible(change_kwh, elapsed_s) and (abs(change_kwh) <= ordinary_kwh or not self.peak_kw):
            return [self._book(reading, change_kwh, self.last[0])]
        if 0 < -change_kwh <= min(ordinary_kwh, 0.1 * total_kwh) and not self.two_way:
            self.glitches += 1  # a small step back: nothing more is used until the total has caught up
            return [self._book((time_s, self.last[1]), 0.0, self.last[0])]
        return self._hold(reading)

    def flush(self) -> list[Span]:
        """At the end of a file: held readings count if they are plausible or moving."""
        if self.held and (self._held_is_plausible() or self.held[-1][1] != self.held[0][1]):
            return self._release() + self.flush()
        self.glitches += len(self.held)
        self.held.clear()
        return []

    def _plausible(self, change_kwh: float, elapsed_s: float) -> bool:
        limit_kw = max(PLAUSIBLE_FACTOR * self.peak_kw, ALWAYS_PLAUSIBLE_KW)
        return 0 <= (abs(change_kwh) if self.two_way else change_kwh) <= limit_kw * _rate_hours(elapsed_s)

    def _held_is_plausible(self) -> bool:
        assert self.last
        return self._plausible(self.held[0][1] - self.last[1], self.held[0][0] - self.last[0])

    def _continues_held(self, reading: Reading) -> bool:
        """Whether the reading follows on from the doubtful ones, rather than from the last good one."""
        assert self.last
        from_held_kwh, from_last_kwh = reading[1] - self.held[-1][1], reading[1] - self.last[1]
        if self.two_way:
            return abs(from_held_kwh) < abs(from_last_kwh)
        return from_held_kwh >= 0 and (from_last_kwh < 0 or from_held_kwh < from_last_kwh)

    def _hold(self, reading: Reading) -> list[Span]:
        if len(self.held) > 2 and self.held[-2][1] == self.held[-1][1] == reading[1]:
            self.held.pop()  # the ends of a flat run say it all
        self.held.append(reading)
        steps = sum(before[1] != after[1] for before, after in pairwise(self.held))
        # A dead meter reads zero for as long as it is dead.
        settled = len(self.held) > 1 and reading[0] - self.held[0][0] >= CONFIRMING_S and reading[1] != 0
        borne_out = len(self.held) > CONFIRMING_STEPS and self._held_is_plausible()
        return self._release() if steps >= CONFIRMING_STEPS or settled or borne_out else []

    def _release(self) -> list[Span]:
        (first, *rest), self.held = self.held, []
        rates_kw = [abs(b[1] - a[1]) / _rate_hours(b[0] - a[0]) for a, b in pairwise([first, *rest]) if a[1] != b[1]]
        self.peak_kw = max(self.peak_kw, min(rates_kw, default=0.0))
        return self._change_level(first) + [span for reading in rest for span in self.add(*reading)]

    def _change_level(self, reading: Reading) -> list[Span]:
        assert self.last
        (time_s, total_kwh), (last_s, last_kwh) = reading, self.last
        change_kwh, elapsed_s = total_kwh - last_kwh, time_s - last_s
        unbooked_kwh, self.unbooked_kwh = self.unbooked_kwh, 0.0
        if self._plausible(change_kwh, elapsed_s):  # the load itself has risen
            return [self._book(reading, change_kwh, last_s)]
        if unbooked_kwh * change_kwh < 0 and self._plausible(change_kwh + unbooked_kwh, time_s - self.moved_s):
            return [self._book(reading, change_kwh + unbooked_kwh, self.moved_s)]
        if last_kwh and self._plausible(change_kwh, time_s - self.moved_s):  # it stood still, and has caught up
            return [self._book(reading, change_kwh, self.moved_s)]
        wrap_kwh = next((wrap for wrap in _WRAPS_KWH if wrap > last_kwh), math.inf)
        # Any small counter is near some wrap, so the load across it must be an ordinary one.
        if change_kwh < 0 < change_kwh + wrap_kwh <= min(2 * self.peak_kw * _rate_hours(elapsed_s), wrap_kwh / 4):
            self.rollovers += 1
            return [self._book(reading, change_kwh + wrap_kwh, last_s)]
        is_reset = 0 <= total_kwh < last_kwh / 2 and self._plausible(total_kwh, elapsed_s)
        self.resets += is_reset
        self.jumps += not is_reset
        if is_reset and total_kwh > 0:
            self.unbooked_kwh = -last_kwh
            return [self._book(reading, total_kwh, last_s)]
        self.last, self.moved_s, self.unbooked_kwh = reading, time_s, change_kwh
        return []

    def _book(self, reading: Reading, energy_kwh: float, start_s: float) -> Span:
        time_s = reading[0]
        if self.recent_s >= SHORTEST_RATE_S:
            self.recent_s = self.recent_kwh = 0.0
        self.recent_s += time_s - start_s
        self.recent_kwh += abs(energy_kwh)
        if energy_kwh:
            faded_kw = self.peak_kw * 0.5 ** ((time_s - self.moved_s) / PEAK_HALF_LIFE_S)
            self.peak_kw, self.moved_s = max(faded_kw, self.recent_kwh / _rate_hours(self.recent_s)), time_s
        self.last = reading
        return Span(start_s, time_s, energy_kwh)


def _rate_hours(elapsed_s: float) -> float:
    return max(elapsed_s, SHORTEST_RATE_S) / HOUR_S
