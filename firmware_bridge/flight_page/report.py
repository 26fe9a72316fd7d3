"""What a report holds. browser/report.js draws it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

import msgspec
import numpy as np

from ...edge.arrays import Floats
from ...edge.drone.facts import Fact
from ...edge.files import write_atomically
from .document import build_page
from .scene import FlightMap

Role = Literal["measured", "faint", "forecast", "limit", "actual"]


class Line(msgspec.Struct, frozen=True):
    label: str
    role: Role
    values: list[float]
    band: tuple[list[float], list[float]] | None = None


class Plot(msgspec.Struct, frozen=True):
    """Its x is seconds of flight, and it follows the slider; or, with `x_labels`, the index into those."""

    unit: str  # "s" is shown as minutes and seconds
    x: list[float]
    lines: list[Line]
    x_labels: list[str] | None = None


class Section(msgspec.Struct, frozen=True):
    title: str
    text: str = ""
    plot: Plot | None = None
    table: Sequence[Sequence[str]] = ()  # the header first


class Report(msgspec.Struct, frozen=True, kw_only=True):
    title: str
    summary: str
    map: FlightMap
    sections: list[Section]  # beside the map
    closing: list[Section] = []  # under it, across the page
    simulated: bool = False

    def write(self, path: Path, tiles_url: str | None = None) -> None:
        write_atomically(path, build_page("report", self.title, self, tiles_url))


def settings_section(facts: Mapping[str, Fact[object]]) -> Section:
    table = [("Setting", "Value, and where it came from"), *((name, str(fact)) for name, fact in facts.items())]
    return Section("Settings", "A flag corrects a wrong one.", table=table)


def rounded(values: Floats) -> list[float]:
    """NaN becomes null in JSON, and a gap in the plot."""
    numbers: list[float] = np.round(values.astype(np.float64), 3).tolist()
    return numbers


def line(label: str, role: Role, values: Floats, band: tuple[Floats, Floats] | None = None) -> Line:
    return Line(label, role, rounded(values), band and (rounded(band[0]), rounded(band[1])))


def clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(int(seconds), 60))


def readable(file_name: str) -> str:
    """A file's name may hold bytes that are no text, which JSON cannot carry."""
    return file_name.encode(errors="replace").decode()
