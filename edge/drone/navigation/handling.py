"""How the autopilot flies: its speeds, limits and way home, from the operator's settings and its own parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats
from ..facts import Fact
from ..parameters import Autopilot, Parameters
from ..settings import DroneSettings


@dataclass(frozen=True, kw_only=True)
class Handling:
    """The defaults are for an autopilot that is not known."""

    cruise_speed_m_s: float = 5.0
    return_speed_m_s: float = 5.0
    climb_speed_m_s: float = 2.5
    descent_speed_m_s: float = 1.5
    acceleration_m_s2: float = 2.5
    vertical_acceleration_m_s2: float = 2.0
    jerk_m_s3: float = 4.0
    waypoint_radius_m: float = 2.0
    lean_limit_deg: float = 35.0
    circle_rate_deg_s: float = 20.0
    return_altitude_m: float = 30.0
    return_climb_m: float = 0.0  # at least this much, from any height
    cone_slope: float = 0.0  # near home it climbs only this many metres for each metre away
    cone_radius_m: float = 5.0  # how near that is
    return_wait_s: float = 0.0
    landing_descent_m_s: float = 1.5  # down to `slow_landing_m`
    slow_landing_m: float = 10.0
    land_speed_m_s: float = 0.7
    autopilot: Autopilot | None = None
    cruise_speed_is_known: bool = False
    flies_on_after_landing: bool = True  # in mid-mission
    detour: str = ""  # what may take a return elsewhere than home
    detour_may_be_longer: bool = False

    def return_height_m(self, distance_m: Floats, up_m: Floats) -> Floats:
        """The height of a return that starts this far from home, and this high."""
        least_m = up_m + self.return_climb_m
        cone_m = np.where(distance_m < self.cone_radius_m, distance_m * self.cone_slope, math.inf)
        height_m: Floats = np.maximum(least_m, np.minimum(cone_m, self.return_altitude_m))
        return height_m


class _Parameter(NamedTuple):
    spellings: Mapping[str, float]  # each name, newest first, with its size in the setting's unit
    default: float | str  # or the setting that it follows, as it also does when set to 0
    optional: bool = False  # many firmwares do not have it


_CM = 0.01
_PARAMETERS: dict[Autopilot, dict[str, _Parameter]] = {
    "ardupilot": {
        "cruise_speed_m_s": _Parameter({"WP_SPD": 1, "WPNAV_SPEED": _CM}, 10.0),
        "return_speed_m_s": _Parameter({"RTL_SPEED_MS": 1, "RTL_SPEED": _CM}, "cruise_speed_m_s"),
        "climb_speed_m_s": _Parameter({"WP_SPD_UP": 1, "WPNAV_SPEED_UP": _CM}, 2.5),
        "descent_speed_m_s": _Parameter({"WP_SPD_DN": 1, "WPNAV_SPEED_DN": _CM}, 1.5),
        "acceleration_m_s2": _Parameter({"WP_ACC": 1, "WPNAV_ACCEL": _CM}, 2.5),
        "vertical_acceleration_m_s2": _Parameter({"WP_ACC_Z": 1, "WPNAV_ACCEL_Z": _CM}, 1.0),
        "jerk_m_s3": _Parameter({"WP_JERK": 1, "WPNAV_JERK": 1}, 1.0, optional=True),
        "waypoint_radius_m": _Parameter({"WP_RADIUS_M": 1, "WPNAV_RADIUS": _CM}, 2.0),
        "lean_limit_deg": _Parameter({"PSC_ANGLE_MAX": 1, "ATC_ANGLE_MAX": 1, "ANGLE_MAX": 0.01}, 30.0),
        "circle_rate_deg_s": _Parameter({"CIRCLE_RATE": 1}, 20.0, optional=True),
        "return_altitude_m": _Parameter({"RTL_ALT_M": 1, "RTL_ALT": _CM}, 15.0),
        "return_climb_m": _Parameter({"RTL_CLIMB_MIN_M": 1, "RTL_CLIMB_MIN": _CM}, 0.0, optional=True),
        "cone_slope": _Parameter({"RTL_CONE_SLOPE": 1}, 3.0, optional=True),
        "return_wait_s": _Parameter({"RTL_LOIT_TIME": 0.001}, 5.0),
        "landing_descent_m_s": _Parameter({"LAND_SPD_HIGH_MS": 1, "LAND_SPEED_HIGH": _CM}, "descent_speed_m_s", True),
        "slow_landing_m": _Parameter({"LAND_ALT_LOW_M": 1, "LAND_ALT_LOW": _CM}, 10.0, optional=True),
        "land_speed_m_s": _Parameter({"LAND_SPD_MS": 1, "LAND_SPEED": _CM}, 0.5),
    },
    "px4": {
        "cruise_speed_m_s": _Parameter({"MPC_XY_CRUISE": 1}, 5.0),
        "return_speed_m_s": _Parameter({}, "cruise_speed_m_s", optional=True),
        "climb_speed_m_s": _Parameter({"MPC_Z_V_AUTO_UP": 1, "MPC_Z_VEL_MAX_UP": 1}, 3.0),
        "descent_speed_m_s": _Parameter({"MPC_Z_V_AUTO_DN": 1, "MPC_Z_VEL_MAX_DN": 1}, 1.5),
        "acceleration_m_s2": _Parameter({"MPC_ACC_HOR": 1}, 3.0),
        "vertical_acceleration_m_s2": _Parameter({"MPC_ACC_DOWN_MAX": 1}, 3.0),
        "jerk_m_s3": _Parameter({"MPC_JERK_AUTO": 1}, 4.0, optional=True),
        "waypoint_radius_m": _Parameter({"NAV_ACC_RAD": 1}, 2.0),
        "lean_limit_deg": _Parameter({"MPC_TILTMAX_AIR": 1}, 45.0),
        "return_altitude_m": _Parameter({"RTL_RETURN_ALT": 1}, 30.0),
        "cone_slope": _Parameter({"RTL_CONE_ANG": 1}, 1.0, optional=True),
        "cone_radius_m": _Parameter({"RTL_MIN_DIST": 1}, 10.0, optional=True),
        "return_wait_s": _Parameter({"RTL_LAND_DELAY": 1}, 0.0),
        "landing_descent_m_s": _Parameter({}, "descent_speed_m_s", optional=True),
        "slow_landing_m": _Parameter({"MPC_LAND_ALT2": 1}, 5.0),
        "land_speed_m_s": _Parameter({"MPC_LAND_SPEED": 1}, 0.7),
    },
}
_SWITCHES: dict[Autopilot, tuple[str, ...]] = {
    "ardupilot": ("RALLY_TOTAL", "RALLY_INCL_HOME", "MIS_OPTIONS"),
    "px4": ("RTL_TYPE",),
}
PARAMETER_NAMES: dict[Autopilot, tuple[str, ...]] = {
    autopilot: (*(name for parameter in table.values() for name in parameter.spellings), *_SWITCHES[autopilot])
    for autopilot, table in _PARAMETERS.items()
}
_SANE = {  # by the longest ending that a setting's name has
    "vertical_acceleration_m_s2": (0.1, 20.0),
    "lean_limit_deg": (5.0, 89.0),
    "waypoint_radius_m": (0.01, 200.0),
    "cone_slope": (0.0, 100.0),
    "_deg_s": (0.1, 360.0),
    "_m_s3": (0.1, 100.0),
    "_m_s2": (0.1, 30.0),
    "_m_s": (0.1, 60.0),
    "_m": (0.0, 5000.0),
    "_s": (0.0, 600.0),
}
_FLAG_OF = {"return_speed_m_s": "cruise_speed_m_s", "landing_descent_m_s": "descent_speed_m_s"}
_NAMES = {"ardupilot": "ArduPilot", "px4": "PX4"}
_FLIES_ON_AFTER_LANDING = 4  # a bit of MIS_OPTIONS
_LEAST_CONE_SLOPE = 0.5
BRISK_RETURN_M_S = 10  # few return faster, though their pilots fly out faster


class HandlingReport(NamedTuple):
    handling: Handling
    facts: dict[str, Fact[float]]
    warnings: list[str]


def read_handling(settings: DroneSettings, parameters: Parameters = Parameters()) -> HandlingReport:
    """A setting that was given comes first, then the autopilot's parameter, then that autopilot's default."""
    values, autopilot = parameters.values, parameters.autopilot or autopilot_with(parameters.values)
    table = _PARAMETERS[autopilot] if autopilot else {}
    facts: dict[str, Fact[float]] = {}
    warnings: list[str] = []
    missing = []
    for field in fields(Handling):
        name, flag = field.name, _FLAG_OF.get(field.name, field.name)
        if not isinstance(field.default, float):
            continue
        if (given := getattr(settings, flag, None)) is not None:
            facts[name] = Fact(float(given), "given", "--" + flag.replace("_", "-"))
        elif autopilot is None:
            facts[name] = Fact(field.default, "assumed")
        elif parameter := table.get(name):
            default = parameter.default
            usual = facts[default] if isinstance(default, str) else Fact(default, "assumed", _default_of(autopilot))
            facts[name] = _stated(name, parameter, values, usual, warnings)
            if not parameter.optional and not parameter.spellings.keys() - {"PSC_ANGLE_MAX"} & values.keys():
                missing.append(name)
    if missing and autopilot and values.keys() & set(PARAMETER_NAMES[autopilot]):
        warnings.append(f"the parameters do not give {', '.join(missing)}: using {_default_of(autopilot)}s")
    return HandlingReport(_handling(autopilot, facts, values), facts, warnings)


def as_flown(report: HandlingReport, steepest_deg: float, fastest_m_s: float) -> HandlingReport:
    """What was only assumed gives way to the lean and the ground speed that the vehicle has held."""
    held = {"lean_limit_deg": math.floor(steepest_deg)}
    if report.handling.autopilot is None:  # a known one returns at its own default, however it has been flown
        held["return_speed_m_s"] = min(math.floor(fastest_m_s), BRISK_RETURN_M_S)
    facts = {
        name: Fact(float(value), "measured", "it has held this")
        for name, value in held.items()
        if report.facts[name].source == "assumed" and value > report.facts[name].value
    }
    numbers: dict[str, Any] = {name: fact.value for name, fact in facts.items()}
    return HandlingReport(replace(report.handling, **numbers), report.facts | facts, report.warnings)


def autopilot_with(values: Mapping[str, float]) -> Autopilot | None:
    """Whose parameters these are, told by their names."""
    counts = {autopilot: len(values.keys() & set(names)) for autopilot, names in PARAMETER_NAMES.items()}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else None


def _default_of(autopilot: Autopilot) -> str:
    return f"{_NAMES[autopilot]}'s default"


def _stated(
    setting: str, parameter: _Parameter, values: Mapping[str, float], usual: Fact[float], warnings: list[str]
) -> Fact[float]:
    least, most = next(limits for ending, limits in _SANE.items() if setting.endswith(ending))
    for name, unit in parameter.spellings.items():
        value = values.get(name)
        if value is None or (value == 0 and (isinstance(parameter.default, str) or name == "PSC_ANGLE_MAX")):
            continue
        meant = round(_meaning(name, value) * unit, 4)
        if least <= meant <= most:
            return Fact(float(meant), "stated", name)
        warnings.append(f"the parameter {name} is {value:g}, which cannot be right: using {setting} {usual.value:g}")
    return usual


def _meaning(name: str, value: float) -> float:
    """The few parameters that differ from their setting by more than a unit."""
    if name == "RTL_CONE_ANG" and 0 < value <= 90:  # from the vertical
        return 1 / math.tan(math.radians(min(value, 89.0)))
    if name == "RTL_CONE_SLOPE" and 0 <= value < _LEAST_CONE_SLOPE:
        return 0.0
    if name == "RTL_LAND_DELAY" and value == -1:  # it hovers until the pilot lands it
        return 0.0
    return abs(value) if name == "CIRCLE_RATE" else value


def _handling(autopilot: Autopilot | None, facts: Mapping[str, Fact[float]], values: Mapping[str, float]) -> Handling:
    numbers = {name: fact.value for name, fact in facts.items()}
    options = values.get("MIS_OPTIONS", 0.0)
    flies_on = autopilot != "ardupilot" or (0 < options < 1 << 16 and bool(int(options) & _FLIES_ON_AFTER_LANDING))
    by_mission = autopilot == "px4" and values.get("RTL_TYPE", 0) in (1, 2, 3)
    has_rally = values.get("RALLY_TOTAL", 0) > 0
    if autopilot == "ardupilot":
        numbers["cone_radius_m"] = math.inf
    if autopilot and not numbers["cone_slope"]:  # which turns the cone off
        numbers["cone_radius_m"] = 0.0
    return Handling(
        **numbers,
        autopilot=autopilot,
        cruise_speed_is_known=facts["cruise_speed_m_s"].source != "assumed",
        flies_on_after_landing=flies_on,
        detour="a rally point" if has_rally else "the mission's landing (RTL_TYPE)" if by_mission else "",
        detour_may_be_longer=has_rally and (values.get("RALLY_INCL_HOME") == 0 or values.get("RTL_TYPE") == 1),
    )
