"""A mission, unrolled into the points that this autopilot flies through."""

import cmath
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...errors import EdgecastError
from ..sample import MAX_SPEED_M_S
from .handling import Handling
from .mission import KNOWN_COMMANDS, Command, Home, Mission, MissionItem, Position
from .route import LocalFrame

MAX_MISSION_STEPS = 10_000  # items flown, counting each repeat of a loop
PAYLOAD_RELEASE_S = 4.0  # to feel the ground, and let go
_SEA_LEVEL_FRAMES = (0, 5)
_GROUND_FRAMES = (3, 6, 10, 11)  # above home, or above terrain that is taken to be level
_TAKEOFFS = (Command.TAKEOFF, Command.VTOL_TAKEOFF)
LANDINGS = (Command.LAND, Command.VTOL_LAND)
FLOWN_THROUGH = (Command.WAYPOINT, Command.SPLINE_WAYPOINT)  # it stops at the others
_WAITS = (*FLOWN_THROUGH, Command.LOITER_TIME, Command.DELAY, Command.ATTITUDE_TIME)
_NOT_FOR_PX4 = (Command.LOITER_TURNS, Command.SPLINE_WAYPOINT, Command.PAYLOAD_PLACE, Command.ATTITUDE_TIME)
_LAST_NAVIGATION_COMMAND = 95
_CAMERA_COMMANDS = (80,)  # NAV_ROI is numbered among the navigation commands, but only points the camera


@dataclass(frozen=True)
class Waypoint:
    """A point to reach, how fast to go there, and how long to stay. One item may give several."""

    seq: int
    command: Command
    position: Position
    speed_m_s: float
    climb_m_s: float
    descent_m_s: float
    hold_s: float = 0.0

    def at_height(self, altitude_m: float) -> "Waypoint":
        return replace(self, position=self.position._replace(altitude_m=altitude_m))


def planned_speed_m_s(mission: Mission, handling: Handling) -> float | None:
    """The planner's usual speed, unless a setting or a parameter gives the vehicle's own."""
    return None if handling.cruise_speed_is_known else mission.speed_m_s


def unroll(mission: Mission, home: Home, handling: Handling) -> list[Waypoint]:
    """The waypoints from home onward, with loops repeated. A loiter with no end ends the mission."""
    cruise_m_s = planned_speed_m_s(mission, handling) or handling.cruise_speed_m_s
    speeds_m_s = cruise_m_s, handling.climb_speed_m_s, handling.descent_speed_m_s
    last = usual = Waypoint(0, Command.WAYPOINT, home.position, *speeds_m_s)
    waypoints: list[Waypoint] = []
    for item in _in_flying_order(mission.items):
        command = Command(item.command)
        if command is Command.CHANGE_SPEED:
            last = _with_speed(last, item, usual)
            continue
        if waypoints and waypoints[-1].command in LANDINGS and not _flies_on(command, handling):
            break
        if handling.autopilot == "px4" and command in _NOT_FOR_PX4:
            raise EdgecastError(f"mission item {item.seq} has command {item.command}, which PX4 refuses: remove it")
        waypoints += _waypoints(item, replace(last, seq=item.seq, command=command), home, handling)
        last = replace(last, position=waypoints[-1].position)
        if command in (Command.LOITER_UNLIMITED, Command.RETURN_TO_LAUNCH):
            break
    if not waypoints:
        raise EdgecastError("the mission has no waypoint")
    return waypoints


def check_mission(mission: Mission) -> None:
    """Refuse a mission that could not be flown from any home."""
    unroll(mission, Home(0.0, 0.0, 0.0), Handling())


def _flies_on(command: Command, handling: Handling) -> bool:
    """After a landing. ArduPilot disarms, unless it is set not to and a take-off follows."""
    return handling.flies_on_after_landing and (handling.autopilot != "ardupilot" or command in _TAKEOFFS)


def _in_flying_order(items: Sequence[MissionItem]) -> Iterator[MissionItem]:
    index_of_seq = {item.seq: index for index, item in enumerate(items)}
    index_of_tag = {int(item.param(1)): index for index, item in enumerate(items) if item.command == Command.JUMP_TAG}
    jumps_taken: Counter[int] = Counter()
    index = steps = 0
    while index < len(items):
        item, index, steps = items[index], index + 1, steps + 1
        if steps > MAX_MISSION_STEPS:
            raise EdgecastError(f"the mission runs past {MAX_MISSION_STEPS} items: shorten it, or its DO_JUMP repeats")
        if item.command in (Command.JUMP, Command.JUMP_TO_TAG):
            targets = index_of_seq if item.command == Command.JUMP else index_of_tag
            if int(item.param(1)) not in targets:
                raise EdgecastError(f"mission item {item.seq} jumps to {item.param(1):g}, which is not in the mission")
            if item.param(2) < 0 or jumps_taken[item.seq] < item.param(2):
                jumps_taken[item.seq] += 1
                index = targets[int(item.param(1))]
        elif item.command in KNOWN_COMMANDS:
            if item.command != Command.JUMP_TAG:
                yield item
        elif item.command <= _LAST_NAVIGATION_COMMAND and item.command not in _CAMERA_COMMANDS:
            raise EdgecastError(
                f"mission item {item.seq} has command {item.command}, whose path is not known: remove it"
            )


def _with_speed(last: Waypoint, item: MissionItem, usual: Waypoint) -> Waypoint:
    name = {2: "climb_m_s", 3: "descent_m_s"}.get(int(item.param(1)), "speed_m_s")
    speed_m_s = getattr(usual, name) if item.param(2) == -2 else item.param(2)  # -2 restores, -1 keeps
    change: dict[str, Any] = {name: speed_m_s}
    return replace(last, **change) if speed_m_s > 0 else last


def _over(item: MissionItem, here: Position) -> Position:
    """The item's place on the map, at the present height."""
    if not item.has_position:
        return here
    if item.frame not in _SEA_LEVEL_FRAMES + _GROUND_FRAMES:
        raise EdgecastError(f"mission item {item.seq} is in frame {item.frame}: use latitude and longitude")
    if abs(item.latitude) > 90 or abs(item.longitude) > 180:
        raise EdgecastError(f"mission item {item.seq} has a latitude or longitude out of range")
    return Position(item.latitude, item.longitude, here.altitude_m)


def _height_m(item: MissionItem, here: Position, home: Home) -> float:
    if item.altitude_m == 0 or not math.isfinite(item.altitude_m):  # both mean "keep this height"
        return here.altitude_m
    if item.frame not in _SEA_LEVEL_FRAMES:
        return item.altitude_m
    if home.altitude_amsl_m is None:
        raise EdgecastError(f"mission item {item.seq} is above sea level, and the altitude of home is not known")
    return item.altitude_m - home.altitude_amsl_m


def _waypoints(item: MissionItem, start: Waypoint, home: Home, handling: Handling) -> list[Waypoint]:
    """What one item makes the vehicle do. `start` is where it is, with the speeds that are in force."""
    here, command = start.position, start.command
    hold_s = max(item.param(1), 0.0) if command in _WAITS else 0.0
    if command is Command.RETURN_TO_LAUNCH:
        return _return(start, home.position, handling)
    if command in LANDINGS:
        return _landing(replace(start, position=_over(item, here)), handling)
    if command is Command.DELAY:
        return [replace(start, hold_s=hold_s)]
    if command is Command.ATTITUDE_TIME:  # its fifth parameter is a rate of climb; where it drifts to is not known
        if not (hold_s and 0 < abs(item.latitude) < MAX_SPEED_M_S):
            return [replace(start, hold_s=hold_s)]
        start = replace(start, climb_m_s=abs(item.latitude), descent_m_s=abs(item.latitude))
        return [start.at_height(max(here.altitude_m + item.latitude * hold_s, 0.0))]
    height_m = _height_m(item, here, home)
    if command in _TAKEOFFS:
        flies_there = handling.autopilot == "px4" and item.has_position
        path = [here, _over(item, here)] if flies_there else [here]
        return [replace(start, position=place).at_height(height_m) for place in path]
    there = replace(start, position=_over(item, here), hold_s=hold_s).at_height(height_m)
    if command is Command.LOITER_TURNS:
        return [_circling(there, item, here, handling)]
    if command is Command.PAYLOAD_PLACE:
        lowest_m = max(height_m - item.param(1), 0.0) if item.param(1) > 0 else 0.0
        placing = replace(there, descent_m_s=handling.land_speed_m_s, hold_s=PAYLOAD_RELEASE_S)
        return [there, placing.at_height(lowest_m), there]
    return [there]


def _circling(centre: Waypoint, item: MissionItem, here: Position, handling: Handling) -> Waypoint:
    """It flies to the rim, and turns no faster than its rate, its speed and its acceleration allow."""
    radius_m, rate_rad_s = abs(item.param(3)), math.radians(handling.circle_rate_deg_s)
    if radius_m:
        rate_rad_s = min(rate_rad_s, centre.speed_m_s / radius_m, math.sqrt(handling.acceleration_m_s2 / 2 / radius_m))
    frame = LocalFrame(*centre.position[:2])
    rim_m = cmath.rect(radius_m, cmath.phase(complex(*frame.to_metres(*here[:2]))))
    rim = Position(*frame.to_degrees(rim_m.real, rim_m.imag), centre.position.altitude_m)
    return replace(centre, position=rim, hold_s=abs(item.param(1)) * math.tau / rate_rad_s)


def _return(start: Waypoint, home: Position, handling: Handling) -> list[Waypoint]:
    here = start.position
    distance_m = math.hypot(*LocalFrame(*home[:2]).to_metres(*here[:2]))
    height_m = float(handling.return_height_m(np.array(distance_m), np.array(here.altitude_m)))
    climbed = replace(start, speed_m_s=handling.return_speed_m_s, climb_m_s=handling.climb_speed_m_s)
    over_home = replace(climbed, position=home, hold_s=handling.return_wait_s)
    return [climbed.at_height(height_m), *_landing(over_home.at_height(height_m), handling)]


def _landing(over_spot: Waypoint, handling: Handling) -> list[Waypoint]:
    """Fly over the spot, descend, and touch down slowly."""
    fast = replace(over_spot, descent_m_s=handling.landing_descent_m_s, hold_s=0.0)
    slow = replace(fast, descent_m_s=handling.land_speed_m_s)
    return [over_spot, fast.at_height(min(fast.position.altitude_m, handling.slow_landing_m)), slow.at_height(0.0)]
