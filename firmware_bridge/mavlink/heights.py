"""Height above take-off and rate of climb, from a GLOBAL_POSITION_INT that may mean something else by them."""

import math

from ...edge.drone.parameters import Autopilot
from .frames import Message

_CONVINCING_M = 1.5  # of climb or descent against the stated velocity
_MOST_AGREEMENT_M = 20.0
_LONGEST_STEP_S = 2.0


class Heights:
    def __init__(self) -> None:
        self.is_on_ground = False
        self._ground_mm: int | None = None
        self._last = -math.inf, 0.0  # a time and a height
        self._agreement_m = 0.0

    def above_takeoff_m(self, position: Message, autopilot: Autopilot | None, has_home: bool) -> float | None:
        """Until PX4 has a home, its `relative_alt` is over the estimator's origin or, from 1.16, over the sea."""
        height_mm: int = position.relative_alt
        if has_home or autopilot != "px4":
            return height_mm / 1000
        if self.is_on_ground:
            self._ground_mm = height_mm
        if self._ground_mm is None and height_mm == position.alt:
            return None
        return (height_mm - (self._ground_mm or 0)) / 1000

    def descent_m_s(self, time_s: float, position: Message, autopilot: Autopilot | None) -> float:
        """Old ArduCopter sent `vz` positive upward, and names no version. The height shows which way it counts."""
        down_m_s: float = position.vz / 100
        (last_s, last_m), self._last = self._last, (time_s, position.relative_alt / 1000)
        if autopilot == "ardupilot" and time_s - last_s <= _LONGEST_STEP_S:
            fallen_m, stated_m = last_m - self._last[1], down_m_s * (time_s - last_s)
            agreement_m = self._agreement_m + math.copysign(min(abs(fallen_m), abs(stated_m)), fallen_m * stated_m)
            self._agreement_m = min(max(agreement_m, -_MOST_AGREEMENT_M), _MOST_AGREEMENT_M)
        return -down_m_s if self._agreement_m < -_CONVINCING_M else down_m_s
