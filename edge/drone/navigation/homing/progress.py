"""How far a return or a landing has got. Autopilots report only the mode, so the phase is read from the motion."""

import cmath
from typing import Literal

import numpy as np

from ....arrays import Floats
from ..handling import Handling
from ..moves import LEAST_HEADWAY_M_S, Motion
from ..wind import NO_WAY_M_S

ReturnPhase = Literal["climb", "cruise", "wait", "descent"]
OVER_HOME_M = 3.0
STILL_M_S, VERTICAL_M_S = 1.0, 0.25
SINKING_S = 4.0  # this long in one place is a landing, wherever that is
PACE_MEMORY_S, PACE_PRIOR_S = 60.0, 8.0
STUCK_S = 20.0
HOMEWARD_RAD = 0.7


class ReturnProgress:
    def __init__(self, handling: Handling, now: Motion, time_s: float) -> None:
        self.phase: ReturnPhase = "climb"
        self.height_m = float(handling.return_height_m(np.array(abs(now.place_m)), np.array(now.up_m)))
        self.waited_s = 0.0
        self._handling = handling
        self._time_s = time_s
        self._braked_s = time_s + abs(now.velocity_m_s) / handling.acceleration_m_s2 + 2.0
        self._climbed_s = self._braked_s
        self._sinking_s = self._stuck_s = self._cruised_s = self._closing_m_s = self._power_w = 0.0

    @property
    def is_stuck(self) -> bool:
        return self._stuck_s >= STUCK_S

    def update(self, now: Motion, time_s: float, power_w: float, is_landing: bool) -> None:
        elapsed_s, self._time_s = time_s - self._time_s, time_s
        is_still, is_sinking = abs(now.velocity_m_s) < STILL_M_S, now.climb_m_s < -VERTICAL_M_S
        is_home = is_still and abs(now.place_m) < max(OVER_HOME_M, self._handling.waypoint_radius_m)
        is_climbing = now.climb_m_s > VERTICAL_M_S and now.up_m < self.height_m - 0.5
        self._sinking_s = self._sinking_s + elapsed_s if is_still and is_sinking else 0.0
        stays_down = self.phase == "descent" and is_still and now.climb_m_s < VERTICAL_M_S
        if is_landing or stays_down or (is_home and is_sinking) or self._sinking_s >= SINKING_S:
            self.phase = "descent"
        elif self.phase == "climb" and (is_climbing or (time_s < self._braked_s and now.up_m < self.height_m - 0.5)):
            self._climbed_s = max(self._climbed_s, time_s)
        elif is_home:
            self.phase, self.waited_s = "wait", self.waited_s + elapsed_s
        else:
            self.phase = "cruise"
        if self.phase == "cruise" and now.climb_m_s < STILL_M_S:
            self._watch_cruise(now, elapsed_s, power_w)
        else:
            self._stuck_s = 0.0

    def corrected(self, ground_m_s: Floats, power_w: Floats) -> tuple[Floats, Floats]:
        """The expected speed and power of the cruise, moved toward those that it has really had."""
        trust = self._cruised_s / (self._cruised_s + PACE_PRIOR_S)
        closing_m_s = max(self._closing_m_s, min(LEAST_HEADWAY_M_S, self._handling.return_speed_m_s))
        return ground_m_s + trust * (closing_m_s - ground_m_s), power_w + trust * (self._power_w - power_w)

    def _watch_cruise(self, now: Motion, elapsed_s: float, power_w: float) -> None:
        handling, speed_m_s = self._handling, abs(now.velocity_m_s)
        ramp_s = speed_m_s / handling.acceleration_m_s2 + handling.acceleration_m_s2 / handling.jerk_m_s3
        homeward_m_s = now.velocity_m_s * cmath.rect(1.0, -cmath.phase(-now.place_m))
        is_ramping = self._time_s < self._climbed_s + ramp_s or abs(now.place_m) < speed_m_s * ramp_s + 3 * OVER_HOME_M
        # A vehicle that goes briskly another way is retracing its path, or making for a rally point.
        goes_elsewhere = speed_m_s > handling.return_speed_m_s / 2 and abs(cmath.phase(homeward_m_s)) > HOMEWARD_RAD
        if is_ramping or goes_elsewhere or not elapsed_s:
            self._stuck_s = 0.0
            return
        self._stuck_s = self._stuck_s + elapsed_s if homeward_m_s.real < NO_WAY_M_S and not handling.detour else 0.0
        self._cruised_s += elapsed_s
        share = min(elapsed_s / min(self._cruised_s, PACE_MEMORY_S), 1.0)
        self._closing_m_s += share * (homeward_m_s.real - self._closing_m_s)
        self._power_w += share * (power_w - self._power_w)
