"""A meter's demand: its mean power over each of the tariff's fixed intervals."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ....edge.building.calendar import HOUR_S
from ...meters.readings.hours import Span

JITTER = 1.1  # readings this many intervals apart still come once an interval
MIN_COVERED = 0.9
TREND_SHARE = 0.2  # of an interval: how much must have run before it is projected, and how far back its trend looks


class Projection(NamedTuple):
    """Where the interval now running ends up if the load stays as it lately was."""

    start_s: int
    kw: float


@dataclass
class IntervalTally:
    """The interval that the readings have reached. The fields are all its state."""

    length_s: int
    start_s: int = 0
    kwh: float = 0.0
    covered_s: float = 0.0
    until_s: float = 0.0
    trend_kw: float | None = None

    def add(self, span: Span, phase_s: int, is_counter: bool) -> list[tuple[int, float]]:
        """The start and kW of each interval that is now complete. A span longer than one says nothing of them."""
        if is_counter and not span.amount:
            return []
        # A register moves in steps, and a step holds all the energy since the one before it.
        from_s = self.until_s if is_counter and self.until_s else max(span.start_s, self.until_s)
        elapsed_s, self.until_s = span.end_s - from_s, span.end_s
        if not 0 < elapsed_s <= JITTER * self.length_s:
            self.trend_kw = None
            return []
        kw = span.amount * HOUR_S / max(elapsed_s, span.end_s - span.start_s)
        memory = math.exp(-elapsed_s / (TREND_SHARE * self.length_s))
        self.trend_kw = kw if self.trend_kw is None else memory * self.trend_kw + (1 - memory) * kw
        complete = []
        while from_s < span.end_s:
            if from_s >= self.start_s + self.length_s:
                complete += self._turn(int(from_s - (from_s - phase_s) % self.length_s))
            to_s = min(span.end_s, self.start_s + self.length_s)
            self.kwh += kw * (to_s - from_s) / HOUR_S
            self.covered_s += to_s - from_s
            from_s = to_s
        return complete + (self._turn(int(from_s)) if from_s == self.start_s + self.length_s else [])

    def projection(self, now_s: float) -> Projection | None:
        is_running = self.start_s <= now_s < self.start_s + self.length_s
        if not is_running or self.trend_kw is None or self.covered_s < TREND_SHARE * self.length_s:
            return None
        rest_s = self.length_s - self.covered_s
        return Projection(self.start_s, (self.kwh * HOUR_S + self.trend_kw * rest_s) / self.length_s)

    def _turn(self, start_s: int) -> list[tuple[int, float]]:
        is_known = self.covered_s >= MIN_COVERED * self.length_s
        complete = [(self.start_s, self.kwh * HOUR_S / self.covered_s)] if is_known else []
        self.start_s, self.kwh, self.covered_s = start_s, 0.0, 0.0
        return complete
