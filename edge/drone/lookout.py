"""The columns that are worked out once a second, from the pack, the power curve and the way home."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..energy import SECONDS_PER_HOUR
from ..status import Status
from .advice import CONFIRM_S, AdviceLatch, judge
from .battery.endurance import Endurance, Outlook
from .battery.pack import Usable
from .estimate import Advice, Estimate
from .navigation.homing.reach import RangeRing, range_ring
from .navigation.homing.trip import ReturnTrip
from .navigation.homing.way_home import WayHome
from .navigation.navigator import Navigator
from .navigation.route import LocalFrame
from .power.air_curve import AirCurve, energy_along
from .sample import Sample

ADVICE_AFTER_S = 30.0  # of flight; sooner, the sag of take-off could send a full pack home
_TURNS = "return", "land"
_AHEAD = np.linspace(0.0, 1.0, 100)  # shares of the time left at which a turn is tried


class Lookout:
    def __init__(self, endurance: Endurance, navigator: Navigator, reserve_s: float) -> None:
        self.latch = AdviceLatch()
        self.flying_w = 0.0
        self._endurance, self._power, self._navigator = endurance, endurance.power, navigator
        self._reserve_s = reserve_s
        self._air_curve = AirCurve(self._power.power_at)
        self._mission_wh: Floats | None = None  # up to each point of its route
        self._seen: tuple[float, WayHome, Usable] | None = None  # what the ring is drawn from, if it is asked for

    def listen(self, sample: Sample) -> None:
        """To every sample, for what its lean shows."""
        wind = self._navigator.wind_estimator
        if push := wind.push(sample, self._endurance.airborne):
            self._air_curve.learn(push, wind.airspeed_m_s(push))

    def look(self, time_s: float) -> Estimate:
        navigator, airborne, pack = self._navigator, self._endurance.airborne, self._endurance.outlook()
        power_at = self._air_curve.power_in(navigator.wind, self._endurance.least_w)
        self._mission_wh = None
        if navigator.timing and self._air_curve.is_learned:
            self._mission_wh = energy_along(navigator.timing.route, power_at, navigator.wind.toward_m_s)
        doubt_at = self._air_curve.doubt_in(navigator.wind)
        trip, way = ReturnTrip(navigator.handling, navigator.wind, power_at, self._reserve_s, doubt_at), None
        if pack.flying_w is not None and (now := navigator.motion):
            left_s = pack.likeliest.low_wh / pack.flying_w * SECONDS_PER_HOUR if pack.likeliest else 0.0
            ahead_s = _AHEAD * max(left_s, 2 * CONFIRM_S)  # far enough to judge a rival pack that has more
            way = WayHome(trip, now, navigator.path(now, ahead_s), pack.flying_w, navigator.returning)
        self._seen = (time_s, way, pack.likeliest) if way and pack.likeliest else None
        self.flying_w = pack.flying_w or self._power.steady_power_w
        status, reason = self._condition(pack, way)
        outlook = Estimate(
            time_s=time_s,
            power_forecast_w=self._power.next_power_w(navigator.route) if airborne and pack.flying_w else None,
            remaining_wh=pack.usable.likely_wh if pack.usable else None,
            return_wh=way.return_wh if way else None,
            return_wh_high=way.return_wh_high if way else None,
            return_phase=navigator.returning.phase if navigator.returning else None,
            wind_m_s=navigator.wind.speed_m_s if airborne else None,
            wind_from_deg=navigator.wind.from_deg if airborne else None,
            status=status,
            reason=reason,
        )
        if pack.usable and pack.flying_w:
            outlook = _with_time_left(outlook, pack.usable, pack.flying_w, trip)
            if way and pack.likeliest:
                outlook = replace(
                    outlook, turn_home_in_s=way.turn_in_s(pack.likeliest.likely_wh, pack.likeliest.low_wh)
                )
        if not airborne:
            self.latch = AdviceLatch()
            self._air_curve.forget()
            return outlook
        return self._advised(outlook, pack, trip, way)

    def route_columns(self, time_s: float) -> dict[str, Any]:
        """Route energy falls by the second, so it is read afresh for each row. A mission's band covers its timing."""
        route, timing = self._navigator.route, self._navigator.timing
        if route is None:
            return {}
        energy = self._power.route_energy(route, time_s)
        wh, low_wh, high_wh = energy.wh, energy.low_wh, energy.high_wh
        if timing and self._mission_wh is not None and wh:
            wh = float(self._mission_wh[-1] - np.interp(time_s, route.time_s, self._mission_wh))
            low_wh, high_wh = low_wh * wh / energy.wh, high_wh * wh / energy.wh
        if timing:
            low_wh, high_wh = timing.widened(wh, low_wh, high_wh)
        return {"route_wh": wh, "route_wh_low": low_wh, "route_wh_high": high_wh}

    def range_ring(self) -> RangeRing | None:
        if self._seen is None or (home := self._navigator.home) is None:
            return None
        time_s, way, usable = self._seen
        frame = LocalFrame(home.latitude, home.longitude)
        return range_ring(way.trip, way.now, frame, usable.likely_wh, usable.low_wh, time_s)

    def _advised(self, outlook: Estimate, pack: Outlook, trip: ReturnTrip, way: WayHome | None) -> Estimate:
        time_s, has_settled = outlook.time_s, self._endurance.flown_s > ADVICE_AFTER_S - CONFIRM_S
        if pack.usable and pack.flying_w and has_settled:
            routed = replace(outlook, **self.route_columns(time_s))
            route_lands = self._navigator.route_lands_after(time_s)
            case: Advice = judge(routed, pack.likeliest or pack.usable, way, trip, route_lands)
            cases = [(rival.reason, judge(routed, rival.usable, way, trip, route_lands)) for rival in pack.rivals]
            doubts = [why for why, other in cases if other != case and (other in _TURNS or case in _TURNS)]
            if doubts and outlook.status != "degraded":
                outlook = replace(outlook, status="degraded", reason=doubts[0])
            could_fly_on = any(other not in _TURNS for _, other in cases)
            if case not in _TURNS and any(rival.usable.likely_wh <= 0 for rival in pack.rivals):
                case, could_fly_on = "return", True  # a needless turn costs less than a pack that dies in the air
            self.latch.weigh_doubt(case, could_fly_on, *(self._endurance.used_wh + wh for wh in pack.usable))
        elif trip.wind.leaves_no_way:
            case = "return"
        elif self.latch.advice is None:
            return outlook
        else:
            case = "continue"
        advice = self.latch.update(time_s, case)
        turned = advice in _TURNS and outlook.turn_home_in_s is not None
        return replace(outlook, advice=advice, turn_home_in_s=0.0 if turned else outlook.turn_home_in_s)

    def _condition(self, pack: Outlook, way: WayHome | None) -> tuple[Status, str]:
        navigator, handling, airborne = self._navigator, self._navigator.handling, self._endurance.airborne
        if airborne and navigator.wind.leaves_no_way:
            return "degraded", navigator.wind.problem
        if pack.status == "degraded" or (pack.status != "ok" and not (airborne and self._power.learned)):
            return pack.status, pack.reason
        likely_wh = pack.likeliest.likely_wh if pack.likeliest else math.inf
        wind_problem = (way and way.wind_problem(likely_wh)) or navigator.wind.problem
        if problem := (airborne and wind_problem) or navigator.problem or self._power.reason:
            return "degraded", problem
        if handling.detour and (handling.detour_may_be_longer or pack.status == "ok"):
            status: Status = "degraded" if handling.detour_may_be_longer else "ok"
            return status, f"home is assumed, but the autopilot may return to {handling.detour}"
        return pack.status, pack.reason


def _with_time_left(outlook: Estimate, usable: Usable, flying_w: float, trip: ReturnTrip) -> Estimate:
    cruise_m_s = min(trip.handling.cruise_speed_m_s, trip.wind.top_airspeed_m_s)
    return replace(
        outlook,
        time_left_s=usable.likely_wh / flying_w * SECONDS_PER_HOUR,
        time_left_s_low=usable.low_wh / flying_w * SECONDS_PER_HOUR,
        range_m=usable.likely_wh / float(trip.level_w(np.array(cruise_m_s))) * SECONDS_PER_HOUR * cruise_m_s,
    )
