"""Before take-off: does the route fit the pack?"""

from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Literal

import numpy as np

from ..arrays import Floats
from ..errors import EdgecastError
from ..model import Model
from .battery.endurance import Endurance
from .battery.memory import VehicleMemory
from .battery.pack import Usable
from .facts import Fact
from .navigation.handling import Handling, read_handling
from .navigation.homing.reach import Path, RangeRing, Reach, range_ring
from .navigation.homing.trip import ReturnTrip
from .navigation.mission import Mission
from .navigation.mission_timing import Legs, Timing
from .navigation.moves import Motion
from .navigation.navigator import GROUND_M
from .navigation.route import Route
from .navigation.waypoints import planned_speed_m_s, unroll
from .navigation.wind import Wind, WindEstimator, blowing_from
from .parameters import Parameters
from .power.air_curve import AirCurve, energy_along
from .power.forecaster import PowerForecaster
from .sample import MAX_SPEED_M_S
from .settings import DroneSettings

Verdict = Literal["fits", "tight", "too_long"]
_COURSE_POINTS = 200  # besides the route's own


@dataclass(frozen=True)
class PlannedLeg:
    to: str
    distance_m: float
    duration_s: float
    altitude_m: float
    energy_wh: float
    remaining_wh: float  # at its end; negative once the pack is past its landing voltage
    return_wh: float  # from its end, with the reserve


@dataclass(frozen=True)
class Course:
    """The plan moment by moment, for maps and plots."""

    route: Route
    time_s: Floats
    remaining_wh: Floats
    remaining_wh_low: Floats
    return_wh: Floats
    no_return: tuple[float, float, float] | None  # the time, latitude and longitude at which it would be told to turn
    ring: RangeRing  # at take-off
    wind_m_s: float | None
    wind_from_deg: float | None


@dataclass(frozen=True)
class FlightPlan:
    """`fits` holds at the bad end of both bands; `tight` only at their middles."""

    verdict: Verdict
    duration_s: float
    hover_w: float
    route_wh: float
    route_wh_low: float
    route_wh_high: float
    after_route_wh: float  # the reserve, and the trip home if the route ends in the air
    usable_wh: float
    usable_wh_low: float
    legs: tuple[PlannedLeg, ...]
    settings: dict[str, Fact[float]]
    warnings: tuple[str, ...]
    course: Course = field(repr=False, compare=False)


def plan_flight(
    model: Model,
    plan: Route | Mission,
    settings: DroneSettings,
    charge: float = 1.0,
    *,
    memory: VehicleMemory | None = None,
    parameters: Parameters | None = None,
    wind_m_s: float = 0.0,
    wind_from_deg: float = 0.0,
) -> FlightPlan:
    """From a pack that holds `charge` of its capacity. The route's first point is home."""
    parameters = parameters or Parameters(plan.autopilot if isinstance(plan, Mission) else None)
    handling, facts, warnings = read_handling(settings, parameters)
    if isinstance(plan, Mission) and (planned_m_s := planned_speed_m_s(plan, handling)):
        facts = {**facts, "cruise_speed_m_s": Fact(planned_m_s, "stated", "the plan")}
    endurance = Endurance(model, settings, memory)
    endurance.set_parameters(parameters)
    usable, power = endurance.before_flight(charge), endurance.power
    air = WindEstimator(endurance.remembered_drag)
    wind = _forecast(air, handling, wind_m_s, wind_from_deg)
    power_at = AirCurve(power.power_at).power_in(wind)
    trip = ReturnTrip(handling, wind, power_at, settings.reserve_s)
    timing, names = _numbered(plan) if isinstance(plan, Route) else _timed(plan, handling, wind)
    route = timing.route

    energy = power.route_energy(route, route.start_s)
    shares_wh = energy_along(route, power_at, wind.toward_m_s)
    wind_factor = float(shares_wh[-1] / energy_along(route, power_at, 0j)[-1])
    route_wh = energy.wh * wind_factor
    low_wh, high_wh = timing.widened(route_wh, energy.low_wh * wind_factor, energy.high_wh * wind_factor)
    course = _course(route, shares_wh * route_wh / shares_wh[-1], trip, usable)
    legs = _legs(course, names, timing.ends_s)

    after_wh = trip.reserve_wh if legs[-1].altitude_m < GROUND_M else legs[-1].return_wh
    verdict: Verdict = "tight" if route_wh + after_wh <= usable.likely_wh and not wind.leaves_no_way else "too_long"
    return FlightPlan(
        verdict="fits" if high_wh + after_wh <= usable.low_wh and not wind.problem else verdict,
        duration_s=route.end_s - route.start_s,
        hover_w=power.power_at(0.0),
        route_wh=route_wh,
        route_wh_low=low_wh,
        route_wh_high=high_wh,
        after_route_wh=after_wh,
        usable_wh=usable.likely_wh,
        usable_wh_low=usable.low_wh,
        legs=legs,
        settings={**facts, "top_airspeed_m_s": air.top_airspeed(handling), "hover_w": _hover(settings, power)},
        warnings=tuple(filter(None, [*warnings, *endurance.warnings, wind.problem])),
        course=course,
    )


def _forecast(air: WindEstimator, handling: Handling, speed_m_s: float, from_deg: float) -> Wind:
    if not (0 <= speed_m_s < MAX_SPEED_M_S and abs(from_deg) <= 360):
        raise EdgecastError(f"a wind of {speed_m_s:g} m/s from {from_deg:g} degrees is out of range")
    air.report(blowing_from(from_deg, speed_m_s))
    wind = air.wind(handling)
    return wind if speed_m_s else replace(wind, cautious_m_s=0.0)


def _hover(settings: DroneSettings, power: PowerForecaster) -> Fact[float]:
    if settings.hover_w:
        return Fact(settings.hover_w, "given", "--hover-w")
    return Fact(power.power_at(0.0), "remembered" if power.remembered else "assumed")


def _numbered(route: Route) -> tuple[Timing, list[str]]:
    names = [f"waypoint {number}" for number in range(2, len(route.time_s) + 1)]
    return Timing(route, route.time_s[1:], 0.0, 0.0), names


def _timed(mission: Mission, handling: Handling, wind: Wind) -> tuple[Timing, list[str]]:
    home = mission.likely_home()
    waypoints = unroll(mission, home, handling)
    names = [f"{waypoint.seq} {waypoint.command.name.lower().replace('_', ' ')}" for waypoint in waypoints]
    try:
        return Legs(home, waypoints, handling).time(wind), names
    except EdgecastError as error:  # against such a wind, any mission outlasts what a route may
        raise EdgecastError(wind.problem or str(error)) from error


def _course(route: Route, used_wh: Floats, trip: ReturnTrip, usable: Usable) -> Course:
    time_s = np.union1d(route.time_s, np.linspace(route.start_s, route.end_s, _COURSE_POINTS))
    used_wh = np.interp(time_s, route.time_s, used_wh)
    east_m, north_m, up_m = route.position_m(time_s)
    reach = Reach(trip, Path(time_s, east_m + 1j * north_m, up_m, np.array(0j)), used_wh)
    turn_s, no_return = float(reach.safe_turn_s(usable.likely_wh, usable.low_wh)), None
    if trip.wind.leaves_no_way:
        turn_s = route.start_s
    if turn_s < route.end_s:
        no_return = turn_s, *route.frame.to_degrees(*route.position_m(np.array([turn_s]))[:2, 0].tolist())
    aloft = Motion(0j, float(up_m.max()))
    climb_wh = trip.climb_wh(aloft.up_m)
    ring = range_ring(trip, aloft, route.frame, usable.likely_wh - climb_wh, usable.low_wh - climb_wh, route.start_s)
    wind = (trip.wind.speed_m_s, trip.wind.from_deg) if trip.wind.toward_m_s else (None, None)
    remaining_wh = usable.likely_wh - used_wh, usable.low_wh - used_wh
    return Course(route, time_s, *remaining_wh, reach.return_wh, no_return, ring, *wind)


def _legs(course: Course, names: list[str], ends_s: Floats) -> tuple[PlannedLeg, ...]:
    """One for each item that is flown, though it may be several waypoints."""
    east_m, north_m, up_m = course.route.position_m(course.time_s)
    across_m = np.hypot(np.diff(east_m), np.diff(north_m))
    legs, start = [], 0
    for name, parts in groupby(zip(names, ends_s.tolist(), strict=True), lambda part: part[0]):
        end = int(np.searchsorted(course.time_s, list(parts)[-1][1]))
        legs.append(
            PlannedLeg(
                to=name,
                distance_m=float(across_m[start:end].sum()),
                duration_s=float(course.time_s[end] - course.time_s[start]),
                altitude_m=float(up_m[end]),
                energy_wh=float(course.remaining_wh[start] - course.remaining_wh[end]),
                remaining_wh=float(course.remaining_wh[end]),
                return_wh=float(course.return_wh[end]),
            )
        )
        start = end
    return tuple(legs)
