"""Putting a clock to a mission's waypoints, and following the vehicle along them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from .mission import Position, Waypoint
from .route import LocalFrame, Route

ACCELERATION_M_S2 = 2.5
ARRIVAL_RADIUS_M = 3.0
ARRIVAL_HEIGHT_M = 1.5
CORRIDOR_M = 15.0  # how wide of a waypoint a vehicle may cut the corner
MAX_LATENESS_S = 1.0
_SHORTEST_LEG_S = 0.01


@dataclass(frozen=True)
class Leg:
    waypoint: Waypoint
    distance_m: float
    arrival_s: float

    @property
    def end_s(self) -> float:
        return self.arrival_s + self.waypoint.hold_s


def timed_legs(start: Position, start_s: float, waypoints: Sequence[Waypoint]) -> Iterator[Leg]:
    here, clock_s, last_heading = start, start_s, None
    for waypoint in waypoints:
        east_m, north_m, up_m = _offset_m(here, waypoint.position)
        distance_m, heading = math.hypot(east_m, north_m), math.atan2(east_m, north_m)
        across_s = distance_m / waypoint.speed_m_s
        if distance_m > ARRIVAL_RADIUS_M:
            if last_heading is not None:  # turning back costs a full stop and start; going straight on, nothing
                across_s += waypoint.speed_m_s / ACCELERATION_M_S2 * abs(math.sin((heading - last_heading) / 2))
            last_heading = heading
        vertical_s = up_m / waypoint.climb_m_s if up_m > 0 else -up_m / waypoint.descent_m_s
        leg = Leg(waypoint, distance_m, clock_s + max(across_s, vertical_s, _SHORTEST_LEG_S))
        yield leg
        here, clock_s = waypoint.position, leg.end_s


def route_along(start: Position, start_s: float, legs: Sequence[Leg]) -> Route:
    points = [(start_s, *start)]
    for leg in legs:
        points += [(time_s, *leg.waypoint.position) for time_s in sorted({leg.arrival_s, leg.end_s})]
    return Route(points)


class MissionFollower:
    """Keeps a timed route from the vehicle through the waypoints that are left.

    Progress is read from the vehicle's position. Once the autopilot reports its item, only it moves between items.
    """

    def __init__(
        self, home: Position, waypoints: Sequence[Waypoint], resuming: "MissionFollower | None" = None
    ) -> None:
        """`resuming` followed the same mission before home moved."""
        self._home, self._waypoints = home, waypoints
        self._next: int = resuming._next if resuming else 0
        self._reported = False
        self._arrived_s: float | None = None
        self._route: Route | None = None
        self._planned_departure_s = 0.0

    @property
    def on_last_leg(self) -> bool:
        return self._next + 1 == len(self._waypoints)

    def report(self, seq: int) -> None:
        """The autopilot is on item `seq`. In a loop, that is taken as the next time the item comes up."""
        self._reported = True
        known = {waypoint.seq for waypoint in self._waypoints}
        seq = min((later for later in known if later >= seq), default=max(known))  # it may name a DO_ item
        if seq != self._waypoints[self._next].seq:
            matches = [index for index, waypoint in enumerate(self._waypoints) if waypoint.seq == seq]
            self._head_for(next((index for index in matches if index > self._next), matches[0]))

    def route_from(self, here: Position, time_s: float) -> Route:
        while self._is_done_with_waypoint(here, time_s) and self._may_advance():
            self._head_for(self._next + 1)
        target = self._waypoints[self._next]
        held_s = 0.0 if self._arrived_s is None else min(time_s - self._arrived_s, target.hold_s)
        target = replace(target, hold_s=target.hold_s - held_s)
        departure_s = next(timed_legs(here, time_s, [target])).end_s
        if self._route is None or abs(departure_s - self._planned_departure_s) > MAX_LATENESS_S:
            legs = list(timed_legs(here, time_s, [target, *self._waypoints[self._next + 1 :]]))
            self._route, self._planned_departure_s = route_along(here, time_s, legs), departure_s
        return self._route

    def _head_for(self, index: int) -> None:
        self._next, self._arrived_s, self._route = index, None, None

    def _may_advance(self) -> bool:
        if self.on_last_leg:
            return False
        return not self._reported or self._waypoints[self._next + 1].seq == self._waypoints[self._next].seq

    def _is_done_with_waypoint(self, here: Position, time_s: float) -> bool:
        if self._arrived_s is None and self._has_reached(here):
            self._arrived_s = time_s
        return self._arrived_s is not None and time_s - self._arrived_s >= self._waypoints[self._next].hold_s

    def _has_reached(self, here: Position) -> bool:
        target = self._waypoints[self._next].position
        previous = self._waypoints[self._next - 1].position if self._next else self._home
        leg_east_m, leg_north_m, leg_up_m = _offset_m(previous, target)
        east_m, north_m, up_m = _offset_m(here, target)
        miss_m = math.hypot(east_m, north_m)
        if math.hypot(leg_east_m, leg_north_m) <= ARRIVAL_RADIUS_M:  # straight up or down, so only the height counts
            return up_m * math.copysign(1.0, leg_up_m) <= ARRIVAL_HEIGHT_M
        following = self._waypoints[min(self._next + 1, len(self._waypoints) - 1)].position
        passed = east_m * leg_east_m + north_m * leg_north_m <= 0
        on_next_leg = _distance_to_leg_m(here, target, following) < _distance_to_leg_m(here, previous, target) - 1.0
        return miss_m <= ARRIVAL_RADIUS_M or (miss_m <= CORRIDOR_M and (passed or on_next_leg))


def _offset_m(start: Position, end: Position) -> tuple[float, float, float]:
    east_m, north_m = LocalFrame(start.latitude, start.longitude).to_metres(end.latitude, end.longitude)
    return east_m, north_m, end.altitude_m - start.altitude_m


def _distance_to_leg_m(point: Position, start: Position, end: Position) -> float:
    east_m, north_m, _ = _offset_m(start, point)
    leg_east_m, leg_north_m, _ = _offset_m(start, end)
    along = (east_m * leg_east_m + north_m * leg_north_m) / max(leg_east_m**2 + leg_north_m**2, 1e-9)
    along = min(max(along, 0.0), 1.0)
    return math.hypot(east_m - along * leg_east_m, north_m - along * leg_north_m)
