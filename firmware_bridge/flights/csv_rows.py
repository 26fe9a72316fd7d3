"""One row of a CSV log, as the fields of a sample."""

import contextlib
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timezone
from itertools import islice
from typing import Any

from ...edge.errors import EdgecastError
from ..delimited import DecimalMark, Table
from ..delimited.decimals import detect_mark, is_number
from ..telemetry.attitude import angles_from_enu, rotated
from ..telemetry.modes import WINGED, named_mode, needs_wings
from ..telemetry.sampling import cells_among, is_fix
from .known_layouts import CELLS
from .layouts import REQUIRED, Layout, header_key

Values = dict[str, Any]

_VELOCITY = ("velocity_east_m_s", "velocity_north_m_s", "velocity_up_m_s")
_ANGLES = ("roll_deg", "pitch_deg", "yaw_deg")
_QUATERNION = tuple(f"quaternion_{axis}" for axis in "wxyz")
_FLAGS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_ISO_TIME = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:[.,](\d+))? ?(?:Z|UTC|([-+]\d\d):?(\d\d))?")
_CLOCK = re.compile(r"(?:(\d?\d):)?(\d?\d):(\d\d(?:[.,]\d+)?)\s?(?:([ap])\.?m\.?)?", re.I)
_TOTALS = re.compile(r"(?:total|sum|average|mean)s?:?", re.I)
_UNDER_A_THOUSAND = ("voltage_v", "current_a", "latitude", "longitude")  # in volts, amperes and degrees
_PROOF_ROWS = 400
_AT_GROUND_M = 2.0
_ZEROING_M = 10.0


class RowReader:
    """For one pass over the table: times and heights may count from its first row."""

    def __init__(self, table: Table, layout: Layout, warn: Callable[[str], None]) -> None:
        self._table = table = replace(table, stated_decimal=_proven_mark(table, layout))
        self._layout, self._warn = layout, warn
        self._start_s: float | None = None
        self._clock_s = 0.0
        self._ground_m: float | None = None
        self._height_m = 0.0
        seconds = replace(table, stated_decimal=_seconds_mark(table, layout))
        parsers: dict[str, Callable[[str], Any]] = {
            "time_s": {"number": seconds.number, "iso8601": _iso_seconds, "clock": self._clock}[layout.time],
            "airborne": self._flag,
            "smart_pack": self._flag,
            "flight_mode": self._mode,
            "position": self._numbers,
            "cell_voltages_v": self._numbers,
        }
        keys = list(map(header_key, table.header))
        self._columns: list[tuple[str, int, float, Callable[[str], Any]]] = []
        for quantity, name in layout.find(table.header).items():
            # A radio logs two sensors of one name, such as a barometer's height and the GPS's.
            if keys.count(header_key(name)) > 1 and (quantity in REQUIRED or layout.time != "clock"):
                raise EdgecastError(f"{table.path} has two columns called `{name}`: remove or rename one")
            factor, parse = layout.columns[quantity][name], parsers.get(quantity, table.number)
            self._columns.append((quantity, keys.index(header_key(name)), factor, parse))
        self._cells = [quantity for quantity, *_ in self._columns if quantity in CELLS]
        labels = {header_key(title[0]): title[1] for title in table.titles if len(title) > 1}
        stated = {quantity: labels.get(header_key(label), "") for quantity, label in layout.titles.items()}
        self._titled = {quantity: float(text) for quantity, text in stated.items() if text.isdecimal()}

    def values(self, line: int, cells: list[str]) -> Values:
        """What is unknown is left out. Home and the layout's parameters come beside a sample's fields."""
        if _TOTALS.fullmatch(cells[0]):
            return {}
        values = self._titled | self._parsed(line, cells)
        if "time_s" in values:
            if self._start_s is None:
                self._start_s = 0.0 if self._layout.time == "number" else values["time_s"]
            values["time_s"] = round(values["time_s"] - self._start_s, 6)
        self._place(line, values)
        self._move(values)
        self._drain(values)
        return values

    def _parsed(self, line: int, cells: list[str]) -> Values:
        values = {}
        for quantity, index, factor, parse in self._columns:
            if cell := cells[index]:
                try:
                    value = parse(cell)
                except ValueError as error:
                    if not any(is_number(cells[at]) for name, at, *_ in self._columns if name in REQUIRED):
                        return {}  # units below the header, or a note below the table
                    column = self._table.header[index]
                    raise self._table.error(line, f"in `{column}`, {error}: correct or empty the cell") from error
                if value == value:
                    values[quantity] = value if factor == 1 else value * factor
        return values

    def _flag(self, cell: str) -> bool | float:
        number = _FLAGS[cell.lower()] if cell.lower() in _FLAGS else self._table.number(cell)
        return number if math.isnan(number) else bool(number)

    def _mode(self, cell: str) -> str:
        if needs_wings(cell):
            self._warn(WINGED)
        return named_mode(cell)

    def _numbers(self, cell: str) -> tuple[float, ...]:
        return tuple(map(self._table.number, cell.split()))

    def _clock(self, cell: str) -> float:
        """A time of day, carried on past midnight. A spreadsheet may have kept only the minutes and seconds."""
        if not (match := _CLOCK.fullmatch(cell)):
            raise ValueError(f"{cell[:40]!r} is not a time such as 13:46:07.92")
        hours, minutes, seconds, half = match.groups()
        hour = int(hours or 0) % 12 + 12 * (half.lower() == "p") if half else int(hours or 0)
        time_s = hour * 3600 + int(minutes) * 60 + float(seconds.replace(",", "."))
        period_s = 86400 if hours else 3600
        self._clock_s = time_s + period_s * max(round((self._clock_s - time_s) / period_s), 0)
        return self._clock_s

    def _place(self, line: int, values: Values) -> None:
        if len(position := values.pop("position", ())) == 2:
            values["latitude"], values["longitude"] = position
        latitude, longitude = values.get("latitude", 0.0), values.get("longitude", 0.0)
        if abs(latitude) > 90 or abs(longitude) > 180:
            raise self._table.error(
                line,
                f"latitude {latitude:g}, longitude {longitude:g} is out of range: "
                "check that they are in degrees and not swapped",
            )
        if not ("latitude" in values and "longitude" in values and is_fix(latitude, longitude)):
            if self._layout.altitude_from_first_row and "latitude" in values:  # no fix, so no height above the sea
                values.pop("altitude_m", None)
            for quantity in ("latitude", "longitude", "ground_speed_m_s"):
                values.pop(quantity, None)
        if self._layout.altitude_from_first_row and "altitude_m" in values:
            values["altitude_m"] = self._above_ground_m(values["altitude_m"])

    def _above_ground_m(self, altitude_m: float) -> float:
        """Some flight controllers report height above the sea until they are armed, and from there count from 0."""
        stands_at_zero = max(abs(self._height_m), abs(altitude_m)) < _AT_GROUND_M
        if self._ground_m is None or (stands_at_zero and abs(self._ground_m) > _ZEROING_M):
            self._ground_m = altitude_m
        self._height_m = altitude_m - self._ground_m
        return self._height_m

    def _move(self, values: Values) -> None:
        speed_m_s, course_deg = values.pop("ground_speed_m_s", None), values.pop("course_deg", None)
        if speed_m_s is not None and course_deg is not None:
            values["velocity_east_m_s"] = speed_m_s * math.sin(math.radians(course_deg))
            values["velocity_north_m_s"] = speed_m_s * math.cos(math.radians(course_deg))
        quaternion = [values.pop(quantity, math.nan) for quantity in _QUATERNION]
        roll, pitch, yaw = angles_from_enu(*quaternion) or (values.pop(angle, math.nan) for angle in _ANGLES)
        if not math.isnan(roll + pitch + yaw):  # a lean is of no use without the way that it points
            values.update(roll_deg=roll, pitch_deg=pitch, yaw_deg=yaw % 360)
        if self._layout.body_frame:
            velocity = rotated(*quaternion, *(values.pop(quantity, math.nan) for quantity in _VELOCITY))
            if not math.isnan(sum(velocity)):
                values.update(zip(_VELOCITY, velocity, strict=True))

    def _drain(self, values: Values) -> None:
        if self._layout.smart_pack and "current_a" in values:
            values.update(smart_pack=True, current_a=abs(values["current_a"]))
        listed_v = values.pop("cell_voltages_v", None) or [values.pop(quantity, 0.0) for quantity in self._cells]
        if cells_v := cells_among(listed_v, values.get("voltage_v", 0.0)):
            values["cell_voltages_v"] = cells_v
        if values.get("capacity_mah", 1) <= 0:
            del values["capacity_mah"]
        if (charge_mah := values.pop("charge_mah", None)) and "capacity_mah" in values:
            values["used_mah"] = max(values["capacity_mah"] - charge_mah, 0.0)
        for quantity in ("battery_pct", "used_mah"):
            if values.get(quantity, 0) < 0:  # PX4's mark for unknown
                del values[quantity]


def _head(table: Table, layout: Layout, quantities: Sequence[str]) -> Iterator[str]:
    """The first numbers of those of the quantities that are in whole units, such as volts and not millivolts."""
    keys, found = list(map(header_key, table.header)), layout.find(table.header)
    whole = [found[name] for name in quantities if name in found and abs(layout.columns[name][found[name]]) >= 1]
    indexes = [keys.index(header_key(name)) for name in whole]
    with contextlib.suppress(EdgecastError):  # reading the rows will meet the fault again, and name it
        for _, cells in islice(table.rows(), _PROOF_ROWS):
            yield from filter(is_number, (cells[index] for index in indexes))


def _proven_mark(table: Table, layout: Layout) -> DecimalMark | None:
    """16.200 could be grouped thousands, but not in a column of volts."""
    marked = (cell for cell in _head(table, layout, _UNDER_A_THOUSAND) if ("." in cell) != ("," in cell))
    return next(("point" if "." in cell else "comma" for cell in marked), None)


def _seconds_mark(table: Table, layout: Layout) -> DecimalMark | None:
    """A spreadsheet that changes the decimal mark may leave a column that it took for text as it was."""
    marked = [cell for cell in _head(table, layout, ["time_s"]) if not cell.isdigit()]
    return (detect_mark(marked, table.separator) if marked else None) or table.stated_decimal


def _iso_seconds(cell: str) -> float:
    """Python 3.10 reads only some ISO 8601 forms by itself."""
    if not (match := _ISO_TIME.fullmatch(cell)):
        raise ValueError(f"{cell[:40]!r} is not a time such as 2024-05-01T12:00:00.5")
    whole, fraction, hours, minutes = match.groups()
    moment = datetime.fromisoformat(whole + (f"{hours}:{minutes}" if hours else ""))
    return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp() + float(f"0.{fraction or 0}")
