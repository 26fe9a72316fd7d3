"""Flight logs as CSV."""

import csv
import gzip
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ...edge.drone.sample import Sample
from ...edge.errors import EdgecastError
from ...edge.files import replacing
from ..rows import RowEncoder
from .flight import Flight
from .layouts import OWN_COLUMNS, Layout, closest_layout, header_key

VELOCITY = ("velocity_east_m_s", "velocity_north_m_s", "velocity_up_m_s")


def rows(path: Path) -> Iterator[list[str]]:
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", errors="replace") as stream:
        yield from csv.reader(stream)


class CsvFlight(Flight):
    def __init__(self, path: Path, layout: Layout | None) -> None:
        header = next(rows(path), [])
        layout = layout or closest_layout(header)
        if layout is None:
            raise EdgecastError(f"{path}: unknown layout: name its columns with --mapping")
        super().__init__(path, layout.name)
        self._layout = layout
        self._at = {header_key(name): index for index, name in enumerate(header)}

    def samples(self) -> Iterator[Sample]:
        layout, at = self._layout, self._at
        wanted = [(f, at[header_key(n)], k) for f, (n, k) in layout.columns.items() if header_key(n) in at]
        attitude = [at[name] for name in layout.attitude]
        ground_m = None
        source = rows(self.path)
        next(source)
        for cells in source:
            v: dict[str, Any] = {f: float(cells[i]) * k for f, i, k in wanted if cells[i]}
            if not ("time_s" in v and v.get("voltage_v") and "current_a" in v):
                continue
            if layout.altitude_from_first_row and "altitude_m" in v:
                ground_m = v["altitude_m"] if ground_m is None else ground_m
                v["altitude_m"] -= ground_m
            if attitude:
                x, y, z, w = (float(cells[i]) for i in attitude)
                a, b, c = (v[f] for f in VELOCITY)
                tx, ty, tz = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
                turned = a + w * tx + y * tz - z * ty, b + w * ty + z * tx - x * tz, c + w * tz + x * ty - y * tx
                v.update(zip(VELOCITY, turned, strict=True))
            if "airborne" in v:
                v["airborne"] = bool(v["airborne"])
            yield Sample(**v)


def write_flight_csv(path: Path, samples: Iterable[Sample]) -> None:
    """In edgecast's own columns."""
    encoder = RowEncoder(OWN_COLUMNS, "csv")
    with replacing(path) as stream:
        stream.write(encoder.header())
        for sample in samples:
            values = (getattr(sample, field) for field in OWN_COLUMNS)
            stream.write(",".join("" if v is None else f"{float(v):.15g}" for v in values).encode() + b"\n")
