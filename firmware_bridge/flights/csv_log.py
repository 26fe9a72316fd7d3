"""Flight logs as CSV."""

import io
import math
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

from ...edge.drone.battery.monitor import is_reading
from ...edge.drone.sample import Sample
from ...edge.errors import EdgecastError
from ...edge.files import replacing
from ..delimited import open_table
from ..telemetry.events import Event
from ..telemetry.modes import WINGED
from ..telemetry.parameter_book import ParameterBook
from ..telemetry.sampling import LIFETIME_S, home_at
from .csv_rows import RowReader, Values
from .flight import CUT_OFF, GZIP_MARK, Flight
from .known_layouts import OWN_COLUMNS, closest_layout
from .layouts import REQUIRED, Layout, header_key

LARGEST_STEP_BACK_S = 5.0
_SLOWEST_LOG_S = 10.0  # between rows, on average
_TAIL_BYTES = 1 << 14


def read_header(path: Path) -> tuple[str, ...]:
    return open_table(path, is_header=_is_known_header).header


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
        keys, found = set(map(header_key, table.header)), layout.find(table.header)
        for name in (*(found.get(field) or next(iter(layout.columns[field])) for field in REQUIRED), *layout.signature):
            if header_key(name) not in keys:
                way_out = "correct the mapping" if mapped else "add it, or describe the file with --mapping"
                raise EdgecastError(f"{path} has no column `{name}` ({has}): {way_out}")
        if layout.motor_columns and len(keys.intersection(map(header_key, layout.motor_columns))) in (1, 2):
            self._warn(WINGED)
        self._first_voltage_v: float | None = None

    def _read(self) -> Iterator[Event]:
        carried: Values = {}  # from rows with no battery reading, as when each sensor has rows of its own
        first: Sample | None = None
        parameters, home = ParameterBook(self._layout.autopilot), (0.0, 0.0)
        count, time_s, total_a = 0, 0.0, 0.0
        for values in self._timed_rows():
            for name in self._layout.parameters:
                parameters.note(name, values.pop(name, math.nan))
            if home != (home := (values.pop("home_latitude", home[0]), values.pop("home_longitude", home[1]))):
                yield from home_at(*home, math.nan)
            if carried and values["time_s"] - carried["time_s"] <= LIFETIME_S:
                values = carried | values
            if "voltage_v" not in values or "current_a" not in values:
                carried = values
                continue
            sample, carried = Sample(**values), {}
            self._first_voltage_v = self._first_voltage_v or sample.voltage_v
            if is_reading(sample):
                first, count, time_s, total_a = first or sample, count + 1, sample.time_s, total_a + sample.current_a
                yield from parameters.news(time_s)
                yield sample
        if total_a < -count:
            self._warn("the current is mostly negative: if that means discharge, use a --mapping with scale = -1")
        if first and count > 2 and time_s - first.time_s > _SLOWEST_LOG_S * count:
            self._warn(f"rows are {(time_s - first.time_s) / (count - 1):.0f} s apart: check the unit of time")

    def _timed_rows(self) -> Iterator[Values]:
        """A row that is a little out of order is passed over: sorting would show the estimator the future."""
        reader = RowReader(self._table, self._layout, self._warn)
        last_s, in_order, late = -math.inf, 0, 0
        for line, cells in self._whole_rows():
            values = reader.values(line, cells)
            if (time_s := values.get("time_s")) is None:
                continue
            if time_s >= last_s:
                last_s, in_order = time_s, in_order + 1
                yield values
            elif last_s - time_s <= LARGEST_STEP_BACK_S and (late := late + 1) <= in_order:
                self._warn("time steps back a little in places, and those rows were skipped")
            else:
                raise self._table.error(
                    line,
                    f"time runs backwards, from {last_s:.15g} s to {time_s:.15g} s: "
                    "sort the rows by time, or put each flight in a file of its own",
                )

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

    def _why_empty(self) -> str:
        if not self._first_voltage_v:
            return "has no row with a time, a voltage and a current"
        return (
            f"has no plausible battery reading (the first is {self._first_voltage_v:g} V): give the units by --mapping"
        )


def write_flight_csv(path: Path, samples: Iterable[Sample]) -> None:
    """In edgecast's own columns."""
    with replacing(Path(path)) as stream:
        stream.write(",".join(OWN_COLUMNS).encode() + b"\n")
        for sample in samples:
            stream.write(",".join(_text(getattr(sample, field)) for field in OWN_COLUMNS).encode() + b"\n")


def _text(value: float | str | tuple[float, ...] | None) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_text, value))
    if value is None or isinstance(value, str):
        return value or ""
    return f"{float(value):.15g}"
