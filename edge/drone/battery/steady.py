"""Figures that a burst, a climb or a change of mind about the pack does not throw about."""

import math
import statistics
from collections.abc import Callable
from typing import NamedTuple

import msgspec

from ...energy import SECONDS_PER_HOUR

SETTLING_STEPS, MEMORY_STEPS = 20, 120
LEAST_CHANGE, CHANGE_SPREADS = 0.15, 2.0
LASTING_RISE_STEPS, LASTING_FALL_STEPS = 8, 14  # good news can wait
BURST_STEPS, BURST_OVER_STEPS = 30, 4
SMOOTHING_S = 6.0
LONGEST_STEP_S = 2.5  # what was missed in a gap is caught up with gradually
FASTEST_SHARE_S, FASTEST_S_S = 0.021, 4.4  # how fast the time left may move, besides counting down: the larger counts
RISE_FROM, RISE_UNTIL = 1.2, 1.03  # of what is shown; for less, the time left stands still until it is true


class Load(msgspec.Struct):
    """The power of flying on: a long mean, which starts again when the power has changed and stayed so."""

    mean_w: float = 0.0
    spread: float = 0.0  # the steps' usual distance from it, as a share
    steps: int = 0
    averaged: int = 0
    run_w: list[float] = []  # the latest steps, while all are far to one side
    before_w: float = 0.0  # the mean before the last change, while that may yet prove to be a burst
    back_steps: int = 0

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
        is_back = self.before_w and abs(level_w - self.before_w) < abs(level_w - self.mean_w)
        self.back_steps = self.back_steps + 1 if is_back else 0
        if self.back_steps >= BURST_OVER_STEPS:
            self.mean_w, self.before_w, self.averaged, self.run_w = self.before_w, 0.0, MEMORY_STEPS // 2, []
        elif len(self.run_w) >= (LASTING_RISE_STEPS if change > 0 else LASTING_FALL_STEPS):
            self.before_w = self.before_w or self.mean_w
            self.mean_w, self.averaged, self.run_w = statistics.median(self.run_w), SETTLING_STEPS, []
        else:
            self._average(level_w, min(abs(change), limit))

    def _average(self, level_w: float, distance: float) -> None:
        self.averaged = min(self.averaged + 1, MEMORY_STEPS)
        self.mean_w += (level_w - self.mean_w) / self.averaged
        self.spread += (distance - self.spread) / min(self.steps - SETTLING_STEPS, MEMORY_STEPS)
        if self.averaged > SETTLING_STEPS + BURST_STEPS:
            self.before_w = 0.0


class Figures(NamedTuple):
    """Energies are the pack's whole, used and usable together, so that what is left counts down without lag."""

    flying_w: float  # 0 while it is not known
    likely_wh: float
    likeliest_low_wh: float
    low_wh: float

    def left_s(self, used_wh: float) -> float:
        return (self.likely_wh - used_wh) / self.flying_w * SECONDS_PER_HOUR


class Shown(msgspec.Struct, frozen=True):
    time_s: float
    used_wh: float
    figures: Figures
    is_rising: bool = False

    def towards(self, target: "Shown", is_limited: bool) -> "Shown":
        """The safe bounds are only smoothed, so bad news reaches the advice sooner than it does the time left."""
        elapsed_s, old, used_wh = min(target.time_s - self.time_s, LONGEST_STEP_S), self.figures, target.used_wh
        weight = -math.expm1(-elapsed_s / SMOOTHING_S)
        energies_wh = (was + weight * (now - was) for was, now in zip(old[1:], target.figures[1:], strict=True))
        new = Figures(target.figures.flying_w, *energies_wh)
        if not (is_limited and old.flying_w and new.flying_w):
            return Shown(target.time_s, used_wh, new)
        counted_s = old.left_s(used_wh)
        fastest_s = max(FASTEST_SHARE_S * counted_s, FASTEST_S_S) * elapsed_s
        is_rising = target.figures.left_s(used_wh) > (RISE_UNTIL if self.is_rising else RISE_FROM) * counted_s
        rise_s = fastest_s if is_rising else min(max(old.left_s(self.used_wh) - counted_s, 0.0), fastest_s)
        change_s = new.left_s(used_wh) - counted_s
        if not -fastest_s <= change_s <= rise_s:
            new = _part_way(old, new, (rise_s if change_s > 0 else -fastest_s) / change_s)
        return Shown(target.time_s, used_wh, new, is_rising)


def _part_way(old: Figures, new: Figures, share: float) -> Figures:
    """With the time left moved by this share of its way. It is a ratio, so its two parts move by another."""
    weight = share * old.flying_w / (share * old.flying_w + (1 - share) * new.flying_w)
    return new._replace(
        flying_w=old.flying_w + weight * (new.flying_w - old.flying_w),
        likely_wh=old.likely_wh + weight * (new.likely_wh - old.likely_wh),
    )
