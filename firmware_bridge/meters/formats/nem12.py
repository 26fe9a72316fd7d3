"""NEM12, the Australian market's format for interval data (AEMO, Meter Data File Format Specification)."""

import re
from dataclasses import dataclass, field, replace
from datetime import timedelta, timezone, tzinfo
from itertools import islice

import numpy as np

from ....edge.errors import EdgecastError
from ...delimited import Table
from ...delimited.cells import cells_of
from ...delimited.decimals import is_number
from ..times.date_spelling import spell_date
from ..times.wall_clock import DAY_S
from .column_arrays import Column, ColumnBuilder
from .frame import Frame, Run, frame_of_runs
from .timed_rows import MAX_CELLS

_MARKET_TIME = timezone(timedelta(hours=10))  # in every state, all year
_FLOWS = {"E": "import", "B": "export", "N": "net"}  # by the first letter of a channel's suffix
_QUALITIES = {"A": "actual", "N": "missing", "E": "estimated", "S": "substituted", "F": "substituted"}
_QUALITY_LABELS = ["", *_QUALITIES.values()]


def is_nem(table: Table) -> bool:
    """Retailers' portals often leave out the first record, which names the format."""
    head = [cells for _, cells in islice(table.all_rows(), 20)]
    records = " ".join(cells[0] for cells in head if len(cells) > 8)
    is_named = any(cells[0] == "100" and cells[1:2] in (["NEM12"], ["NEM13"]) for cells in head)
    return is_named or (records.startswith("200 300") and any(len(cells) > 26 for cells in head))


def read_nem12(table: Table, zone: tzinfo | None) -> Frame:
    table = replace(table, header=(), header_line=0, above=())
    records = _Records(table, ColumnBuilder(table, "value"))
    readers = {"200": records.channel, "300": records.day, "400": records.event}
    for line, cells in table.all_rows():
        if cells[0] == "250":
            raise EdgecastError(f"{table.path} is NEM13, a reading every month or so: ask for interval data, NEM12")
        if cells[0] in readers:
            readers[cells[0]](line, cells)
    if not records.runs:
        raise EdgecastError(f"{table.path} is NEM12 with no readings: export it again")
    quality = Column.of_labels("quality", _QUALITY_LABELS, np.frombuffer(records.qualities, np.uint8).astype(np.int64))
    return frame_of_runs(table, "NEM12", zone or _MARKET_TIME, records.runs, [records.values.finish(), quality])


@dataclass
class _Records:
    table: Table
    values: ColumnBuilder
    runs: list[Run] = field(default_factory=list)
    qualities: bytearray = field(default_factory=bytearray)  # into _QUALITY_LABELS
    labels: dict[str, str] = field(default_factory=dict)
    intervals: int = 0  # in a day of the current channel

    def channel(self, line: int, cells: list[str]) -> None:
        _, nmi, _, _, suffix, _, _, unit, minutes = (cells + [""] * 9)[:9]
        if not re.fullmatch(r"0*(?:1|5|10|15|30|60)", minutes):
            raise self.table.error(line, f"this channel's interval, {minutes[:20]!r}, is not 5, 15 or 30 minutes")
        flow = _FLOWS.get(suffix[:1].upper(), "")
        self.labels = {"NMI": nmi, "register": f"{suffix} {flow}".strip(), "unit": unit}
        self.intervals = 1440 // int(minutes)

    def day(self, line: int, cells: list[str]) -> None:
        date, count = spell_date("".join(cells[1:2])), self.intervals
        if not count:
            raise self.table.error(line, "these readings come before any 200 record, which names their channel")
        if not date or np.isnan(day := date.day("dmy")):
            raise self.table.error(line, "this day's date cannot be read: write it as 20250131")
        values, quality = cells[2 : 2 + count], "".join(cells[2 + count : 3 + count])
        if len(values) < count or is_number(quality) or values[-1][:1].isalpha():
            raise self.table.error(line, f"this day does not have its channel's {count} readings: download it again")
        if len(self.qualities) + count > MAX_CELLS / 5:
            raise EdgecastError(f"{self.table.path} has over {MAX_CELLS // 5:,} readings, the limit: export fewer days")
        starts_s = day * DAY_S - _MARKET_TIME.utcoffset(None).seconds + np.arange(count) * (DAY_S / count)
        self.runs.append(Run(line, starts_s, self.labels))
        self.values.add(cells_of(values))
        self.qualities += _quality(quality) * count

    def event(self, line: int, cells: list[str]) -> None:
        """The quality of some of the last day's intervals."""
        first, last, quality = (cells + [""] * 3)[1:4]
        count = len(self.runs[-1].starts_s) if self.runs else 0
        if not (re.fullmatch(r"\d{1,4} \d{1,4}", f"{first} {last}") and 1 <= int(first) <= int(last) <= count):
            raise self.table.error(line, "this 400 record names intervals that the day above it does not have")
        before = len(self.qualities) - count
        self.qualities[before + int(first) - 1 : before + int(last)] = _quality(quality) * (int(last) - int(first) + 1)


def _quality(method: str) -> bytes:
    return bytes([_QUALITY_LABELS.index(_QUALITIES.get(method[:1].upper(), ""))])
