"""An autopilot's mission, and the places that it speaks of."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from ...errors import EdgecastError
from ..parameters import Autopilot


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
    VTOL_TAKEOFF = 84
    VTOL_LAND = 85
    DELAY = 93
    PAYLOAD_PLACE = 94
    JUMP = 177
    CHANGE_SPEED = 178
    JUMP_TAG = 600
    JUMP_TO_TAG = 601
    ATTITUDE_TIME = 42703


KNOWN_COMMANDS = frozenset(Command)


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
        return self.command != Command.ATTITUDE_TIME and abs(self.latitude) + abs(self.longitude) > 0


@dataclass(frozen=True)
class Mission:
    items: Sequence[MissionItem]
    planned_home: Home | None = None  # stands in until the real one is known
    speed_m_s: float | None = None  # the planner's usual speed; a setting or a parameter comes first
    autopilot: Autopilot | None = None  # that it was planned for

    def likely_home(self) -> Home:
        """The planned home, or else the first place that the mission names."""
        placed = (
            Home(item.latitude, item.longitude)
            for item in self.items
            if item.has_position and item.command in KNOWN_COMMANDS
        )
        home = self.planned_home or next(placed, None)
        if home is None:
            raise EdgecastError("the mission has no home and no item with a position")
        return home
