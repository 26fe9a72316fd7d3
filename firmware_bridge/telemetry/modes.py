"""Each autopilot's flight modes, as the few that change an estimate, and the kinds of vehicle that have wings."""

import re
from functools import lru_cache

from ...edge.drone.sample import FlightMode

WINGED = "the vehicle has wings, and edgecast's models are for multirotors"
WINGED_TYPES = frozenset({1, 16, *range(19, 26), 28})  # of MAV_TYPE

_COPTER: dict[int, FlightMode] = {3: "mission", 6: "return", 21: "return", 27: "return", 9: "land"}
_PLANE: dict[int, FlightMode] = {10: "mission", 11: "return", 21: "return", 20: "land"}
_PX4_AUTO = 4
_PX4_SUB_MODES: dict[int, FlightMode] = {4: "mission", 5: "return", 6: "land", 9: "land"}
_PX4_STATES: dict[int, FlightMode] = {3: "mission", 5: "return", 12: "land", 18: "land", 20: "land"}
_NAMES: dict[FlightMode, tuple[str, ...]] = {
    "mission": ("mission", "auto", "wp", "waypoint", "navigo"),
    "return": ("return", "rtl", "rth", "srtl", "smartrtl", "autortl", "gohome"),
    "land": ("land", "landing", "autolanding", "confirmlanding", "forcelanding"),
}
_ONLY_WITH_WINGS = ("manu", "fbwa", "fbwb", "crus", "qhov", "qlot")  # as INAV and ArduPlane tell a radio


def ardupilot_mode(number: int, has_wings: bool = False) -> FlightMode:
    return (_PLANE if has_wings else _COPTER).get(number, "other")


def px4_mode(custom_mode: int) -> FlightMode:
    """From a heartbeat."""
    return _PX4_SUB_MODES.get(custom_mode >> 24, "other") if custom_mode >> 16 & 0xFF == _PX4_AUTO else "other"


def px4_state(nav_state: int) -> FlightMode:
    """From a log."""
    return _PX4_STATES.get(nav_state, "other")


@lru_cache(maxsize=256)
def named_mode(name: str) -> FlightMode:
    """From a text log."""
    return next((mode for mode, names in _NAMES.items() if _letters(name) in names), "other")


@lru_cache(maxsize=256)
def needs_wings(mode_name: str) -> bool:
    return _letters(mode_name) in _ONLY_WITH_WINGS


def _letters(name: str) -> str:
    return re.sub("[^a-z]", "", name.lower())
