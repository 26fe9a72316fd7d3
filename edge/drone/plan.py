"""Before take-off: does the route fit the pack?"""

from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import numpy as np

from ..energy import cumulative_energy_wh
from ..model import Model
from .battery.endurance import Endurance
from .battery.memory import VehicleMemory
from .navigation.handling import Handling, read_handling
from .navigation.mission import Mission, unroll
from .navigation.mission_progress import route_along, timed_legs
from .navigation.navigator import GROUND_M
from .navigation.return_trip import ReturnTrip
from .navigation.route import Route
from .settings import DroneSettings

Verdict = Literal["fits", "tight", "too_long"]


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


def plan_flight(
    model: Model,
    plan: Route | Mission,
    settings: DroneSettings,
    charge: float = 1.0,
    *,
    memory: VehicleMemory | None = None,
) -> FlightPlan:
    """In still air, from a pack that holds `charge` of its capacity. The route's first point is home."""
    handling = read_handling(settings).handling
    route, stops = _numbered(plan) if isinstance(plan, Route) else _timed(plan, handling)
    endurance = Endurance(model, settings, memory)
    power = endurance.power
    energy, trip = power.route_energy(route, route.start_s), ReturnTrip(handling, settings.reserve_s, power.power_at)
    hover_w = power.power_at(0.0)
    usable = endurance.before_flight(charge)

    position_m = route.position_m(route.time_s)
    moves_m, durations_s = np.diff(position_m), np.diff(route.time_s)
    across_m = np.hypot(moves_m[0], moves_m[1])
    # The power curve shares the route's energy out among its legs.
    power_w = [0.0, *map(power.power_at, (across_m / durations_s).tolist(), (moves_m[2] / durations_s).tolist())]
    used_wh = cumulative_energy_wh(route.time_s, np.array(power_w))
    used_wh *= energy.wh / used_wh[-1]
    return_wh = trip.energy_wh(position_m)

    legs, start = [], 0
    for name, end_s in stops:
        end = int(np.searchsorted(route.time_s, end_s))
        legs.append(
            PlannedLeg(
                to=name,
                distance_m=float(across_m[start:end].sum()),
                duration_s=float(durations_s[start:end].sum()),
                altitude_m=float(position_m[2, end]),
                energy_wh=float(used_wh[end] - used_wh[start]),
                remaining_wh=usable.likely_wh - float(used_wh[end]),
                return_wh=float(return_wh[end]),
            )
        )
        start = end

    after_wh = trip.reserve_wh if legs[-1].altitude_m < GROUND_M else legs[-1].return_wh
    verdict: Verdict = "tight" if energy.wh + after_wh <= usable.likely_wh else "too_long"
    return FlightPlan(
        verdict="fits" if energy.high_wh + after_wh <= usable.low_wh else verdict,
        duration_s=route.end_s - route.start_s,
        hover_w=hover_w,
        route_wh=energy.wh,
        route_wh_low=energy.low_wh,
        route_wh_high=energy.high_wh,
        after_route_wh=after_wh,
        usable_wh=usable.likely_wh,
        usable_wh_low=usable.low_wh,
        legs=tuple(legs),
    )


def _numbered(route: Route) -> tuple[Route, list[tuple[str, float]]]:
    return route, [(f"waypoint {number}", end_s) for number, end_s in enumerate(route.time_s[1:].tolist(), 2)]


def _timed(mission: Mission, handling: Handling) -> tuple[Route, list[tuple[str, float]]]:
    """The mission as a route, with the name and the end time of each item that is flown."""
    home = mission.likely_home()
    start = home.position
    legs = list(timed_legs(start, 0.0, unroll(mission, home, handling)))
    items = groupby(legs, lambda leg: f"{leg.waypoint.seq} {leg.waypoint.command.name.lower().replace('_', ' ')}")
    return route_along(start, 0.0, legs), [(name, list(parts)[-1].end_s) for name, parts in items]
