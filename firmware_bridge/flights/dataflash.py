"""ArduPilot's DataFlash log.

pymavlink's reader maps the whole file into memory and prints to standard output, so the records are unpacked here.
"""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..telemetry.events import Event
from ..telemetry.sampling import LARGEST_STEP_S, Batteries, BatteryReading, Telemetry, TimestampCheck, home_at
from .flight import CUT_OFF, DAMAGED, Flight

MARK = b"\xa3\x95"
_FORMAT_TYPE = 0x80
_FORMAT = struct.Struct("<BB4s16s64s")
_CODES = {"a": "64s", "n": "4s", "N": "16s", "Z": "64s", "M": "B", "g": "e", "L": "i"}
_CODES |= {"c": "h", "C": "H", "e": "i", "E": "I"} | {code: code for code in "bBhHiIqQfd"}
_SCALES = {"c": 0.01, "C": 0.01, "e": 0.01, "E": 0.01, "L": 1e-7}
_BATTERY_IDS = {"BAT": 0, "CURR": 0, "BAT2": 1, "CUR2": 1}
_VELOCITY, _WIND = ("XKF1", "NKF1", "EKF1"), ("XKF2", "NKF2", "EKF2")
_WANTED = {*_BATTERY_IDS, *_VELOCITY, *_WIND, "POS", "GPS", "CTUN", "EV", "ORGN"}
_AIRBORNE_AFTER_EVENT = {10: None, 11: False, 18: False, 28: True}  # armed, disarmed, landed, not landed
_FIX_3D = 3
_HOME_ORIGIN = 1


@dataclass(frozen=True)
class _Format:
    name: str
    layout: struct.Struct
    columns: list[str]
    codes: str

    def values(self, data: bytes, offset: int) -> dict[str, Any]:
        return {
            column: value * _SCALES[code] if code in _SCALES else value
            for column, code, value in zip(self.columns, self.codes, self.layout.unpack_from(data, offset), strict=True)
        }


class DataflashFlight(Flight):
    def __init__(self, path: Path) -> None:
        super().__init__(path, "ArduPilot DataFlash")

    def _read(self) -> Iterator[Event]:
        telemetry, batteries, check = Telemetry(), Batteries(self._warn), TimestampCheck()
        start_s: float | None = None
        time_s = 0.0
        for name, values in self._records():
            if (boot_s := _boot_s(name, values)) is not None:
                if not check.accepts(boot_s):
                    continue
                start_s = boot_s if start_s is None else start_s
                if boot_s - start_s < time_s - LARGEST_STEP_S:
                    self._warn(f"another log follows at {time_s:.0f} s, and was skipped")
                    return
                time_s = max(round(boot_s - start_s, 6), time_s)
            try:
                if name in _BATTERY_IDS:
                    battery_id = values.get("Inst", values.get("Instance", _BATTERY_IDS[name]))
                    if battery := batteries.report(time_s, battery_id, _battery(values)):
                        yield telemetry.sample(time_s, battery)
                elif name == "ORGN" and values["Type"] == _HOME_ORIGIN:
                    yield from home_at(values["Lat"], values["Lng"], values["Alt"])
                elif not values.get("C") and not values.get("I"):  # the first EKF core and the first receiver
                    _note(telemetry, time_s, name, values)
            except (KeyError, TypeError):
                self._warn(f"its {name} records have fields other than ArduPilot's, and were skipped")

    def _records(self) -> Iterator[tuple[str, dict[str, Any]]]:
        lengths = {_FORMAT_TYPE: 3 + _FORMAT.size}
        formats: dict[int, _Format] = {}
        data, lost_bytes = b"", False
        for chunk in self._chunks():
            data, at = data + chunk, 0
            while at + 3 <= len(data):
                kind = data[at + 2]
                if not data.startswith(MARK, at) or kind not in lengths:
                    found = data.find(MARK, at + 1)
                    resume = len(data) - 1 if found < 0 else found
                    lost_bytes = lost_bytes or bool(data[at:resume].strip(b"\x00\xff"))  # blank flash is no loss
                    at = resume
                    continue
                if at + lengths[kind] > len(data):
                    break
                if kind == _FORMAT_TYPE:
                    _define(data, at + 3, lengths, formats)
                elif kind in formats:
                    yield formats[kind].name, formats[kind].values(data, at + 3)
                at += lengths[kind]
            data = data[at:]
        if lost_bytes:
            self._warn(DAMAGED)
        if data.strip(b"\x00\xff"):
            self._warn(CUT_OFF)


def _define(data: bytes, offset: int, lengths: dict[int, int], formats: dict[int, _Format]) -> None:
    kind, length, *texts = _FORMAT.unpack_from(data, offset)
    name, codes, columns = (text.partition(b"\0")[0].decode("latin-1") for text in texts)
    if kind == _FORMAT_TYPE or length < 3:
        return
    lengths[kind] = length
    formats.pop(kind, None)
    if name in _WANTED and set(codes) <= set(_CODES):
        layout = struct.Struct("<" + "".join(_CODES[code] for code in codes))
        if layout.size == length - 3 and columns.count(",") + 1 == len(codes):
            formats[kind] = _Format(name, layout, columns.split(","), codes)


def _boot_s(name: str, values: dict[str, Any]) -> float | None:
    """In an old log, GPS keeps the time of week in TimeMS, and some records have no time at all."""
    column, seconds = ("TimeUS", 1e-6) if "TimeUS" in values else ("T" if name == "GPS" else "TimeMS", 1e-3)
    return values[column] * seconds if isinstance(values.get(column), int) else None


def _battery(values: dict[str, Any]) -> BatteryReading:
    scale = 0.01 if isinstance(values["Volt"], int) else 1.0  # the oldest logs count centivolts and centiamps
    return BatteryReading(values["Volt"] * scale, values["Curr"] * scale, values.get("RemPct"))


def _note(telemetry: Telemetry, time_s: float, name: str, values: dict[str, Any]) -> None:
    if name in _VELOCITY:
        telemetry.move(time_s, values["VN"], values["VE"], values["VD"])
    elif name in _WIND:
        telemetry.blow(time_s, values.get("VWN", 0.0), values.get("VWE", 0.0))
    elif name == "POS":
        telemetry.locate(time_s, values["Lat"], values["Lng"])
        telemetry.update(time_s, altitude_m=values.get("RelHomeAlt", values.get("RelAlt")))
    elif name == "CTUN" and "Alt" in values:
        telemetry.update(time_s, fallback=True, altitude_m=values["Alt"])
    elif name == "GPS" and values["Status"] >= _FIX_3D:
        telemetry.locate(time_s, values["Lat"], values["Lng"], fallback=True)
        if "VZ" in values and math.isfinite(course := math.radians(values["GCrs"])):
            north, east = values["Spd"] * math.cos(course), values["Spd"] * math.sin(course)
            telemetry.move(time_s, north, east, values["VZ"], fallback=True)
    elif name == "EV" and values["Id"] in _AIRBORNE_AFTER_EVENT:
        telemetry.update(time_s, airborne=_AIRBORNE_AFTER_EVENT[values["Id"]])
