"""The rows that have no time: headings of further blocks, totals and remarks, and times that cannot be read."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import dropwhile, groupby

import numpy as np

from ...delimited.decimals import is_number
from ...delimited.layout import Row, is_datum
from ..notes import Notes, counted
from ..vocabulary import phrases
from .column_arrays import Column
from .frame import Frame
from .titles import stamped_at_end, statements_of

BLOCK = "block"  # the name of the column that tells which heading a row stands under
_DATE_OR_CLOCK = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|(?<![\d-])\d\d?:\d\d(?::\d\d)?(?![\d.])"
)
_LONGEST_FOOTER = 30
_says_total = phrases("*total*, sum, summe, totaal, somme, suma, gesamt*")


def with_sections(frame: Frame, untimed: Sequence[Row], notes: Notes) -> Frame:
    """More than a few bad times amid the readings mean that they were misread."""
    headings: dict[int, list[list[str]]] = {}  # by the first row below them
    bad_lines, footer = [], []
    places = np.searchsorted(frame.lines, [line for line, _ in untimed]).tolist()
    for place, run in groupby(zip(places, untimed, strict=True), key=lambda pair: pair[0]):
        rows = [row for _, row in run]
        has_heading = any(not any(map(is_datum, cells)) for _, cells in rows)
        if place == len(frame.lines) and (has_heading or len(rows) <= _LONGEST_FOOTER):
            footer = rows
        elif has_heading and len(rows) <= _LONGEST_FOOTER:
            _require_same_order(frame, rows)
            headings[place] = list(dropwhile(_is_total, (cells for _, cells in rows)))
        else:
            bad_lines += [line for line, cells in rows if not _is_total(cells)]
    if not len(frame.lines) or len(bad_lines) > max(3, (len(frame.lines) + len(bad_lines)) / 20):
        raise frame.table.error(
            (bad_lines or [untimed[0][0]])[0],
            "this time cannot be read: write it as 2025-01-31 14:00, or give --time-column",
        )
    if lost := bad_lines + [line for line, _ in footer]:
        note = f"left out {counted(len(lost), 'row')} without a readable time, the first on line {lost[0]}"
        (notes.warn if bad_lines or len(footer) > _LONGEST_FOOTER else notes.add)(note)
    below_header = headings.pop(0, [])
    remarks = [cells for _, cells in footer[:_LONGEST_FOOTER] if not any(map(is_datum, cells))]
    said = [*statements_of(below_header), *statements_of(remarks)]
    at_end = stamped_at_end((), (), said) if frame.stamped_at_end is None else frame.stamped_at_end
    frame = replace(frame, statements=[*frame.statements, *said], stamped_at_end=at_end)
    if not headings:
        return frame
    first = [*map(list, frame.table.above), list(frame.table.header), *below_header]
    labels = _labels([first[-max(map(len, headings.values())) :], *headings.values()])
    sections = np.searchsorted(list(headings), np.arange(len(frame.lines)), "right")
    return replace(frame, columns=[Column.of_labels(BLOCK, labels, sections), *frame.columns])


def _is_total(cells: list[str]) -> bool:
    return any(map(_says_total, cells[:2])) and any(map(is_number, cells))


def _require_same_order(frame: Frame, rows: Sequence[Row]) -> None:
    header = list(frame.table.header)
    for line, cells in rows:
        if cells != header and sorted(cells) == sorted(header):
            raise frame.table.error(line, "the columns change places here: split the file, or give them one order")


def _labels(headings: Sequence[list[list[str]]]) -> list[str]:
    """What each heading says that not all do, dates apart."""
    said = [
        [" ".join(_DATE_OR_CLOCK.sub("", cell).split()) for cells in heading for cell in cells] for heading in headings
    ]
    common = set(said[0]).intersection(*said)
    own = [[cell for cell in cells if cell not in common and not re.fullmatch(r"column \d+|", cell)] for cells in said]
    return [" ".join(cells) or "untitled" for cells in own]
