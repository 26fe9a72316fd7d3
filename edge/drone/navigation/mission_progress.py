"""Following the vehicle along a mission's waypoints."""

import math

from .mission_timing import PACE_SD, Legs, Timing, band
from .moves import Motion
from .waypoints import LANDINGS, Waypoint
from .wind import Wind

ARRIVAL_RADIUS_M = 3.0
ARRIVAL_HEIGHT_M = 1.5
CORRIDOR_M = 15.0  # how wide of a waypoint a vehicle may cut the corner
MAX_LATENESS_S = 1.0
PACE_MEMORY_S = 300.0
PACE_PRIOR_S, UNKNOWN_PACE_PRIOR_S = 120.0, 10.0  # of flight that the expected pace counts for
MAX_PACE = 3.0
PAUSED_M_S = 0.3
_LONGEST_STEP_S = 3.0


class MissionFollower:
    """Keeps a timed route from the vehicle through the waypoints that are left, at the pace seen so far.

    Progress is read from the vehicle's position. Once the autopilot reports its item, only it moves between items.
    """

    def __init__(self, legs: Legs, resuming: "MissionFollower | None" = None) -> None:
        """`resuming` followed the same mission before home moved or a parameter changed."""
        self._legs, self._waypoints = legs, legs.waypoints
        self._next: int = min(resuming._next, len(legs.waypoints) - 1) if resuming else 0
        self._reported = False
        self._arrived_s: float | None = None
        self._timing: Timing | None = None
        self._before: tuple[float, Motion, int] | None = None
        self._taken_s: float = resuming._taken_s if resuming else 0.0
        self._expected_s: float = resuming._expected_s if resuming else 0.0

    @property
    def target(self) -> Waypoint:
        return self._waypoints[self._next]

    @property
    def on_last_leg(self) -> bool:
        return self._next + 1 == len(self._waypoints)

    @property
    def is_coming_down(self) -> bool:
        """On either stage of the descent that ends the mission."""
        return self.target.command in LANDINGS and self._next + 2 >= len(self._waypoints)

    def report(self, seq: int) -> None:
        """The autopilot is on item `seq`. In a loop, that is taken as the next time the item comes up."""
        self._reported = True
        known = {waypoint.seq for waypoint in self._waypoints}
        seq = min((later for later in known if later >= seq), default=max(known))  # it may name a DO_ item
        if seq != self.target.seq:
            matches = [index for index, waypoint in enumerate(self._waypoints) if waypoint.seq == seq]
            self._head_for(next((index for index in matches if index > self._next), matches[0]))

    def time_from(self, now: Motion, time_s: float, wind: Wind, is_flying_it: bool) -> Timing:
        while self._is_done_with_waypoint(now, time_s) and self._may_advance():
            self._head_for(self._next + 1)
        if is_flying_it:
            self._watch_pace(now, time_s, wind)
        legs, rest = self._legs, slice(self._next, None)
        prior_s = PACE_PRIOR_S if legs.handling.cruise_speed_is_known else UNKNOWN_PACE_PRIOR_S
        pace = (self._taken_s + prior_s) / (max(self._expected_s, 0.0) + prior_s)
        pace = min(max(pace, 1 / MAX_PACE), MAX_PACE)
        moving_s, adverse_s = (legs.moving_s(now, rest, wind, extra, pace) for extra in wind.allowances_m_s)
        hold_s = legs.hold_s[rest].copy()
        if self._arrived_s is not None:
            hold_s[0] = max(hold_s[0] - (time_s - self._arrived_s), 0.0)
        ends_s = time_s + (moving_s + hold_s).cumsum()
        if self._timing and abs(ends_s - self._timing.ends_s).max() <= MAX_LATENESS_S:
            route, ends_s = self._timing.route, self._timing.ends_s  # a new route costs a new forecast
        else:
            route, ends_s = legs.route(now, time_s, rest, moving_s, hold_s)
        pace_sd = max(legs.pace_sd * prior_s / (prior_s + self._taken_s), PACE_SD)
        self._timing = Timing(route, ends_s, *band(moving_s, adverse_s, hold_s, pace_sd))
        return self._timing

    def _watch_pace(self, now: Motion, time_s: float, wind: Wind) -> None:
        """Set the time that has passed against how much nearer the waypoint has come, by the same wind's timing."""
        before, self._before = self._before, (time_s, now, self._next)
        is_holding = self._arrived_s is not None and self.target.hold_s
        if before is None or abs(now.velocity_m_s) < PAUSED_M_S or is_holding:
            return
        then_s, then, was_next = before
        passed = self._next - was_next
        if passed not in (0, 1) or time_s - then_s > _LONGEST_STEP_S or (passed and self._legs.hold_s[was_next]):
            return
        expected_s = self._legs.moving_s(then, slice(was_next, self._next + 2), wind)[: passed + 1].sum()
        expected_s -= self._legs.moving_s(now, slice(self._next, self._next + 2), wind)[0]
        if abs(expected_s) < 3 * MAX_PACE * (time_s - then_s):  # or else a waypoint was skipped
            kept = math.exp((then_s - time_s) / PACE_MEMORY_S)
            self._taken_s = kept * self._taken_s + time_s - then_s
            self._expected_s = kept * self._expected_s + float(expected_s)

    def _head_for(self, index: int) -> None:
        self._next, self._arrived_s, self._timing = index, None, None

    def _may_advance(self) -> bool:
        if self.on_last_leg:
            return False
        return not self._reported or self._waypoints[self._next + 1].seq == self.target.seq

    def _is_done_with_waypoint(self, now: Motion, time_s: float) -> bool:
        if self._arrived_s is None and self._has_reached(now):
            self._arrived_s = time_s
        return self._arrived_s is not None and time_s - self._arrived_s >= self.target.hold_s

    def _has_reached(self, now: Motion) -> bool:
        places_m, heights_m, index = self._legs.place_m, self._legs.up_m, self._next
        previous_m, previous_up_m = (places_m[index - 1], heights_m[index - 1]) if index else (0j, 0.0)
        target_m, following_m = places_m[index], places_m[min(index + 1, len(places_m) - 1)]
        leg_m, miss_m = target_m - previous_m, target_m - now.place_m
        if abs(leg_m) <= ARRIVAL_RADIUS_M:  # straight up or down, so only the height counts
            rise_m = heights_m[index] - previous_up_m
            return not rise_m or bool((heights_m[index] - now.up_m) * math.copysign(1.0, rise_m) <= ARRIVAL_HEIGHT_M)
        passed = (miss_m * leg_m.conjugate()).real <= 0
        on_next_leg = _off_leg_m(now.place_m, target_m, following_m) < _off_leg_m(now.place_m, previous_m, target_m) - 1
        return bool(abs(miss_m) <= ARRIVAL_RADIUS_M or (abs(miss_m) <= CORRIDOR_M and (passed or on_next_leg)))


def _off_leg_m(point_m: complex, start_m: complex, end_m: complex) -> float:
    leg_m, from_start_m = end_m - start_m, point_m - start_m
    along = (from_start_m * leg_m.conjugate()).real / max(abs(leg_m) ** 2, 1e-9)
    return abs(from_start_m - min(max(along, 0.0), 1.0) * leg_m)
