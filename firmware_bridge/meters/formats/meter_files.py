"""A meter file of any format as a frame."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

from ...delimited import Table
from ...delimited.text import HEAD_BYTES, detect_encoding, open_bytes, open_text
from ...delimited.workbook import is_workbook
from ..notes import Notes
from ..options import MeterOptions
from .frame import Frame, stacked
from .green_button import read_green_button
from .nem12 import is_nem, read_nem12
from .time_columns import side_by_side
from .timed_rows import first_rows, open_file, read_frame, stated_zone


def read_meter_file(path: Path, options: MeterOptions, notes: Notes) -> Frame:
    zone = stated_zone(options)
    if encoding := markup_encoding(path, options):
        return read_green_button(path, encoding, options.sheet, zone)
    table = open_file(path, options)
    if is_nem(table):
        return read_nem12(table, zone)
    if not options.time_columns and (tables := side_by_side(table, first_rows(table))):
        frame = stacked([read_frame(table, options, zone, notes, within=columns) for columns in tables])
    else:
        frame = read_frame(table, options, zone, notes)
    names = _told_apart(table, [column.position for column in frame.columns if column.position is not None])
    return replace(frame, columns=[replace(c, name=names.get(c.position, c.name)) for c in frame.columns])


def markup_encoding(path: Path, options: MeterOptions) -> str | None:
    """None unless the file is XML or HTML."""
    if is_workbook(path):
        return None
    with open_bytes(path, options.sheet, is_markup=True) as (stream, _):
        encoding = options.encoding or detect_encoding(stream.read(HEAD_BYTES), path)
    with open_text(path, encoding, options.sheet, is_markup=True) as text:
        return encoding if re.match(r"(?i)\s*<[?!a-z]", text.read(1000)) else None


def _told_apart(table: Table, positions: list[int]) -> dict[int | None, str]:
    """Names for the columns that share one: by what stands above them, else by their number."""
    names: dict[int | None, str] = {}
    for name, count in Counter(table.header[at] for at in positions).items():
        if count > 1:
            alike = [at for at in positions if table.header[at] == name]
            above = [[_spanning(row, at) for at in alike] for row in table.above]
            telling = [cells for cells in above if len(set(cells)) > 1]
            full = [" ".join(filter(None, [*(cells[n] for cells in telling), name])) for n in range(count)]
            for n, (at, own) in enumerate(zip(alike, full, strict=True)):
                names[at] = f"{own} ({n + 1})" if own in full[:n] else own
    return names


def _spanning(row: tuple[str, ...], at: int) -> str:
    """A cell that was merged across columns is saved in the first of them."""
    return next(filter(None, row[at::-1] if at < len(row) else row[::-1]), "")
