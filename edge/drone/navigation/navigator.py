"""Where the vehicle is, where home is, and the route that lies ahead."""

import math

import numpy as np

from ...arrays import Floats
from ...errors import EdgecastError
from ..sample import MAX_SPEED_M_S, Sample
from .handling import Handling
from .mission import Home, Mission, Position, unroll
from .mission_progress import MissionFollower
from .route import LocalFrame, Route

FIX_LIFETIME_S = 10.0
DISTRUST_S = 20.0  # after a position that no multirotor could have reached
FIX_JITTER_M = 30.0
LATE_FIX_S = 15.0  # pilots take off before the receiver has a fix
HOME_MOVED_M = 2.0
GROUND_M = 2.0
WIND_MEMORY_S = 20.0


class Navigator:
    def __init__(self, handling: Handling) -> None:
        self.handling = handling
        self.home: Home | None = None
        self.home_was_given = False  # otherwise it is wherever the vehicle last stood
        self.here: Position | None = None
        self.wind_m_s: tuple[float, float] | None = None
        self.route: Route | None = None
        self._mission: Mission | None = None
        self._follower: MissionFollower | None = None
        self._unrolled_for: Home | None = None
        self._reported_seq: int | None = None
        self._mission_problem = ""
        self._fix: tuple[float, Position] | None = None
        self._diverged_s = self._observed_s = self._stood_s = -math.inf

    def set_plan(self, plan: Route | Mission | None) -> None:
        self.route = plan if isinstance(plan, Route) else None
        self._mission = plan if isinstance(plan, Mission) else None
        self._follower = self._unrolled_for = self._reported_seq = None
        self._mission_problem = ""

    def set_handling(self, handling: Handling) -> None:
        if handling != self.handling:
            self.handling, self._unrolled_for = handling, None

    def report_progress(self, seq: int) -> None:
        self._reported_seq = seq

    def observe(self, sample: Sample, airborne: bool) -> None:
        """Called about once a second."""
        self._locate(sample)
        self._average_wind(sample)
        took_off = airborne and self._stood_s == self._observed_s
        if took_off and self._follower and self._follower.on_last_leg:  # the same mission, flown again
            self._follower = self._unrolled_for = None
        self._observed_s = sample.time_s
        self._stood_s = self._stood_s if airborne else sample.time_s
        first_fix_near_home = self.home is None and sample.time_s - self._stood_s < LATE_FIX_S
        if self.here and (first_fix_near_home or not airborne) and not self.home_was_given:
            self.home = Home(self.here.latitude, self.here.longitude)
        if self._mission and self.here:
            try:
                self.route, self._mission_problem = self._follow(self._mission, self.here, sample.time_s), ""
            except EdgecastError as error:
                self.route, self._mission_problem = None, str(error)

    @property
    def problem(self) -> str:
        if self._observed_s - self._diverged_s < DISTRUST_S:
            return "the position estimate has diverged"
        if self.here is None:
            return "no position, so no trip home"
        return self._mission_problem or ("" if self.home else "home is not known, so no trip home")

    def from_home_m(self, time_s: Floats) -> Floats | None:
        """East, north and up of home, as [3, len(time_s)]: here at first, then on the route if there is one."""
        if self.home is None or self.here is None:
            return None
        if self.route and self.route.end_s > time_s[0]:
            home_m = self.route.frame.to_metres(self.home.latitude, self.home.longitude)
            path_m: Floats = self.route.position_m(time_s) - np.array([*home_m, 0.0])[:, None]
        else:
            path_m = np.empty((3, len(time_s)))
            path_m[:] = self._here_m(self.home, self.here)[:, None]
        path_m[:, 0] = self._here_m(self.home, self.here)
        return path_m

    def route_lands_after(self, time_s: float) -> bool:
        """Whether there is route left to fly, and it ends on the ground."""
        route = self.route
        return route is not None and route.end_s > time_s and route.position_m(route.time_s[-1:])[2, 0] < GROUND_M

    @staticmethod
    def _here_m(home: Home, here: Position) -> Floats:
        return np.array([*LocalFrame(home.latitude, home.longitude).to_metres(*here[:2]), here.altitude_m])

    def _locate(self, sample: Sample) -> None:
        now_s, position = sample.time_s, _position(sample)
        if position and self._fix:
            then_s, before = self._fix
            moved_m = math.hypot(*LocalFrame(*before[:2]).to_metres(*position[:2]), position[2] - before[2])
            if moved_m > MAX_SPEED_M_S * (now_s - then_s) + FIX_JITTER_M:
                self._diverged_s = now_s
        velocity = (sample.velocity_east_m_s, sample.velocity_north_m_s, sample.velocity_up_m_s)
        if math.hypot(*(speed or 0.0 for speed in velocity)) > MAX_SPEED_M_S:
            self._diverged_s = now_s
        if position:
            self._fix = now_s, position
        trusted = self._fix and now_s - self._fix[0] <= FIX_LIFETIME_S and now_s - self._diverged_s >= DISTRUST_S
        self.here = self._fix[1] if self._fix and trusted else None

    def _average_wind(self, sample: Sample) -> None:
        east, north = sample.wind_east_m_s, sample.wind_north_m_s
        if east is not None and north is not None and math.hypot(east, north) < MAX_SPEED_M_S:
            old_east, old_north = self.wind_m_s or (east, north)
            weight = min((sample.time_s - self._observed_s) / WIND_MEMORY_S, 1.0)
            self.wind_m_s = old_east + (east - old_east) * weight, old_north + (north - old_north) * weight

    def _follow(self, mission: Mission, here: Position, time_s: float) -> Route:
        home, planned = self.home or mission.planned_home, mission.planned_home
        if home is None:
            raise EdgecastError("home is not known, so no trip home and no mission")
        if home.altitude_amsl_m is None and planned:
            home = Home(home.latitude, home.longitude, planned.altitude_amsl_m)
        if _has_moved(self._unrolled_for, home):
            earlier, self._follower, self._unrolled_for = self._follower, None, home
            self._follower = MissionFollower(home.position, unroll(mission, home, self.handling), earlier)
        if self._follower is None:  # unrolling failed for this home, and would again
            raise EdgecastError(self._mission_problem)
        if self._reported_seq is not None:
            self._follower.report(self._reported_seq)
        return self._follower.route_from(here, time_s)


def _position(sample: Sample) -> Position | None:
    """Receivers with no fix report latitude and longitude 0."""
    latitude, longitude, altitude_m = sample.latitude, sample.longitude, sample.altitude_m or 0.0
    if latitude is None or longitude is None or latitude == longitude == 0:
        return None
    on_earth = abs(latitude) <= 90 and abs(longitude) <= 180 and math.isfinite(altitude_m)
    return Position(latitude, longitude, altitude_m) if on_earth else None


def _has_moved(before: Home | None, now: Home) -> bool:
    if before is None or before.altitude_amsl_m != now.altitude_amsl_m:
        return True
    return (
        math.hypot(*LocalFrame(before.latitude, before.longitude).to_metres(now.latitude, now.longitude)) > HOME_MOVED_M
    )
