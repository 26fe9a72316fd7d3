"""A simulated multirotor that steers for itself within a lean limit, so that wind can slow it or carry it away.

It shares no timing or drag code with the estimator, which it is there to test. It is no source of accuracy.
"""

import logging
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...edge.drone.navigation.handling import Handling
from ...edge.drone.navigation.mission import Home, Mission, MissionItem
from ...edge.drone.navigation.route import LocalFrame
from ...edge.drone.navigation.waypoints import unroll
from ...edge.drone.sample import FlightMode, Sample
from .multirotor import FIELD, GRAVITY_M_S2, Airframe, Pack, next_gust_m_s

log = logging.getLogger(__name__)

GROUND_S = 10.0
HOME = Home(FIELD.latitude, FIELD.longitude, 488.0)
SETUP = Handling(cruise_speed_m_s=10.0, return_speed_m_s=10.0, return_wait_s=5.0, lean_limit_deg=30.0)
OUTBOUND_HEIGHT_M = 40.0
_FAR_M = 100_000.0
_RESPONSE_S = 0.5  # of the velocity to what is asked of it
_FULL_WIND_M = 10.0  # it dies away towards the ground
_AT_HEIGHT_M = 0.3


@dataclass(frozen=True, kw_only=True)
class Conditions:
    wind_m_s: float = 0.0
    wind_from_deg: float = 270.0
    charge: float = 1.0
    airframe: Airframe = field(default_factory=Airframe)
    setup: Handling = SETUP  # how its autopilot is set
    seed: int = 0


@dataclass(frozen=True)
class _Goal:
    place_m: complex  # east + i north, from home
    height_m: float
    speed_m_s: float
    climb_m_s: float
    descent_m_s: float
    hold_s: float = 0.0
    item_index: int = 0


class GuidedFlight:
    """Read `samples` once. `turn_home` and `land` act on those still to come."""

    def __init__(self, home: Home, conditions: Conditions, items: Sequence[MissionItem] = ()) -> None:
        self.home, self.conditions, self.items = home, conditions, items
        self.mode: FlightMode = "mission" if items else "other"
        self.item_index = 0
        self.pack = Pack(conditions.airframe, conditions.charge)
        self._frame, self._setup = LocalFrame(home.latitude, home.longitude), conditions.setup
        self._goals: deque[_Goal] = deque()
        self._place_m = self._velocity_m_s = self._push_m_s2 = 0j
        self._height_m = self._climb_m_s = self._held_s = 0.0
        self._nose = 1j

    @classmethod
    def along(cls, mission: Mission, conditions: Conditions = Conditions()) -> "GuidedFlight":
        flight = cls(mission.likely_home(), conditions, mission.items)
        indexes = {item.seq: index for index, item in enumerate(mission.items)}
        for point in unroll(mission, flight.home, conditions.setup):
            latitude, longitude, height_m = point.position
            place_m = complex(*flight._frame.to_metres(latitude, longitude))
            speeds_m_s = point.speed_m_s, point.climb_m_s, point.descent_m_s
            flight._goals.append(_Goal(place_m, height_m, *speeds_m_s, point.hold_s, indexes[point.seq]))
        return flight

    @classmethod
    def straight_out(cls, course_deg: float, conditions: Conditions = Conditions()) -> "GuidedFlight":
        """As a pilot would fly it, with no mission, and on until told to turn."""
        flight, setup = cls(HOME, conditions), conditions.setup
        climb = _Goal(0j, OUTBOUND_HEIGHT_M, setup.cruise_speed_m_s, setup.climb_speed_m_s, setup.descent_speed_m_s)
        flight._goals += [climb, replace(climb, place_m=_FAR_M * _towards(course_deg))]
        return flight

    @property
    def from_home_m(self) -> float:
        return abs(self._place_m)

    def turn_home(self) -> None:
        if self.mode not in ("return", "land") and self._height_m > 0:
            climb = self._stop(max(self._height_m, self._setup.return_altitude_m))
            above_home = replace(climb, place_m=0j, hold_s=self._setup.return_wait_s)
            self.mode, self._goals = "return", deque([climb, above_home, *self._landing(above_home)])

    def land(self) -> None:
        if self.mode != "land" and self._height_m > 0:
            self.mode, self._goals = "land", deque(self._landing(self._stop(self._height_m)))

    def samples(self, rate_hz: float = 5.0) -> Iterator[Sample]:
        """From the ground to the ground, or until the pack is flat."""
        conditions, step_s, random = self.conditions, 1 / rate_hz, np.random.default_rng(self.conditions.seed)
        wind_m_s, gust_m_s = -conditions.wind_m_s * _towards(conditions.wind_from_deg), np.zeros(2)
        step, last_flown_s = 0, 0.0
        while (time_s := round(step * step_s, 6)) <= last_flown_s + GROUND_S:
            step, gust_m_s = step + 1, next_gust_m_s(gust_m_s, step_s, random)
            power_w, airborne = conditions.airframe.avionics_w, time_s >= GROUND_S and bool(self._goals)
            if airborne:
                blowing_m_s = (wind_m_s + complex(*gust_m_s)) * min(self._height_m / _FULL_WIND_M, 1.0)
                power_w, last_flown_s = self._fly(blowing_m_s, step_s), time_s
            else:
                self._velocity_m_s = self._push_m_s2 = 0j
                self._climb_m_s = 0.0
            voltage_v, current_a = self.pack.draw(power_w * (1 + random.normal(0, 0.02)), step_s)
            if self.pack.charge <= 0:
                log.warning("the simulated pack is flat at %.0f s", time_s)
                return
            yield self._sample(time_s, voltage_v, current_a, airborne)

    def _stop(self, height_m: float) -> _Goal:
        setup = self._setup
        braking_m = self._velocity_m_s * abs(self._velocity_m_s) / (2 * setup.acceleration_m_s2)
        speeds_m_s = setup.return_speed_m_s, setup.climb_speed_m_s, setup.descent_speed_m_s
        self._held_s = 0.0
        return _Goal(self._place_m + braking_m, height_m, *speeds_m_s, item_index=self.item_index)

    def _landing(self, above: _Goal) -> Iterable[_Goal]:
        low = replace(above, height_m=min(above.height_m, self._setup.slow_landing_m), hold_s=0.0)
        return low, replace(low, height_m=0.0, descent_m_s=self._setup.land_speed_m_s)

    def _fly(self, wind_m_s: complex, step_s: float) -> float:
        """One step towards the next goal. Returns the power that it takes."""
        goal, setup, airframe = self._goals[0], self._setup, self.conditions.airframe
        self.item_index, way_m = goal.item_index, goal.place_m - self._place_m
        braking_m_s = math.sqrt(setup.acceleration_m_s2 * abs(way_m))
        wanted_m_s = _at_most(way_m, min(goal.speed_m_s, braking_m_s))
        wanted_m_s2 = _at_most((wanted_m_s - self._velocity_m_s) / _RESPONSE_S, setup.acceleration_m_s2)
        air_m_s = self._velocity_m_s - wind_m_s
        drag_m_s2 = airframe.drag_per_s(abs(air_m_s)) * air_m_s
        self._push_m_s2 = _at_most(wanted_m_s2 + drag_m_s2, GRAVITY_M_S2 * math.tan(math.radians(setup.lean_limit_deg)))
        acceleration_m_s2 = self._push_m_s2 - drag_m_s2
        self._velocity_m_s += acceleration_m_s2 * step_s
        self._place_m += self._velocity_m_s * step_s
        self._climb_m_s = min(max((goal.height_m - self._height_m) / _RESPONSE_S, -goal.descent_m_s), goal.climb_m_s)
        self._height_m += self._climb_m_s * step_s
        if abs(way_m) > 5 * setup.waypoint_radius_m:
            self._nose = way_m / abs(way_m)
        self._advance(goal, step_s)
        return airframe.power_w(0.0, (air_m_s.real, air_m_s.imag, self._climb_m_s), abs(acceleration_m_s2))

    def _advance(self, goal: _Goal, step_s: float) -> None:
        """A change of height alone does not wait for the place, which the wind may not let it hold."""
        is_in_place = len(self._goals) > 1 and self.mode == "return" and goal.place_m != 0j
        is_there = (
            is_in_place or self.mode == "land" or abs(goal.place_m - self._place_m) < self._setup.waypoint_radius_m
        )
        if self._held_s or (is_there and abs(goal.height_m - self._height_m) < _AT_HEIGHT_M):
            self._held_s += step_s
        if self._held_s > goal.hold_s:
            self._held_s, self._height_m = 0.0, self._height_m if goal.height_m else 0.0
            self._goals.popleft()

    def _sample(self, time_s: float, voltage_v: float, current_a: float, airborne: bool) -> Sample:
        latitude, longitude = self._frame.to_degrees(self._place_m.real, self._place_m.imag)
        push_m_s2 = self._push_m_s2 / self._nose  # forward + i left
        pitch = -math.atan(push_m_s2.real / GRAVITY_M_S2)
        return Sample(
            time_s,
            voltage_v,
            current_a,
            latitude=latitude,
            longitude=longitude,
            altitude_m=self._height_m,
            velocity_east_m_s=self._velocity_m_s.real,
            velocity_north_m_s=self._velocity_m_s.imag,
            velocity_up_m_s=self._climb_m_s,
            battery_pct=100 * self.pack.charge,
            airborne=airborne,
            roll_deg=math.degrees(math.atan(-push_m_s2.imag * math.cos(pitch) / GRAVITY_M_S2)),
            pitch_deg=math.degrees(pitch),
            yaw_deg=math.degrees(math.atan2(self._nose.real, self._nose.imag)) % 360,
            flight_mode=self.mode,
        )


def _towards(bearing_deg: float) -> complex:
    return complex(math.sin(math.radians(bearing_deg)), math.cos(math.radians(bearing_deg)))


def _at_most(vector: complex, length: float) -> complex:
    return vector if abs(vector) <= length else vector * length / abs(vector)
