"""Which columns of labels tell a file's series apart."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ....edge.arrays import Integers
from ..formats.column_arrays import MAX_LABELS, Column
from ..formats.frame import TABLE, Frame
from ..formats.sections import BLOCK
from ..units import load_unit, says_load
from ..vocabulary import says_identity, words
from .meanings import flow_of, other_commodity, says_other_measure
from .validity import is_flag

_LEAST_ID = 1e6


def with_keys(frame: Frame) -> tuple[Frame, list[str]]:
    """The frame with numbered stations as labels, and the names of the columns that tell its series apart."""
    if len(frame.columns) < 2 and all(column.is_numeric for column in frame.columns):
        return frame, []
    walls_s = frame.walls_s
    _, groups, repeats = np.unique(walls_s, return_inverse=True, return_counts=True)
    distinct, keys, columns = len(repeats), [], list(frame.columns)

    def rank(at: int) -> tuple[bool, bool, int]:
        """Names of meters first, then the labels that tell most rows apart: a status may tell some by chance."""
        column = columns[at]
        told_apart = len(np.unique(_paired(groups, column))) if column.labels else 0
        return column.is_numeric or is_flag(column), not says_identity(column.name), -told_apart

    for at in sorted(range(len(columns)), key=rank):
        column = columns[at]
        if column.is_numeric:
            if distinct > 0.75 * len(walls_s) or np.any(column.numbers % 1 != 0):
                continue
            if len(np.unique(column.numbers)) > min(1.5 * repeats.max(), MAX_LABELS):
                continue
            column = column.as_labels()
        if not 1 < len(column.labels) < MAX_LABELS:
            continue
        found, split = np.unique(_paired(groups, column), return_inverse=True)
        if len(found) - distinct > _least_told_apart(column, frame) or _names_series(column, frame):
            columns[at], groups, distinct = column, split, len(found)
            keys.append(column.name)
    return replace(frame, columns=columns), keys


def _least_told_apart(column: Column, frame: Frame) -> float:
    """A few rows are told apart by chance, as where the clock goes back; but a block of daily totals is only a few."""
    return 1 if column.name == BLOCK else 0.05 * len(frame.lines)


def _paired(groups: Integers, column: Column) -> Integers:
    return groups * (MAX_LABELS + 2) + column.codes + 1


def _names_series(column: Column, frame: Frame) -> bool:
    """Whether the labels are different things, though their times never coincide. A replaced meter is one thing."""
    if is_flag(column):
        return False
    kinds = {(flow_of(label).is_outward, other_commodity(label), says_other_measure(label)) for label in column.labels}
    if column.name == TABLE or len(kinds) > 1 or len(set(map(load_unit, column.labels)) - {None}) > 1:
        return True
    if not says_identity(column.name):
        return False
    in_time = column.codes[np.argsort(frame.walls_s, kind="stable")]
    return int(np.count_nonzero(np.diff(in_time))) > len(column.labels)


def groups_of(frame: Frame, keys: Sequence[str]) -> Iterator[tuple[dict[str, str], Integers | None]]:
    """Each series' labels, by key, and its rows, in the order in which they first appear. None is all rows."""
    columns = [column for column in frame.columns if column.name in keys]
    if not columns:
        yield {}, None
        return
    codes: Integers = np.zeros(len(frame.lines), np.int64)
    for column in columns:
        codes = np.unique(_paired(codes, column), return_inverse=True)[1]
    order = np.argsort(codes, kind="stable")
    for rows in sorted(np.split(order, np.flatnonzero(np.diff(codes[order])) + 1), key=lambda rows: rows[0]):
        yield {c.name: c.labels[code] for c in columns if (code := c.codes[rows[0]]) >= 0}, rows


def with_numbers_as_labels(frame: Frame) -> Frame:
    """Meters' numbers and codes of status are no readings, and --column can choose by them."""
    numeric = [column for column in frame.columns if column.is_numeric]
    labels = [column for column in numeric if len(numeric) > 1 and _is_numbered_label(column)]
    if not labels or len(labels) == len(numeric):
        return frame
    return replace(frame, columns=[column.as_labels() if column in labels else column for column in frame.columns])


def _is_numbered_label(column: Column) -> bool:
    known = column.numbers[np.isfinite(column.numbers)]
    is_named = is_flag(column) or says_identity(column.name)
    if not (is_named or (known.min() >= _LEAST_ID and not says_load(column.name))) or np.any(known % 1):
        return False
    return len(np.unique(known)) <= min(len(known) / 12, MAX_LABELS)


def counts_rows(column: Column) -> bool:
    is_bare = bool(re.fullmatch(r"column 1|index|n[or]?|line|", words(column.name)))
    return is_bare and bool(np.all(column.numbers % 1 == 0))
