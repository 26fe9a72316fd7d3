"""Flight logs as CSV."""

import io
import re
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timezone
from itertools import pairwise
from pathlib import Path
from typing import Any

from ...edge.drone.battery.monitor import is_reading
from ...edge.drone.sample import Sample
from ...edge.errors import EdgecastError
from ...edge.files import replacing
from ..delimited import open_table
from ..telemetry.sampling import LIFETIME_S, is_fix
from .flight import CUT_OFF, GZIP_MARK, Flight
from .layouts import OWN_COLUMNS, REQUIRED, Layout, closest_layout, header_key

_VELOCITY = ("velocity_east_m_s", "velocity_north_m_s", "velocity_up_m_s")
_ATTITUDE = ("x", "y", "z", "w")
_FLAGS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_ISO_TIME = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:[.,](\d+))? ?(?:Z|UTC|([-+]\d\d):?(\d\d))?")
_SLOWEST_LOG_S = 10.0  # between rows, on average
_TAIL_BYTES = 1 << 14
_Values = dict[str, Any]


def has_flight_header(path: Path) -> bool:
    return closest_layout(open_table(path, is_header=_is_known_header).header) is not None


def _is_known_header(cells: list[str]) -> bool:
    return closest_layout(cells) is not None


class CsvFlight(Flight):
    def __init__(self, path: Path, mapped: Layout | None) -> None:
        def is_header(cells: list[str]) -> bool:
            return mapped.fits(cells) if mapped else _is_known_header(cells)

        self._table = table = open_table(path, is_header=is_header)
        has = f"it has {', '.join(table.header[:12])}{', ...' if len(table.header) > 12 else ''}"[:300]
        layout = mapped or closest_layout(table.header)
        if layout is None:
            raise EdgecastError(
                f"{path} is not a flight log in a known layout ({has}): "
                f"call its columns {', '.join(REQUIRED)}, or describe them with --mapping"
            )
        super().__init__(path, layout.name)
        self._layout = layout
        keys = list(map(header_key, table.header))
        for name in (*layout.required_headers, *layout.signature):
            if header_key(name) not in keys:
                way_out = "correct the mapping" if mapped else "add it, or describe the file with --mapping"
                raise EdgecastError(f"{path} has no column `{name}` ({has}): {way_out}")
        self._columns: list[tuple[str, int, float, Callable[[str], float]]] = []
        parsers = {"airborne": self._flag, "time_s": _iso_seconds if layout.iso_time else table.number}
        for field, (name, factor) in layout.columns.items():
            if keys.count(header_key(name)) > 1:
                raise EdgecastError(f"{path} has two columns called `{name}`: remove or rename one")
            if header_key(name) in keys:
                self._columns.append((field, keys.index(header_key(name)), factor, parsers.get(field, table.number)))
        self._first_voltage_v: float | None = None

    def _read(self) -> Iterator[Sample]:
        carried: _Values = {}  # from rows with no battery reading, as when each sensor has rows of its own
        first: Sample | None = None
        count, time_s, total_a = 0, 0.0, 0.0
        for values in self._timed_rows():
            if carried and values["time_s"] - carried["time_s"] <= LIFETIME_S:
                values = carried | values
            if "voltage_v" not in values or "current_a" not in values:
                carried = values
                continue
            sample, carried = Sample(**values), {}
            self._first_voltage_v = self._first_voltage_v or sample.voltage_v
            if is_reading(sample):
                first, count, time_s, total_a = first or sample, count + 1, sample.time_s, total_a + sample.current_a
                yield sample
        if total_a < -count:
            self._warn("the current is mostly negative: if that means discharge, use a --mapping with scale = -1")
        if first and count > 2 and time_s - first.time_s > _SLOWEST_LOG_S * count:
            self._warn(f"rows are {(time_s - first.time_s) / (count - 1):.0f} s apart: check the unit of time")

    def _timed_rows(self) -> Iterator[_Values]:
        layout = self._layout
        last_s = start_s = ground_m = None
        for line, cells in self._whole_rows():
            values = self._values(line, cells)
            if (time_s := values.get("time_s")) is None:
                continue
            start_s = time_s if start_s is None else start_s
            time_s = values["time_s"] = round(time_s - start_s if layout.iso_time else time_s, 6)
            if last_s is not None and time_s < last_s:
                raise self._table.error(
                    line,
                    f"time runs backwards, from {last_s:.15g} s to {time_s:.15g} s: "
                    "sort the rows by time, or put each flight in a file of its own",
                )
            last_s = time_s
            self._check_position(line, values)
            if layout.altitude_from_first_row and "altitude_m" in values:
                ground_m = values["altitude_m"] if ground_m is None else ground_m
                values["altitude_m"] -= ground_m
            if layout.body_frame:
                _turn_to_world(values)
            if "airborne" in values:
                values["airborne"] = bool(values["airborne"])
            yield values

    def _whole_rows(self) -> Iterator[tuple[int, list[str]]]:
        """Without a last row that was cut in two."""
        try:
            if self._ends_mid_row():
                yield from (row for row, _ in pairwise(self._table.rows()))
                self._warn(CUT_OFF)
            else:
                yield from self._table.rows()
        except EdgecastError as error:
            if not isinstance(error.__cause__, EOFError):
                raise
            self._warn(CUT_OFF)

    def _ends_mid_row(self) -> bool:
        with self.path.open("rb") as file:
            if file.read(2) == GZIP_MARK:
                return False
            file.seek(max(file.seek(0, io.SEEK_END) - _TAIL_BYTES, 0))
            *above, last = re.split(rb"[\r\n]+", file.read().rstrip(b"\0"))
        separator = self._table.separator.encode()
        is_text = bool(above) and re.fullmatch(rb"[\t -~]*\d[\t -~]*", last) and not last.startswith(b"#")
        widest = len(self._table.header) - 1
        return bool(is_text) and last.count(separator) < widest <= above[-1].count(separator)

    def _values(self, line: int, cells: list[str]) -> _Values:
        values = {}
        for field, index, factor, parse in self._columns:
            if cell := cells[index]:
                try:
                    number = parse(cell)
                except ValueError as error:
                    column = self._table.header[index]
                    raise self._table.error(line, f"in `{column}`, {error}: correct or empty the cell") from error
                if number == number:
                    values[field] = number * factor
        return values

    def _flag(self, cell: str) -> float:
        return _FLAGS[cell.lower()] if cell.lower() in _FLAGS else self._table.number(cell)

    def _check_position(self, line: int, values: _Values) -> None:
        latitude, longitude = values.get("latitude", 0.0), values.get("longitude", 0.0)
        if "latitude" in values and "longitude" in values and is_fix(latitude, longitude):
            return
        if abs(latitude) > 90 or abs(longitude) > 180:
            raise self._table.error(
                line,
                f"latitude {latitude:g}, longitude {longitude:g} is out of range: "
                "check that they are in degrees and not swapped",
            )
        if self._layout.altitude_from_first_row and "latitude" in values:  # no fix, so no height above the sea
            values.pop("altitude_m", None)
        values.pop("latitude", None)
        values.pop("longitude", None)

    def _why_empty(self) -> str:
        if not self._first_voltage_v:
            return "has no row with a time, a voltage and a current"
        return (
            f"has no plausible battery reading (the first is {self._first_voltage_v:g} V): give the units by --mapping"
        )


def _iso_seconds(cell: str) -> float:
    """Python 3.10 reads only some ISO 8601 forms by itself."""
    if not (match := _ISO_TIME.fullmatch(cell)):
        raise ValueError(f"{cell[:40]!r} is not a time such as 2024-05-01T12:00:00.5")
    whole, fraction, hours, minutes = match.groups()
    moment = datetime.fromisoformat(whole + (f"{hours}:{minutes}" if hours else ""))
    return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp() + float(f"0.{fraction or 0}")


def _turn_to_world(values: _Values) -> None:
    """Rotate the velocity by the attitude quaternion. Without all seven numbers it is unknown."""
    numbers = [values.pop(field, None) for field in (*_ATTITUDE, *_VELOCITY)]
    if None not in numbers:
        x, y, z, w, a, b, c = numbers
        tx, ty, tz = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
        turned = a + w * tx + y * tz - z * ty, b + w * ty + z * tx - x * tz, c + w * tz + x * ty - y * tx
        values.update(zip(_VELOCITY, turned, strict=True))


def write_flight_csv(path: Path, samples: Iterable[Sample]) -> None:
    """In edgecast's own columns."""
    with replacing(Path(path)) as stream:
        stream.write(",".join(OWN_COLUMNS).encode() + b"\n")
        for sample in samples:
            values = (getattr(sample, field) for field in OWN_COLUMNS)
            stream.write(",".join("" if v is None else f"{float(v):.15g}" for v in values).encode() + b"\n")
