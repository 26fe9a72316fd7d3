"""Live readings whose interval is known only when the next one comes."""

import math
from dataclasses import dataclass

from ....edge.building.calendar import HOUR_S
from .hours import MAX_SPAN_S, Span


@dataclass
class Level:
    """Power or weather. Each sample holds until the next, but not across a gap."""

    time_s: float | None = None
    value: float = 0.0

    def add(self, time_s: float, value: float) -> list[Span]:
        start_s, held = self.time_s, self.value
        if not math.isfinite(value) or (start_s is not None and time_s <= start_s):
            return []
        self.time_s, self.value = time_s, value
        if start_s is None or time_s - start_s > MAX_SPAN_S:
            return []
        return [Span(start_s, time_s, held * (time_s - start_s) / HOUR_S)]


@dataclass
class Increments:
    """The energy of the interval that ends at each reading."""

    time_s: float | None = None
    step_s: float | None = None  # the usual time between readings

    def add(self, time_s: float, energy_kwh: float) -> list[Span]:
        start_s, step_s = self.time_s, self.step_s
        if not math.isfinite(energy_kwh) or (start_s is not None and time_s <= start_s):
            return []
        self.time_s = time_s
        if start_s is None:
            return []
        elapsed_s = time_s - start_s
        if step_s is None or elapsed_s <= 1.5 * step_s:
            self.step_s = elapsed_s
            return [Span(start_s, time_s, energy_kwh)]
        # Readings were lost, and their energy with them; if the meter has slowed instead, the step catches up.
        self.step_s = 1.2 * step_s
        return [Span(time_s - step_s, time_s, energy_kwh)]
