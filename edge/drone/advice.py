"""Advice that does not flicker."""

from typing import get_args

import msgspec

from .battery.pack import Usable
from .estimate import Advice, Estimate
from .navigation.homing.trip import ReturnTrip
from .navigation.homing.way_home import WayHome

CONFIRM_S = 5.0
PROVEN_RATIO = 1.2
_URGENCY = {advice: rank for rank, advice in enumerate((None, *get_args(Advice)))}


def judge(outlook: Estimate, usable: Usable, way: WayHome | None, trip: ReturnTrip, route_lands: bool) -> Advice:
    """What this one moment calls for. `route_lands` says that the route has its own place to land."""
    reserve_wh = trip.reserve_wh
    if trip.wind.leaves_no_way or (way and way.returning and way.returning.is_stuck):
        return "land" if usable.low_wh <= (way.landing_wh if way else reserve_wh) else "return"
    if route_lands and outlook.route_wh is not None and outlook.route_wh_high is not None:
        if outlook.route_wh_high + reserve_wh <= usable.low_wh:
            return "continue"
        if way and outlook.route_wh + reserve_wh <= way.return_wh:  # its end is nearer than home
            return "land" if usable.likely_wh <= outlook.route_wh else "continue"
    if way is None:
        case: Advice = "land" if usable.low_wh <= reserve_wh else "continue"
    else:
        case = _for_the_way_home(way, usable)
    if case == "continue" and outlook.route_wh and not outlook.return_phase:
        return "shorten" if outlook.route_wh + reserve_wh > usable.likely_wh else "continue"
    return case


def _for_the_way_home(way: WayHome, usable: Usable) -> Advice:
    flyable_wh = usable.likely_wh + way.trip.reserve_wh
    if flyable_wh <= way.return_wh:
        # While only the wind is in the way, the pilot can fly lower or the wind can drop: land when it has to be.
        return "land" if flyable_wh <= way.still_air_wh or usable.low_wh <= way.landing_wh else "return"
    if way.returning:
        return "land" if way.returning.phase == "descent" and usable.likely_wh <= way.return_wh else "continue"
    turn_s = way.turn_in_s(usable.likely_wh, usable.low_wh)
    return "return" if turn_s is not None and turn_s <= CONFIRM_S else "continue"  # so that it is confirmed in time


class AdviceLatch(msgspec.Struct):
    """Advice rises once the case for it has held for five seconds, and does not fall again in that flight.

    Turning home makes the trip home cheaper, so advice that followed the margin would clear as soon as it was obeyed.
    """

    advice: Advice | None = None
    pending: Advice | None = None  # the least urgent case made since `pending_since_s`
    pending_since_s: float = 0.0
    doubted_wh: float | None = None  # the pack's whole energy, as it seemed when a turn was called in doubt

    def update(self, time_s: float, case: Advice) -> Advice | None:
        if _URGENCY[case] <= _URGENCY[self.advice]:
            self.pending = None
        elif self.pending is None:
            self.pending, self.pending_since_s = case, time_s
        else:
            self.pending = min(self.pending, case, key=_URGENCY.__getitem__)
            if time_s - self.pending_since_s >= CONFIRM_S:
                self.advice, self.pending = self.pending, None
        return self.advice

    def weigh_doubt(self, case: Advice, rival_flies_on: bool, likely_wh: float, low_wh: float) -> None:
        """A turn that was called while kinds of pack disagreed is withdrawn if it proves to be a fuller one."""
        if _URGENCY[case] >= _URGENCY["return"]:
            if _URGENCY[self.advice] < _URGENCY["return"]:
                self.doubted_wh = likely_wh if rival_flies_on else None
        elif self.doubted_wh is not None and low_wh > PROVEN_RATIO * self.doubted_wh:
            self.advice, self.pending, self.doubted_wh = "continue", None, None

    def route_changed(self) -> None:
        """A new route gets a new hearing."""
        if self.advice == "shorten":
            self.advice = "continue"
