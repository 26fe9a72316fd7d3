"""Where the vehicle is, where home is, the wind, and the route or the return that lies ahead."""

import math
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...errors import EdgecastError
from ..sample import MAX_SPEED_M_S, Sample
from .handling import Handling, HandlingReport, as_flown
from .homing.progress import ReturnProgress
from .homing.reach import Path
from .mission import Command, Home, Mission, Position
from .mission_progress import MissionFollower
from .mission_timing import Legs, Timing
from .moves import Motion
from .route import LocalFrame, Route
from .waypoints import unroll
from .wind import WindEstimator

FIX_LIFETIME_S = 10.0
DISTRUST_S = 20.0  # after a position that no multirotor could have reached
FIX_JITTER_M = 30.0
LATE_FIX_S = 15.0  # pilots take off before the receiver has a fix
HOME_MOVED_M = 2.0
GROUND_M = 2.0
HOVERING_M_S = 0.5  # slower than this is drift, and leads nowhere


class Navigator:
    def __init__(self, stated: HandlingReport) -> None:
        self.setup = self._stated = stated
        self.home: Home | None = None
        self.home_was_given = False  # otherwise it is wherever the vehicle last stood
        self.here: Position | None = None
        self.wind_estimator = WindEstimator()
        self.wind = self.wind_estimator.wind(self.handling)
        self.route: Route | None = None
        self.timing: Timing | None = None  # of a mission, whose route it holds
        self.returning: ReturnProgress | None = None
        self._mission: Mission | None = None
        self._follower: MissionFollower | None = None
        self._unrolled_for: Home | None = None
        self._reported_seq: int | None = None
        self._mission_problem = ""
        self._fix: tuple[float, Position] | None = None
        self._velocity_m_s, self._climb_m_s = 0j, 0.0
        self._diverged_s = self._observed_s = self._stood_s = -math.inf

    def set_plan(self, plan: Route | Mission | None) -> None:
        self.route = plan if isinstance(plan, Route) else None
        self._mission = plan if isinstance(plan, Mission) else None
        self.timing = self._follower = self._unrolled_for = self._reported_seq = None
        self._mission_problem = ""

    @property
    def handling(self) -> Handling:
        return self.setup.handling

    def set_handling(self, stated: HandlingReport) -> None:
        before, meter = self.handling, self.wind_estimator.meter
        self._stated, self.setup = stated, as_flown(stated, meter.steepest_deg, meter.fastest_m_s)
        if self.handling != before:
            self._unrolled_for = None

    def report_progress(self, seq: int) -> None:
        self._reported_seq = seq

    def observe(self, sample: Sample, airborne: bool) -> None:
        """Called about once a second."""
        self._locate(sample)
        self.set_handling(self._stated)
        self.wind = self.wind_estimator.wind(self.handling)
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
                is_flying_it = airborne and sample.flight_mode in (None, "mission")
                self.timing = self._follow(self._mission, self.here, is_flying_it)
                self.route, self._mission_problem = self.timing.route, ""
            except EdgecastError as error:
                self.route, self.timing, self._mission_problem = None, None, str(error)
        self._follow_return(sample, airborne)

    @property
    def problem(self) -> str:
        if self._observed_s - self._diverged_s < DISTRUST_S:
            return "the position estimate has diverged"
        if self.here is None:
            return "no position, so no trip home"
        return self._mission_problem or ("" if self.home else "home is not known, so no trip home")

    @property
    def motion(self) -> Motion | None:
        return self._motion(self.home, self.here) if self.home and self.here else None

    def path(self, now: Motion, ahead_s: Floats) -> Path:
        """Here at first, then on the route if there is one, and otherwise on at the present velocity."""
        if self.home and self.route and self.route.end_s > self._observed_s and ahead_s[1] > 0:
            east_m, north_m, up_m = self.route.position_m(self._observed_s + ahead_s)
            place_m = east_m + 1j * north_m - complex(*self.route.frame.to_metres(*self.home.position[:2]))
            velocity_m_s = np.diff(place_m, prepend=0) / ahead_s[1]
            place_m[0], up_m[0], velocity_m_s[0] = now.place_m, now.up_m, now.velocity_m_s
            return Path(ahead_s, place_m, up_m, velocity_m_s)
        onward_m_s = np.array(now.velocity_m_s if abs(now.velocity_m_s) > HOVERING_M_S else 0j)
        return Path(ahead_s, now.place_m + onward_m_s * ahead_s, np.array(now.up_m), onward_m_s)

    def route_lands_after(self, time_s: float) -> bool:
        """Whether there is route left to fly, and it ends on the ground."""
        route = self.route
        return route is not None and route.end_s > time_s and route.position_m(route.time_s[-1:])[2, 0] < GROUND_M

    def _motion(self, home: Home, here: Position) -> Motion:
        place_m = complex(*LocalFrame(home.latitude, home.longitude).to_metres(*here[:2]))
        return Motion(place_m, here.altitude_m, self._velocity_m_s, self._climb_m_s)

    def _locate(self, sample: Sample) -> None:
        now_s, position = sample.time_s, _position(sample)
        velocity = [sample.velocity_east_m_s, sample.velocity_north_m_s, sample.velocity_up_m_s]
        if position and self._fix:
            then_s, before = self._fix
            moved_m = *LocalFrame(*before[:2]).to_metres(*position[:2]), position[2] - before[2]
            if math.hypot(*moved_m) > MAX_SPEED_M_S * (now_s - then_s) + FIX_JITTER_M:
                self._diverged_s = now_s
            between_fixes = [metres / max(now_s - then_s, 0.5) for metres in moved_m]
            velocity = [ours if its is None else its for its, ours in zip(velocity, between_fixes, strict=True)]
        east, north, up = (speed if speed and not math.isnan(speed) else 0.0 for speed in velocity)
        if math.hypot(east, north, up) > MAX_SPEED_M_S:
            self._diverged_s = now_s
        self._velocity_m_s, self._climb_m_s = complex(east, north), up
        if position:
            self._fix = now_s, position
        trusted = self._fix and now_s - self._fix[0] <= FIX_LIFETIME_S and now_s - self._diverged_s >= DISTRUST_S
        self.here = self._fix[1] if self._fix and trusted else None

    def _follow(self, mission: Mission, here: Position, is_flying_it: bool) -> Timing:
        home, planned = self.home or mission.planned_home, mission.planned_home
        if home is None:
            raise EdgecastError("home is not known, so no trip home and no mission")
        if home.altitude_amsl_m is None and planned:
            home = Home(home.latitude, home.longitude, planned.altitude_amsl_m)
        if _has_moved(self._unrolled_for, home):
            earlier, self._follower, self._unrolled_for = self._follower, None, home
            # The pace corrects an assumed speed, so it must not also have given way to what was flown.
            handling = replace(self.handling, return_speed_m_s=self._stated.handling.return_speed_m_s)
            self._follower = MissionFollower(Legs(home, unroll(mission, home, handling), handling), earlier)
        if self._follower is None:  # unrolling failed for this home, and would again
            raise EdgecastError(self._mission_problem)
        if self._reported_seq is not None:
            self._follower.report(self._reported_seq)
        now = self._motion(self._unrolled_for or home, here)
        return self._follower.time_from(now, self._observed_s, self.wind, is_flying_it)

    def _follow_return(self, sample: Sample, airborne: bool) -> None:
        mode, now = sample.flight_mode, self.motion
        if mode == "mission" and self._follower:  # a mission's own return or last landing does not change the mode
            if self._follower.target.command is Command.RETURN_TO_LAUNCH:
                mode = "return"
            elif self._follower.is_coming_down:
                mode = "land"
        if now is None or not airborne or mode not in ("return", "land"):
            self.returning = None
            return
        self.returning = self.returning or ReturnProgress(self.handling, now, sample.time_s)
        self.returning.update(now, sample.time_s, sample.power_w, is_landing=mode == "land")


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
