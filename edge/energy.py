"""The one energy integrator: E = ΣP·Δt + E₀."""

from typing import TypeVar

import numpy as np

from .arrays import Floats

SECONDS_PER_HOUR = 3600.0

Amount = TypeVar("Amount", float, Floats)


def step_energy_wh(power_w: Amount, duration_s: Amount) -> Amount:
    return power_w * duration_s / SECONDS_PER_HOUR


def cumulative_energy_wh(time_s: Floats, power_w: Floats, start_wh: float = 0.0) -> Floats:
    """Energy at each time, from `start_wh` at the first. A power holds over the step that ends at its time."""
    return start_wh + np.cumsum(step_energy_wh(power_w, np.diff(time_s, prepend=time_s[:1])))


class EnergyCounter:
    """`cumulative_energy_wh`, one sample at a time."""

    def __init__(self, start_wh: float = 0.0, time_s: float | None = None) -> None:
        self.energy_wh = start_wh
        self.time_s = time_s

    def add(self, time_s: float, power_w: float) -> float:
        if self.time_s is not None:
            self.energy_wh += step_energy_wh(power_w, time_s - self.time_s)
        self.time_s = time_s
        return self.energy_wh
