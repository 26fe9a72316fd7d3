"""PX4's ULog."""

import contextlib
import heapq
import io
import struct
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from pyulog import ULog

from ...edge.errors import EdgecastError
from ..telemetry.events import Event
from ..telemetry.sampling import Batteries, BatteryReading, Telemetry, TimestampCheck, home_at
from .flight import CUT_OFF, DAMAGED, Flight

_WIND = ("windspeed_north", "windspeed_east")
# At equal times the earlier topic comes first, so the battery is last.
_FIELDS = {
    "vehicle_land_detected": ("landed",),
    "home_position": ("lat", "lon", "alt", "z", "valid_hpos"),
    "vehicle_global_position": ("lat", "lon"),
    "vehicle_local_position": ("z", "vx", "vy", "vz", "z_valid", "v_xy_valid", "v_z_valid"),
    "wind": _WIND,
    "wind_estimate": _WIND,
    "battery_status": ("voltage_v", "current_a", "remaining", "connected"),
}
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
        telemetry, batteries = Telemetry(), Batteries(self._warn)
        ground_z_m: float | None = None
        landed, time_s = False, 0.0
        records = heapq.merge(*(self._records(topic, start_s) for topic in topics), key=lambda record: record[0])
        for boot_s, topic, instance, values in records:
            time_s = max(round(boot_s - start_s, 6), time_s)
            if topic == "battery_status":
                reading = BatteryReading(values["voltage_v"], values["current_a"], 100 * values.get("remaining", -1))
                measured = values.get("connected", 1) and reading.current_a != _UNKNOWN_CURRENT_A
                if measured and (battery := batteries.report(time_s, instance, reading)):
                    yield telemetry.sample(time_s, battery)
            elif instance:
                continue
            elif topic == "vehicle_local_position":
                has_height = values["z_valid"] == 1 and abs(values["z"]) < 1e5
                if has_height and (landed or ground_z_m is None):
                    ground_z_m = values["z"]
                telemetry.update(
                    time_s,
                    altitude_m=ground_z_m - values["z"] if has_height and ground_z_m is not None else None,
                    velocity_north_m_s=values["vx"] if values["v_xy_valid"] == 1 else None,
                    velocity_east_m_s=values["vy"] if values["v_xy_valid"] == 1 else None,
                    velocity_up_m_s=-values["vz"] if values["v_z_valid"] == 1 else None,
                )
            elif topic == "vehicle_global_position":
                telemetry.locate(time_s, values["lat"], values["lon"])
            elif topic == "vehicle_land_detected":
                landed = bool(values["landed"])
                telemetry.update(time_s, airborne=not landed)
            elif topic != "home_position":
                telemetry.blow(time_s, values["windspeed_north"], values["windspeed_east"])
            elif values.get("valid_hpos", 1) == 1:
                ground_z_m = values.get("z", ground_z_m)
                yield from home_at(values["lat"], values["lon"], values["alt"])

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
        names = [name for name in _FIELDS[topic.name] if name in topic.data]
        if {*_FIELDS[topic.name]} - {*names, "remaining", "connected", "valid_hpos"} or "timestamp" not in topic.data:
            self._warn(f"its {topic.name} topic has fields other than PX4's, and was skipped")
            return
        check = TimestampCheck(start_s)
        for index, stamp_us in enumerate(topic.data["timestamp"]):
            boot_s = int(stamp_us) / 1e6
            # Home is logged when it changes, so its times are far apart.
            if check.accepts(boot_s) or topic.name == "home_position":
                yield boot_s, topic.name, topic.multi_id, {name: float(topic.data[name][index]) for name in names}


def _ends_on_a_message(stream: IO[bytes]) -> bool:
    """pyulog stops at a cut without saying so."""
    size = stream.seek(0, io.SEEK_END)
    position = stream.seek(_HEADER_BYTES)
    while len(header := stream.read(3)) == 3:
        position = stream.seek(struct.unpack("<HB", header)[0], io.SEEK_CUR)
    return position == size
