"""What it costs to get home, the way that the autopilot will fly it."""

import copy
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....arrays import Complexes, Floats
from ....energy import SECONDS_PER_HOUR
from ....status import ONE_SIDED_95
from ..handling import Handling
from ..moves import Motion, cruise, direction_of, move
from ..wind import Wind
from .progress import ReturnProgress

_AIRSPEED_SHARES = np.linspace(0.0, 1.0, 12)


class ReturnTrip:
    """Brake and climb, cruise straight home, wait, descend and land, on the vehicle's power curve.

    Every energy includes the reserve. `extra_head_m_s` is one of the wind's allowances.
    """

    def __init__(
        self,
        handling: Handling,
        wind: Wind,
        power_at: Callable[[Floats, Floats], Floats],
        reserve_s: float,
        doubt_at: Callable[[Floats], Floats] = np.zeros_like,
    ) -> None:
        """`power_at(airspeed_m_s, climb_m_s)` is in watts, and `doubt_at(airspeed_m_s)` the deviation of its log."""
        self.handling, self.wind = handling, wind
        climbs_m_s = np.array([0.0, handling.climb_speed_m_s, -handling.landing_descent_m_s, -handling.land_speed_m_s])
        vertical_w: list[float] = power_at(np.zeros(4), climbs_m_s).tolist()
        self._hover_w, self._climb_w, self._descent_w, self._land_w = vertical_w
        self.reserve_wh = self._hover_w * reserve_s / SECONDS_PER_HOUR
        self._airspeeds_m_s = wind.top_airspeed_m_s * _AIRSPEED_SHARES
        self._level_w = power_at(self._airspeeds_m_s, np.zeros_like(_AIRSPEED_SHARES))
        self._high_level_w = self._level_w * np.exp(ONE_SIDED_95 * doubt_at(self._airspeeds_m_s))

    def likely_and_high_wh(self, energy_wh: Callable[["ReturnTrip", float], Floats]) -> tuple[Floats, Floats]:
        """Of `energy_wh(trip, extra_head_m_s)`. Errors of wind and of power are separate, so add as deviations do."""
        likely_wh = energy_wh(self, self.wind.cautious_m_s)
        excess_wh = np.maximum(energy_wh(self, self.wind.adverse_m_s) - likely_wh, 0.0)
        if (self._high_level_w > self._level_w).any():  # a way out downwind shows little of the power of the way back
            hungry = copy.copy(self)
            hungry._level_w = self._high_level_w
            excess_wh = np.hypot(excess_wh, energy_wh(hungry, self.wind.cautious_m_s) - likely_wh)
        return likely_wh, likely_wh + excess_wh

    def in_still_air(self) -> "ReturnTrip":
        trip = copy.copy(self)
        trip.wind = replace(self.wind, toward_m_s=0j)
        return trip

    def level_w(self, airspeed_m_s: Floats) -> Floats:
        power_w: Floats = np.interp(airspeed_m_s, self._airspeeds_m_s, self._level_w)
        return power_w

    def energy_wh(
        self, place_m: Complexes, up_m: Floats, velocity_m_s: Complexes | complex, extra_head_m_s: float
    ) -> Floats:
        """Of a return that begins at each of these places."""
        handling, up_m = self.handling, np.maximum(up_m, 0.0)
        braking_s = np.abs(velocity_m_s) / handling.acceleration_m_s2
        stop_m = place_m + velocity_m_s * braking_s / 2
        height_m = handling.return_height_m(np.abs(stop_m), up_m)
        climb_s = self._vertical_s(height_m - up_m, handling.climb_speed_m_s)
        hover_s = np.maximum(braking_s - climb_s, 0.0) + handling.return_wait_s
        joules = climb_s * self._climb_w + hover_s * self._hover_w + self._cruise_j(stop_m, extra_head_m_s)
        return self._with_landing_wh(joules, height_m)

    def rest_wh(self, now: Motion, progress: ReturnProgress, extra_head_m_s: float) -> float:
        """Of the return or the landing that is under way."""
        if progress.phase == "descent":
            return self.landing_wh(now)
        up_m, joules = np.array(max(now.up_m, 0.0)), np.array(0.0)
        height_m = np.maximum(up_m, progress.height_m) if progress.phase == "climb" else up_m
        if progress.phase != "wait":
            joules = self._vertical_s(height_m - up_m, self.handling.climb_speed_m_s, now.climb_m_s) * self._climb_w
            joules += self._cruise_j(np.array(now.place_m), extra_head_m_s, now.velocity_m_s, progress)
        joules += max(self.handling.return_wait_s - progress.waited_s, 0.0) * self._hover_w
        return float(self._with_landing_wh(joules, height_m))

    def climb_wh(self, height_m: float) -> float:
        climb_s = self._vertical_s(np.array(height_m), self.handling.climb_speed_m_s)
        return float(climb_s) * self._climb_w / SECONDS_PER_HOUR

    def landing_wh(self, now: Motion) -> float:
        """Of coming straight down."""
        return float(self._with_landing_wh(np.array(0.0), np.array(max(now.up_m, 0.0)), -now.climb_m_s))

    def _with_landing_wh(self, joules: Floats, height_m: Floats, sink_m_s: float = 0.0) -> Floats:
        handling, slow_m = self.handling, np.minimum(height_m, self.handling.slow_landing_m)
        # It neither stops between the two stages nor slows down for the ground.
        start_m_s = max(sink_m_s, handling.land_speed_m_s)
        fast_s = self._vertical_s(height_m - slow_m, handling.landing_descent_m_s, start_m_s) * (height_m > slow_m)
        slow_s = slow_m / handling.land_speed_m_s
        whole_j: Floats = joules + fast_s * self._descent_w + slow_s * self._land_w
        return whole_j / SECONDS_PER_HOUR + self.reserve_wh

    def _vertical_s(self, length_m: Floats, speed_m_s: float, start_m_s: Floats | float = 0.0) -> Floats:
        handling = self.handling
        return move(length_m, speed_m_s, handling.vertical_acceleration_m_s2, handling.jerk_m_s3, start_m_s).duration_s

    def _cruise_j(
        self, place_m: Complexes, extra_head_m_s: float, velocity_m_s: complex = 0j, seen: ReturnProgress | None = None
    ) -> Floats:
        handling, homeward = self.handling, direction_of(-place_m)
        ground_m_s, air_m_s = cruise(homeward, handling.return_speed_m_s, self.wind, extra_head_m_s)
        power_w = self.level_w(air_m_s)
        if seen:
            ground_m_s, power_w = seen.corrected(ground_m_s, power_w)
        start_m_s = (velocity_m_s * homeward.conjugate()).real
        duration_s, _ = move(np.abs(place_m), ground_m_s, handling.acceleration_m_s2, handling.jerk_m_s3, start_m_s)
        return power_w * duration_s
