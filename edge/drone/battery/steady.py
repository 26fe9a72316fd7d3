"""Figures that a burst, a climb or a change of mind about the pack does not throw about."""

import math
import statistics
from collections.abc import Callable
from typing import NamedTuple

import msgspec

from ...energy import SECONDS_PER_HOUR

SETTLING_STEPS, MEMORY_STEPS = 20, 120
LEAST_CHANGE, CHANGE_SPREADS = 0.15, 2.0
LASTING_RISE_STEPS, LASTING_FALL_STEPS = 7, 14  # good news can wait
SMOOTHING_S = 6.0
LONGEST_STEP_S = 2.5  # what was missed in a gap is caught up with gradually
FASTEST_SHARE_S, FASTEST_S_S = 0.021, 4.4  # how fast the time left may move, besides counting down: the larger counts


class Load(msgspec.Struct):
    """The power of flying on: a long mean, which starts again when the power has changed and stayed so."""

    mean_w: float = 0.0
    spread: float = 0.0  # the steps' usual distance from it, as a share
    steps: int = 0
    averaged: int = 0
    run_w: list[float] = []  # the latest steps, while all are far to one side

    def take(self, level_w: float, is_level: bool, curve_w: Callable[[], float]) -> None:
        """A step's power, less its climb. Until the take-off is well past, the power curve knows better."""
        self.steps += 1
        if self.steps <= SETTLING_STEPS:
            self.mean_w, self.averaged = curve_w(), self.steps
            return
        change, limit = level_w / self.mean_w - 1, max(LEAST_CHANGE, CHANGE_SPREADS * self.spread)
        if abs(change) <= limit or (self.run_w and (self.run_w[-1] > self.mean_w) != (change > 0)):
            self.run_w = []
        elif is_level:
            self.run_w.append(level_w)
        if len(self.run_w) >= (LASTING_RISE_STEPS if change > 0 else LASTING_FALL_STEPS):
            self.mean_w, self.averaged, self.run_w = statistics.median(self.run_w), SETTLING_STEPS, []
            return
        self.averaged = min(self.averaged + 1, MEMORY_STEPS)
        self.mean_w += (level_w - self.mean_w) / self.averaged
        self.spread += (min(abs(change), limit) - self.spread) / min(self.steps - SETTLING_STEPS, MEMORY_STEPS)


class Figures(NamedTuple):
    """Energies are the pack's whole, used and usable together, so that what is left counts down without lag."""

    flying_w: float
    likely_wh: float
    likeliest_low_wh: float
    low_wh: float


class Shown(msgspec.Struct, frozen=True):
    time_s: float
    figures: Figures

    def towards(self, time_s: float, target: Figures, used_wh: float, is_limited: bool) -> "Shown":
        """The safe bounds are only smoothed, so bad news reaches the advice sooner than it does the time left."""
        elapsed_s, old = min(time_s - self.time_s, LONGEST_STEP_S), self.figures
        weight = -math.expm1(-elapsed_s / SMOOTHING_S)
        likely_wh, *lows_wh = (was + weight * (now - was) for was, now in zip(old[1:], target[1:], strict=True))
        flying_w = target.flying_w
        if is_limited and old.flying_w and flying_w:
            old_s, new_s = _left_s(old.likely_wh - used_wh, old.flying_w), _left_s(likely_wh - used_wh, flying_w)
            allowed_s = max(FASTEST_SHARE_S * old_s, FASTEST_S_S) * elapsed_s
            if abs(new_s - old_s) > allowed_s:
                # Time left is a ratio, so this share of the way along both its parts moves it by just `allowed_s`.
                moved = allowed_s / abs(new_s - old_s)
                share = moved * old.flying_w / (moved * old.flying_w + (1 - moved) * flying_w)
                flying_w = old.flying_w + share * (flying_w - old.flying_w)
                likely_wh = old.likely_wh + share * (likely_wh - old.likely_wh)
        return Shown(time_s, Figures(flying_w, likely_wh, *lows_wh))


def _left_s(energy_wh: float, power_w: float) -> float:
    return energy_wh / power_w * SECONDS_PER_HOUR
