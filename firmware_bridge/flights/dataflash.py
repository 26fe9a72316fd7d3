"""ArduPilot's DataFlash log."""

import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ..telemetry.events import Event
from ..telemetry.modes import WINGED, ardupilot_mode, named_mode
from ..telemetry.parameter_book import ParameterBook
from ..telemetry.sampling import (
    LARGEST_STEP_S,
    LIFETIME_S,
    Batteries,
    BatteryReading,
    Telemetry,
    TimestampCheck,
    home_at,
)
from .dataflash_records import binary_records, text_records
from .flight import Flight

_BATTERY_IDS = {"BAT": 0, "CURR": 0, "BAT2": 1, "CUR2": 1}
_CELLS = ("BCL", "BCL2")  # the first twelve, and the rest
_MOTION, _WIND = ("XKF1", "NKF1", "EKF1"), ("XKF2", "NKF2", "EKF2")
_WANTED = {*_BATTERY_IDS, *_CELLS, *_MOTION, *_WIND, "POS", "GPS", "CTUN", "ATT", "EV", "ORGN", "PARM", "MODE", "MSG"}
_AIRBORNE_AFTER_EVENT = {10: None, 11: False, 18: False, 28: True}  # armed, disarmed, landed, not landed
_PLANE_BANNER = re.compile(r"(Ardu|APM:)Plane\b")
_PLANE_PARAMETERS = ("AIRSPEED_MIN", "ARSPD_FBW_MIN")  # for a maker's build, whose banner has its own name
_FIX_3D = 3
_HOME_ORIGIN = 1


class DataflashFlight(Flight):
    def __init__(self, path: Path, text_dialect: tuple[str, str] | None = None) -> None:
        super().__init__(path, "ArduPilot DataFlash as text" if text_dialect else "ArduPilot DataFlash")
        self._text_dialect = text_dialect

    def _read(self) -> Iterator[Event]:
        if self._text_dialect:
            records = text_records(self.path, *self._text_dialect, _WANTED, self._warn)
        else:
            records = binary_records(self._chunks(), _WANTED, self._warn)
        vehicle, check = _Vehicle(self._warn), TimestampCheck()
        start_s: float | None = None
        time_s = 0.0
        for name, values in records:
            if (boot_s := _boot_s(name, values)) is not None:
                if not check.accepts(boot_s):
                    continue
                start_s = boot_s if start_s is None else start_s
                if boot_s - start_s < time_s - LARGEST_STEP_S:
                    self._warn(f"another log follows at {time_s:.0f} s, and was skipped")
                    return
                time_s = max(round(boot_s - start_s, 6), time_s)
            try:
                yield from vehicle.push(time_s, name, values)
            except (KeyError, TypeError):
                self._warn(f"its {name} records have fields other than ArduPilot's, and were skipped")


def _boot_s(name: str, values: dict[str, Any]) -> float | None:
    """In an old log, GPS keeps the time of week in TimeMS, and some records have no time at all."""
    column, seconds = ("TimeUS", 1e-6) if "TimeUS" in values else ("T" if name == "GPS" else "TimeMS", 1e-3)
    return values[column] * seconds if isinstance(values.get(column), int) else None


class _Vehicle:
    """What the records have told so far."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._telemetry, self._batteries, self._parameters = Telemetry(), Batteries(warn), ParameterBook("ardupilot")
        self._cells: dict[int, tuple[float, tuple[float, ...]]] = {}  # of each battery: when, and the volts
        self._has_wings = False

    def push(self, time_s: float, name: str, values: dict[str, Any]) -> list[Event]:
        if name in _BATTERY_IDS:
            return self._battery(time_s, values.get("Inst", values.get("Instance", _BATTERY_IDS[name])), values)
        if name == "ORGN":
            return [*home_at(values["Lat"], values["Lng"], values["Alt"])] if values["Type"] == _HOME_ORIGIN else []
        if name in _CELLS:
            self._note_cells(time_s, name, values)
        elif name == "PARM":
            self._parameters.note(values["Name"], values["Value"])
            self._note_wings(values["Name"] in _PLANE_PARAMETERS)
        elif name == "MSG":
            self._note_wings(bool(_PLANE_BANNER.match(values["Message"])))
        elif name == "MODE":
            mode = values["Mode"]
            self._telemetry.mode = named_mode(mode) if isinstance(mode, str) else ardupilot_mode(mode, self._has_wings)
        elif not values.get("C") and not values.get("I"):  # the first EKF core and the first receiver
            self._note_motion(time_s, name, values)
        return []

    def _battery(self, time_s: float, battery_id: int, values: dict[str, Any]) -> list[Event]:
        scale = 0.01 if isinstance(values["Volt"], int) else 1.0  # the oldest logs count centivolts and centiamps
        cells_s, cells_v = self._cells.get(battery_id, (-math.inf, ()))
        reading = BatteryReading(
            values["Volt"] * scale,
            values["Curr"] * scale,
            values.get("RemPct"),
            cells_v if time_s - cells_s <= LIFETIME_S else None,
            values.get("CurrTot"),
        )
        if battery := self._batteries.report(time_s, battery_id, reading):
            return [*self._parameters.news(time_s, self._batteries.ids), self._telemetry.sample(time_s, battery)]
        return []

    def _note_cells(self, time_s: float, name: str, values: dict[str, Any]) -> None:
        """Each is logged as its millivolts plus one, so that the mark for no cell wraps round to 0."""
        battery_id = values.get("Instance", 0)
        first_v = self._cells[battery_id][1][:12] if name == "BCL2" and battery_id in self._cells else ()
        cells_v = ((logged - 1) / 1000 for column, logged in values.items() if column[1:].isdigit())
        self._cells[battery_id] = time_s, (*first_v, *cells_v)

    def _note_wings(self, has_wings: bool) -> None:
        if has_wings:
            self._has_wings = True
            self._warn(WINGED)

    def _note_motion(self, time_s: float, name: str, values: dict[str, Any]) -> None:
        telemetry = self._telemetry
        if name in (*_MOTION, "ATT") and "Roll" in values:
            telemetry.lean(time_s, values["Roll"], values["Pitch"], values["Yaw"], fallback=name == "ATT")
        if name in _MOTION:
            telemetry.move(time_s, values["VN"], values["VE"], values["VD"])
        elif name in _WIND and not self._parameters.rules_out_wind:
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
