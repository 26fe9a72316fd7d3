"""Advice that does not flicker."""

from typing import get_args

import msgspec

from .battery.pack import Usable
from .estimate import Advice, Estimate

CONFIRM_S = 5.0
_URGENCY = {advice: rank for rank, advice in enumerate((None, *get_args(Advice)))}


def judge(outlook: Estimate, usable: Usable, reserve_wh: float, route_lands: bool) -> Advice:
    """What this one moment calls for. `route_lands` says that the route has its own place to land."""
    route_fits = outlook.route_wh_high is not None and outlook.route_wh_high + reserve_wh <= usable.low_wh
    if route_lands and route_fits:
        return "continue"
    if route_lands and outlook.route_wh is not None and outlook.route_wh + reserve_wh <= (outlook.return_wh or 0.0):
        return "land" if usable.likely_wh <= outlook.route_wh else "continue"  # its end is nearer than home
    if outlook.return_wh is None:
        if usable.low_wh <= reserve_wh:
            return "land"
    elif usable.likely_wh <= outlook.return_wh - reserve_wh:  # home is out of reach
        return "land"
    elif usable.low_wh <= outlook.return_wh:
        return "return"
    too_long = outlook.route_wh is not None and outlook.route_wh + reserve_wh > usable.likely_wh
    return "shorten" if too_long and outlook.route_wh else "continue"


class AdviceLatch(msgspec.Struct):
    """Advice rises once the case for it has held for five seconds, and does not fall again in that flight.

    Turning home makes the trip home cheaper, so advice that followed the margin would clear as soon as it was obeyed.
    """

    advice: Advice | None = None
    pending: Advice | None = None  # the least urgent case made since `pending_since_s`
    pending_since_s: float = 0.0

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

    def route_changed(self) -> None:
        """A new route gets a new hearing."""
        if self.advice == "shorten":
            self.advice = "continue"
