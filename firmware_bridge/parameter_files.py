"""The parameter files that Mission Planner, QGroundControl and MAVProxy save."""

import math
import os
import re
from pathlib import Path

from ..edge.drone.navigation.handling import autopilot_with
from ..edge.drone.parameters import Parameters
from ..edge.errors import EdgecastError
from .route_files import read_small_text

MAX_PARAMETER_BYTES = 2 << 20  # a full list is under 100 kB
# QGroundControl puts the vehicle's and the component's ids first, and the value's type last.
_WITH_IDS = re.compile(r"\d+[\s,;]+\d+[\s,;]+(.*\S)[\s,;]\d+")
_NAME_AND_VALUE = re.compile(r"([A-Za-z]\w{0,15})[\s,;=]+(.*)")
_LONGEST_LINE = 200


def read_parameters(path: str | os.PathLike[str]) -> Parameters:
    """The autopilot is told from the names. A value that is not a number is NaN, and is warned of where it matters."""
    values = {}
    for line in read_small_text(Path(path), MAX_PARAMETER_BYTES, "a parameter file").splitlines():
        line = line[:_LONGEST_LINE].partition("#")[0].replace('"', "").strip(" \t,;")
        if with_ids := _WITH_IDS.fullmatch(line):
            line = with_ids[1].rstrip(",;")
        if found := _NAME_AND_VALUE.fullmatch(line):
            values[found[1].upper()] = _number(found[2])
    if (autopilot := autopilot_with(values)) is None:
        raise EdgecastError(
            f"{path} has no parameters of an ArduPilot or PX4 multirotor: "
            "save the full list from Mission Planner or QGroundControl"
        )
    return Parameters(autopilot, values)


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan
