"""The way home as it stands at one moment."""

from functools import cached_property

import numpy as np

from ....energy import SECONDS_PER_HOUR
from ..moves import Motion
from .progress import ReturnProgress
from .reach import Path, Reach
from .trip import ReturnTrip

STRONG_WIND_M_S = 10.0  # a wind that is not known is seldom more than this


class WayHome:
    """`path` is how it would fly on, drawing `flying_w`. Once a return is under way, only its rest is counted."""

    def __init__(
        self, trip: ReturnTrip, now: Motion, path: Path, flying_w: float, returning: ReturnProgress | None
    ) -> None:
        self.trip, self.now, self.returning = trip, now, returning
        self._reach = None if returning else Reach(trip, path, path.ahead_s * flying_w / SECONDS_PER_HOUR)
        if self._reach:
            likely_wh, high_wh = self._reach.return_wh, self._reach.return_wh_high
        else:
            likely_wh, high_wh = trip.likely_and_high_wh(lambda *case: np.array(self._energy_wh(*case)))
        self.return_wh, self.return_wh_high = likely_wh.item(0), high_wh.item(0)

    @cached_property
    def landing_wh(self) -> float:
        """Straight down, with the reserve."""
        return self.trip.landing_wh(self.now)

    @cached_property
    def still_air_wh(self) -> float:
        if self.returning and self.returning.phase == "descent":
            return self.return_wh
        return min(self._from_here_wh(self.trip.in_still_air(), 0.0), self.return_wh)

    def turn_in_s(self, likely_wh: float, low_wh: float) -> float | None:
        """None once it has turned."""
        if self._reach is None:
            return None
        return 0.0 if self.trip.wind.leaves_no_way else float(self._reach.safe_turn_s(likely_wh, low_wh))

    def wind_problem(self, likely_wh: float) -> str:
        """Whether the wind, or not knowing it, stands between the vehicle and home."""
        wind, flyable_wh = self.trip.wind, likely_wh + self.trip.reserve_wh
        if self.returning and self.returning.is_stuck:
            return "no way home: it is returning but comes no nearer, most likely because of the wind"
        if self.return_wh >= flyable_wh and flyable_wh > self.still_air_wh:
            strength = f"of {wind.speed_m_s:.0f} m/s" if wind.is_known else "that is not known"
            return f"home may be out of reach: the pack may not last against a wind {strength}"
        if wind.is_known or self.returning or self.return_wh >= flyable_wh:
            return ""
        is_at_risk = self._energy_wh(self.trip, STRONG_WIND_M_S) >= flyable_wh
        return "the wind is not known, and a strong one would put home out of reach" if is_at_risk else ""

    def _energy_wh(self, trip: ReturnTrip, extra_head_m_s: float) -> float:
        if self.returning:
            return trip.rest_wh(self.now, self.returning, extra_head_m_s)
        return self._from_here_wh(trip, extra_head_m_s)

    def _from_here_wh(self, trip: ReturnTrip, extra_head_m_s: float) -> float:
        velocity_m_s = 0j if self.returning else self.now.velocity_m_s
        return float(trip.energy_wh(np.array(self.now.place_m), np.array(self.now.up_m), velocity_m_s, extra_head_m_s))
