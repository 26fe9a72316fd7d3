"""Result rows as CSV or JSON lines."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import msgspec

from ...edge.errors import EdgecastError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class RowEncoder:
    """None and NaN become an empty cell, or null."""

    columns: Sequence[str]
    form: Literal["csv", "jsonl"]

    @classmethod
    def for_file(cls, columns: Sequence[str], path: Path) -> "RowEncoder":
        suffix = path.suffix.lower()
        if suffix not in ("", ".csv", ".jsonl"):
            raise EdgecastError(f"cannot write rows to {path}: end the name with .csv or .jsonl")
        return cls(columns, "jsonl" if suffix == ".jsonl" else "csv")

    def header(self) -> bytes:
        return _csv_line(self.columns) if self.form == "csv" else b""

    def line(self, row: Mapping[str, object]) -> bytes:
        values = {column: _rounded(row[column]) for column in self.columns}
        return _csv_line(values.values()) if self.form == "csv" else msgspec.json.encode(values) + b"\n"

    def lines(self, rows: Iterable[Mapping[str, object]]) -> Iterator[bytes]:
        yield self.header()
        yield from map(self.line, rows)


def _rounded(value: object) -> object:
    if isinstance(value, float):
        return round(float(value), 6) if value == value else None
    return value


def _csv_line(values: Iterable[object]) -> bytes:
    line = io.StringIO()
    # The apostrophe keeps a spreadsheet from running a user's name as a formula.
    csv.writer(line).writerow(f"'{v}" if isinstance(v, str) and v.startswith(_FORMULA_STARTS) else v for v in values)
    return line.getvalue().removesuffix("\r\n").encode() + b"\n"
