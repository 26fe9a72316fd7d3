"""An autopilot's mission, unrolled into the points that it flies through."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, NamedTuple

from ...errors import EdgecastError
from .handling import Handling

MAX_MISSION_STEPS = 10_000  # items flown, counting each repeat of a loop
SLOW_LANDING_M = 10.0
_SEA_LEVEL_FRAMES = (0, 5)
_GROUND_FRAMES = (3, 6, 10, 11)  # above home, or above terrain that is taken to be level


class Command(IntEnum):
    """The MAV_CMD values that change where or how fast the vehicle flies. Others cost no time."""

    WAYPOINT = 16
    LOITER_UNLIMITED = 17
    LOITER_TURNS = 18
    LOITER_TIME = 19
    RETURN_TO_LAUNCH = 20
    LAND = 21
    TAKEOFF = 22
    LOITER_TO_ALTITUDE = 31
    SPLINE_WAYPOINT = 82
    DELAY = 93
    JUMP = 177
    CHANGE_SPEED = 178
    JUMP_TAG = 600
    JUMP_TO_TAG = 601


_KNOWN_COMMANDS = frozenset(Command)
_LAST_NAVIGATION_COMMAND = 95
_CAMERA_COMMANDS = (80,)  # NAV_ROI is numbered among the navigation commands, but only points the camera


class Position(NamedTuple):
    latitude: float
    longitude: float
    altitude_m: float  # above the take-off point


@dataclass(frozen=True)
class Home:
    latitude: float
    longitude: float
    altitude_amsl_m: float | None = None

    @property
    def position(self) -> Position:
        return Position(self.latitude, self.longitude, 0.0)

    def __post_init__(self) -> None:
        if not (abs(self.latitude) <= 90 and abs(self.longitude) <= 180):
            raise EdgecastError(f"home at {self.latitude}, {self.longitude} is out of range: give it in degrees")


@dataclass(frozen=True, kw_only=True)
class MissionItem:
    """MAVLink's MISSION_ITEM, in degrees and metres. Latitude and longitude of 0 or NaN mean "here"."""

    seq: int
    command: int
    frame: int = 3
    params: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    latitude: float = 0.0
    longitude: float = 0.0
    altitude_m: float = 0.0

    def param(self, number: int) -> float:
        value = self.params[number - 1]
        return value if math.isfinite(value) else 0.0

    @property
    def has_position(self) -> bool:
        return abs(self.latitude) + abs(self.longitude) > 0


@dataclass(frozen=True)
class Mission:
    items: Sequence[MissionItem]
    planned_home: Home | None = None  # stands in until the real one is known
    speed_m_s: float | None = None  # the planner's usual speed; the operator's setting comes first

    def likely_home(self) -> Home:
        """The planned home, or else the first place that the mission names."""
        placed = (
            Home(item.latitude, item.longitude)
            for item in self.items
            if item.has_position and item.command in _KNOWN_COMMANDS
        )
        home = self.planned_home or next(placed, None)
        if home is None:
            raise EdgecastError("the mission has no home and no item with a position")
        return home

    def check(self) -> None:
        """Refuse a mission that could not be flown from any home."""
        unroll(self, Home(0.0, 0.0, 0.0), Handling())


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


def unroll(mission: Mission, home: Home, settings: Handling) -> list[Waypoint]:
    """The waypoints from home onward, with loops repeated. A loiter with no end ends the mission."""
    usual_m_s = (
        settings.cruise_speed_m_s if settings.cruise_speed_is_known else mission.speed_m_s or settings.cruise_speed_m_s
    )
    start = home.position
    last = usual = Waypoint(0, Command.WAYPOINT, start, usual_m_s, settings.climb_speed_m_s, settings.descent_speed_m_s)
    waypoints: list[Waypoint] = []
    for item in _in_flying_order(mission.items):
        command = Command(item.command)
        if command is Command.CHANGE_SPEED:
            last = _with_speed(last, item, usual)
            continue
        template = replace(last, seq=item.seq, command=command)
        if command in (Command.LAND, Command.RETURN_TO_LAUNCH):
            waypoints += _landing(template, item, start, settings)
        else:
            target = _target(item, last.position, home)
            waypoints.append(replace(template, position=target, hold_s=_hold_s(item, last.speed_m_s)))
        last = replace(last, position=waypoints[-1].position)
        if command in (Command.LOITER_UNLIMITED, Command.RETURN_TO_LAUNCH):
            break
    if not waypoints:
        raise EdgecastError("the mission has no waypoint")
    return waypoints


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
        elif item.command in _KNOWN_COMMANDS:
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


def _target(item: MissionItem, here: Position, home: Home) -> Position:
    if item.command == Command.DELAY:
        return here
    place = here if item.command == Command.TAKEOFF else _over(item, here)  # a multirotor climbs straight up
    if item.altitude_m == 0 or not math.isfinite(item.altitude_m):  # both mean "keep this height"
        return place
    if item.frame not in _SEA_LEVEL_FRAMES:
        return place._replace(altitude_m=item.altitude_m)
    if home.altitude_amsl_m is None:
        raise EdgecastError(f"mission item {item.seq} is above sea level, and the altitude of home is not known")
    return place._replace(altitude_m=item.altitude_m - home.altitude_amsl_m)


def _hold_s(item: MissionItem, speed_m_s: float) -> float:
    if item.command == Command.LOITER_TURNS:
        return abs(item.param(1) * 2 * math.pi * item.param(3)) / speed_m_s
    waits = item.command in (Command.WAYPOINT, Command.SPLINE_WAYPOINT, Command.LOITER_TIME, Command.DELAY)
    return max(item.param(1), 0.0) if waits else 0.0


def _landing(template: Waypoint, item: MissionItem, home: Position, settings: Handling) -> list[Waypoint]:
    """Fly over the spot, descend, and touch down slowly. A return climbs to its safe height first."""
    here = template.position
    if item.command == Command.RETURN_TO_LAUNCH:
        height_m = max(here.altitude_m, settings.return_altitude_m)
        path = [here._replace(altitude_m=height_m), home._replace(altitude_m=height_m)]
    else:
        path = [_over(item, here)]
    spot = path[-1]
    path.append(spot._replace(altitude_m=min(spot.altitude_m, SLOW_LANDING_M)))
    touchdown = replace(template, position=spot._replace(altitude_m=0.0), descent_m_s=settings.land_speed_m_s)
    return [*(replace(template, position=position) for position in path), touchdown]
