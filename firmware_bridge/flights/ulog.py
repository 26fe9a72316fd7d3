"""PX4's ULog."""

import contextlib
import heapq
import io
import struct
import tempfile
from collections.abc import Callable, Iterator
from operator import itemgetter
from pathlib import Path
from typing import IO, Any

from pyulog import ULog

from ...edge.errors import EdgecastError
from ..telemetry.attitude import angles_from_ned
from ..telemetry.events import Event
from ..telemetry.modes import WINGED, WINGED_TYPES, px4_state
from ..telemetry.parameter_book import ParameterBook
from ..telemetry.sampling import Batteries, BatteryReading, Telemetry, TimestampCheck, home_at
from .flight import CUT_OFF, DAMAGED, Flight

_WIND = ("windspeed_north", "windspeed_east"), ("variance_north", "variance_east")
_QUATERNION = tuple(f"q[{index}]" for index in range(4))
_CELLS = tuple(f"voltage_cell_v[{index}]" for index in range(14))
# The fields that each topic must have, and those that it may. At equal times the earlier topic comes first.
_FIELDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "vehicle_status": (("nav_state",), ("system_type",)),
    "vehicle_land_detected": (("landed",), ()),
    "home_position": (("lat", "lon", "alt", "z"), ("valid_hpos",)),
    "vehicle_global_position": (("lat", "lon"), ("lat_lon_valid",)),
    "vehicle_local_position": (("z", "vx", "vy", "vz", "z_valid", "v_xy_valid", "v_z_valid"), ()),
    "vehicle_attitude": (_QUATERNION, ()),
    "wind": _WIND,
    "wind_estimate": _WIND,
    "battery_status": (("voltage_v", "current_a"), ("remaining", "connected", "discharged_mah", "capacity", *_CELLS)),
}
_PARAMETER = "parameter"  # stands for a topic in a record
_HEADER_BYTES = 16
_UNKNOWN_CURRENT_A = -1.0
_Record = tuple[float, str, int, dict[str, float]]  # seconds since boot, topic, instance, values


class UlogFlight(Flight):
    def __init__(self, path: Path) -> None:
        super().__init__(path, "PX4 ULog")

    def _read(self) -> Iterator[Event]:
        ulog = self._load()
        start_s = ulog.start_timestamp / 1e6
        topics = sorted(ulog.data_list, key=lambda topic: list(_FIELDS).index(topic.name))
        changes = [(0, *initial) for initial in ulog.initial_parameters.items()] + ulog.changed_parameters
        parameters: list[_Record] = [
            (stamp_us / 1e6, _PARAMETER, 0, {name: value}) for stamp_us, name, value in changes
        ]
        records = heapq.merge(parameters, *(self._records(topic, start_s) for topic in topics), key=itemgetter(0))
        vehicle, time_s = _Vehicle(self._warn), 0.0
        for boot_s, topic, instance, values in records:
            if topic != _PARAMETER:
                time_s = max(round(boot_s - start_s, 6), time_s)
            yield from vehicle.push(time_s, topic, instance, values)

    def _load(self) -> Any:
        # pyulog must seek, so a gzipped log is unpacked first. It prints its complaints, which would land among rows.
        with self.path.open("rb") as original, contextlib.ExitStack() as stack:
            stream: IO[bytes] = original
            if original.read(4) != b"ULog":
                stream = stack.enter_context(tempfile.TemporaryFile())
                stream.writelines(self._chunks())
            is_whole = _ends_on_a_message(stream)
            stream.seek(0)
            try:
                with contextlib.redirect_stdout(io.StringIO()):
                    ulog = ULog(stream, list(_FIELDS))
            except Exception as error:  # what it raises on damaged definitions differs from release to release
                raise EdgecastError(f"{self.path} is a ULog too damaged to read ({error}): copy it again") from error
        if ulog.file_corruption:
            self._warn(DAMAGED)
        elif not is_whole and not ulog.has_data_appended:
            self._warn(CUT_OFF)
        return ulog

    def _records(self, topic: Any, start_s: float) -> Iterator[_Record]:
        required, optional = _FIELDS[topic.name]
        names = [name for name in (*required, *optional) if name in topic.data]
        if not {"timestamp", *required} <= topic.data.keys():
            self._warn(f"its {topic.name} topic has fields other than PX4's, and was skipped")
            return
        check = TimestampCheck(start_s)
        for index, stamp_us in enumerate(topic.data["timestamp"]):
            boot_s = int(stamp_us) / 1e6
            # Home is logged when it changes, so its times are far apart.
            if check.accepts(boot_s) or topic.name == "home_position":
                yield boot_s, topic.name, topic.multi_id, {name: float(topic.data[name][index]) for name in names}


class _Vehicle:
    """What the records have told so far."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._telemetry, self._batteries, self._parameters = Telemetry(), Batteries(warn), ParameterBook("px4")
        self._ground_z_m: float | None = None
        self._is_landed = False

    def push(self, time_s: float, topic: str, instance: int, values: dict[str, float]) -> list[Event]:
        if topic == "battery_status":
            return self._battery(time_s, instance, values)
        if topic == _PARAMETER:
            ((name, value),) = values.items()
            if isinstance(value, int | float):
                self._parameters.note(name, value)
        elif topic == "home_position" and not instance and values.get("valid_hpos", 1) == 1:
            self._ground_z_m = values["z"]
            return [*home_at(values["lat"], values["lon"], values["alt"])]
        elif not instance:
            self._note(time_s, topic, values)
        if values.get("system_type", self._parameters.values.get("MAV_TYPE")) in WINGED_TYPES:
            self._warn(WINGED)
        return []

    def _battery(self, time_s: float, instance: int, values: dict[str, float]) -> list[Event]:
        cells_v = tuple(values.get(name, 0.0) for name in _CELLS)
        reading = BatteryReading(
            values["voltage_v"],
            values["current_a"],
            100 * values.get("remaining", -1),
            cells_v,
            values.get("discharged_mah"),
            values.get("capacity") if any(cells_v) else None,  # with a plain power module it only repeats a parameter
        )
        is_measured = values.get("connected", 1) and reading.current_a != _UNKNOWN_CURRENT_A
        if is_measured and (battery := self._batteries.report(time_s, instance, reading)):
            return [*self._parameters.news(time_s, self._batteries.ids), self._telemetry.sample(time_s, battery)]
        return []

    def _note(self, time_s: float, topic: str, values: dict[str, float]) -> None:
        telemetry = self._telemetry
        if topic == "vehicle_local_position":
            has_height = values["z_valid"] == 1 and abs(values["z"]) < 1e5
            if has_height and (self._is_landed or self._ground_z_m is None):
                self._ground_z_m = values["z"]
            telemetry.update(
                time_s,
                altitude_m=self._ground_z_m - values["z"] if has_height and self._ground_z_m is not None else None,
                velocity_north_m_s=values["vx"] if values["v_xy_valid"] == 1 else None,
                velocity_east_m_s=values["vy"] if values["v_xy_valid"] == 1 else None,
                velocity_up_m_s=-values["vz"] if values["v_z_valid"] == 1 else None,
            )
        elif topic == "vehicle_global_position":
            is_valid = values.get("lat_lon_valid", 1) == 1
            telemetry.locate(time_s, *((values["lat"], values["lon"]) if is_valid else (0.0, 0.0)))
        elif topic == "vehicle_attitude" and (angles := angles_from_ned(*(values[name] for name in _QUATERNION))):
            telemetry.lean(time_s, *angles)
        elif topic == "vehicle_land_detected":
            self._is_landed = bool(values["landed"])
            telemetry.update(time_s, airborne=not self._is_landed)
        elif topic == "vehicle_status" and values["nav_state"].is_integer():
            telemetry.mode = px4_state(int(values["nav_state"]))
        elif topic in ("wind", "wind_estimate"):
            variance = values.get("variance_north", 0.0) + values.get("variance_east", 0.0)
            telemetry.blow(time_s, values["windspeed_north"], values["windspeed_east"], variance)


def _ends_on_a_message(stream: IO[bytes]) -> bool:
    """pyulog stops at a cut without saying so."""
    size = stream.seek(0, io.SEEK_END)
    position = stream.seek(_HEADER_BYTES)
    while len(header := stream.read(3)) == 3:
        position = stream.seek(struct.unpack("<HB", header)[0], io.SEEK_CUR)
    return position == size
