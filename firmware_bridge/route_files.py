"""Route files: a QGroundControl .plan, a Mission Planner .waypoints, or a CSV of timed waypoints."""

import contextlib
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path

import msgspec

from ..edge.drone.navigation.mission import Command, Home, Mission, MissionItem
from ..edge.drone.navigation.route import Route
from ..edge.drone.navigation.waypoints import check_mission
from ..edge.drone.parameters import Autopilot
from ..edge.errors import EdgecastError
from .delimited import Table, open_table
from .delimited.text import HEAD_BYTES, detect_encoding, open_bytes
from .delimited.workbook import is_workbook

MAX_ROUTE_BYTES = 20 << 20
TIMED_COLUMNS = ("time_s", "latitude", "longitude", "altitude_m")
PLAN_VERSION = 1
_WAYPOINTS_MARK = "QGC WPL"
_WAYPOINTS_FIELDS = 12
_AUTOPILOT_OF_FIRMWARE: dict[int | None, Autopilot] = {3: "ardupilot", 12: "px4"}  # MAV_AUTOPILOT


def read_route(path: str | os.PathLike[str]) -> Route | Mission:
    """The kind of file is told from its content, not its name."""
    path = Path(path)
    text = "" if is_workbook(path) else read_small_text(path, MAX_ROUTE_BYTES, "a route")
    start = text.lstrip()
    if not start.startswith(("{", _WAYPOINTS_MARK)):
        return _timed_waypoints(path)
    try:
        mission = _plan(text) if start.startswith("{") else _waypoints(text)
        check_mission(mission)
    except EdgecastError as error:
        raise EdgecastError(f"{path}: {error}") from error
    return mission


def read_small_text(path: Path, most_bytes: int, kind: str) -> str:
    with open_bytes(path) as (stream, _):
        content = stream.read(most_bytes + 1)
    if len(content) > most_bytes:
        raise EdgecastError(f"{path} is larger than the {most_bytes >> 20} MB that {kind} may be")
    return content.decode(detect_encoding(content[:HEAD_BYTES], path), "replace").rstrip("\0\x1a")


def _timed_waypoints(path: Path) -> Route:
    table = open_table(path, is_header=lambda cells: TIMED_COLUMNS[0] in map(_column_name, cells))
    names = list(map(_column_name, table.header))
    for column in TIMED_COLUMNS:
        if names.count(column) != 1:
            raise EdgecastError(
                f'{path} has {"more than one" if column in names else "no"} column "{column}": '
                f"a route is a .plan, a .waypoints, or a CSV with {', '.join(TIMED_COLUMNS)}"
            )
    waypoints = []
    for line, cells in table.rows():
        time_s, latitude, longitude, altitude_m = (
            _number(table, line, c, cells[names.index(c)]) for c in TIMED_COLUMNS
        )
        waypoints.append((time_s, latitude, longitude, altitude_m))
    try:
        return Route(waypoints)
    except EdgecastError as error:
        raise EdgecastError(f"{path}: {error}") from error


def _column_name(cell: str) -> str:
    """So that `Time (s)` is time_s."""
    return "_".join(re.findall(r"[a-z0-9]+", cell.lower()))


def _number(table: Table, line: int, column: str, cell: str) -> float:
    with contextlib.suppress(ValueError):
        if math.isfinite(number := table.number(cell)):
            return number
    raise table.error(line, f"{column} is {cell[:40]!r}, and must be a number")


class _Transects(msgspec.Struct, rename="pascal"):
    items: "list[_PlanItem]" = []


class _PlanItem(msgspec.Struct, rename="camel"):
    command: int | None = None  # a complex item has none
    frame: int = 3
    params: list[float | None] = []
    coordinate: list[float | None] = []  # older files keep the last three parameters here
    do_jump_id: int | None = None
    complex_item_type: str = "unknown"
    transects: _Transects | None = msgspec.field(default=None, name="TransectStyleComplexItem")


class _PlanMission(msgspec.Struct, rename="camel"):
    items: list[_PlanItem]
    planned_home_position: tuple[float, float, float | None] | None = None
    hover_speed: float | None = None
    firmware_type: int | None = None


class _PlanFile(msgspec.Struct):
    mission: _PlanMission
    version: int = PLAN_VERSION


def _plan(text: str) -> Mission:
    try:
        plan = msgspec.json.decode(text, type=_PlanFile)
    except (msgspec.DecodeError, RecursionError) as error:
        cause = str(error).replace("`$.", "`")
        raise EdgecastError(f"not a QGroundControl plan ({cause}): save it from QGroundControl again") from error
    if plan.version > PLAN_VERSION:
        raise EdgecastError(f"plan version {plan.version} is newer than this edgecast reads: upgrade edgecast")
    simple_items = list(_simple_items(plan.mission.items))
    seq_of_id = {item.do_jump_id: seq for seq, (_, item) in enumerate(simple_items, 1)}
    items = []
    for seq, (command, item) in enumerate(simple_items, 1):
        numbers = [math.nan if number is None else number for number in (*item.params, *item.coordinate)]
        if len(numbers) < 7:
            raise EdgecastError(f"mission item {seq} has {len(numbers)} params, and needs 7")
        if command == Command.JUMP:
            if numbers[0] not in seq_of_id:
                raise EdgecastError(f"mission item {seq} jumps to {numbers[0]:g}, which is no item's doJumpId")
            numbers[0] = seq_of_id[int(numbers[0])]
        items.append(_item(seq, item.frame, command, numbers))
    autopilot = _AUTOPILOT_OF_FIRMWARE.get(plan.mission.firmware_type)
    home, speed_m_s = plan.mission.planned_home_position, plan.mission.hover_speed
    return Mission(
        tuple(items), _home(*home) if home else None, speed_m_s if speed_m_s and speed_m_s > 0 else None, autopilot
    )


def _simple_items(items: list[_PlanItem]) -> Iterator[tuple[int, _PlanItem]]:
    """Surveys and corridor scans are saved with the waypoints that they stand for; other patterns are not."""
    for item in items:
        if item.command is not None:
            yield item.command, item
        elif item.transects and item.transects.items:
            yield from _simple_items(item.transects.items)
        else:
            raise EdgecastError(
                f'its "{item.complex_item_type}" pattern is saved without waypoints: '
                "upload the plan, download it from the vehicle, and save that"
            )


def _waypoints(text: str) -> Mission:
    lines = ((number, line.strip()) for number, line in enumerate(text.splitlines(), 1))
    (_, header), *rows = ((number, line) for number, line in lines if line and not line.startswith("#"))
    items = []
    for number, line in rows:
        try:
            # Mission Planner writes tabs; under some Windows locales, with decimal commas.
            fields = line.replace(",", ".").split() if len(line.split()) >= _WAYPOINTS_FIELDS else line.split(",")
            seq, _, frame, command, *numbers, _ = map(float, fields)
            if len(fields) != _WAYPOINTS_FIELDS:
                raise ValueError(line)
            items.append(_item(int(seq), int(frame), int(command), numbers))
        except (ValueError, OverflowError) as error:
            raise EdgecastError(f"line {number} is not the {_WAYPOINTS_FIELDS} numbers of a mission item") from error
    first = items[0] if items else None
    # Version 110 keeps home as item 0. Version 120 has no home.
    if first and first.seq == 0 and first.command in (0, Command.WAYPOINT) and "120" not in header:
        altitude_amsl_m = first.altitude_m if first.frame == 0 and first.altitude_m else None
        return Mission(tuple(items[1:]), _home(first.latitude, first.longitude, altitude_amsl_m))
    return Mission(tuple(items))


def _item(seq: int, frame: int, command: int, numbers: list[float]) -> MissionItem:
    first, second, third, fourth, latitude, longitude, altitude_m = numbers[:7]
    return MissionItem(
        seq=seq,
        command=command,
        frame=frame,
        params=(first, second, third, fourth),
        latitude=latitude,
        longitude=longitude,
        altitude_m=altitude_m,
    )


def _home(latitude: float, longitude: float, altitude_amsl_m: float | None) -> Home | None:
    """A plan made with no vehicle connected may have its home at 0, 0."""
    return Home(latitude, longitude, altitude_amsl_m) if latitude or longitude else None
