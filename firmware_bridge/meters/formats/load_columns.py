"""Which columns and rows of a file are the load, and which label tells its series apart."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ....edge.arrays import Integers
from ....edge.errors import EdgecastError
from ..notes import Notes, listed
from ..units import load_unit
from ..vocabulary import says_export, says_identity, says_other_quantity, words
from .column_arrays import MAX_LABELS, Column
from .timed_rows import Frame


def matching(pattern: str, names: Sequence[str]) -> list[str]:
    """The name itself, else those that fit a pattern with *, else those that hold its words."""
    wild = ".*".join(map(re.escape, re.split(r"\*+", pattern.strip())))
    return (
        [name for name in names if name == pattern]
        or [name for name in names if re.fullmatch(wild, name, re.I)]
        or [name for name in names if "*" not in pattern and f" {words(pattern)} " in f" {words(name)} "]
    )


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
        return column.is_numeric, not says_identity(column.name), -told_apart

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
        if len(found) - distinct > 0.05 * len(walls_s) or _names_series(column, frame):
            columns[at], groups, distinct = column, split, len(found)
            keys.append(column.name)
    return replace(frame, columns=columns), keys


def _paired(groups: Integers, column: Column) -> Integers:
    return groups * (MAX_LABELS + 2) + column.codes + 1


def _names_series(column: Column, frame: Frame) -> bool:
    """Whether the labels are different things, though their times never coincide. A replaced meter is one thing."""
    if len(set(map(says_export, column.labels))) > 1 or len({load_unit(label) for label in column.labels} - {None}) > 1:
        return True
    if not says_identity(column.name):
        return False
    in_time = column.codes[np.argsort(frame.walls_s, kind="stable")]
    return int(np.count_nonzero(np.diff(in_time))) > len(column.labels)


def groups_of(frame: Frame, keys: Sequence[str]) -> Iterator[tuple[str, Frame]]:
    """Each series' label and rows, in the order in which they first appear."""
    columns = [column for column in frame.columns if column.name in keys]
    if not columns:
        yield "", frame
        return
    codes: Integers = np.zeros(len(frame.lines), np.int64)
    for column in columns:
        codes = np.unique(_paired(codes, column), return_inverse=True)[1]
    order = np.argsort(codes, kind="stable")
    for rows in sorted(np.split(order, np.flatnonzero(np.diff(codes[order])) + 1), key=lambda rows: rows[0]):
        labels = [column.labels[code] for column in columns if (code := column.codes[rows[0]]) >= 0]
        yield " ".join(labels) or "unnamed", frame.take(rows)


def select(frame: Frame, patterns: Sequence[str], sums: bool) -> tuple[Frame, list[Column], set[str]]:
    """The rows that the patterns keep, the number columns that they name, and the label columns that they touch."""
    numeric = [column.name for column in frame.columns if column.is_numeric]
    labelled = [column for column in frame.columns if not column.is_numeric]
    named: list[str] = []
    kept: dict[str, list[int]] = {}
    for pattern in patterns:
        options = [(None, matching(pattern, numeric)), *((c, matching(pattern, c.labels)) for c in labelled)]
        hits = [(column, found) for column, found in options if found]
        if not hits:
            if column := next((c for c in labelled if c.name.casefold() == pattern.casefold()), None):
                held = f"text such as {column.labels[0][:30]!r}" if column.labels else "nothing"
                raise EdgecastError(f"{frame.table.path}: {column.name!r} holds {held}: give --column one with numbers")
            labels = [label for column in labelled if len(column.labels) < 50 for label in column.labels]
            raise EdgecastError(
                f"{frame.table.path} has no readings under {pattern!r}: give --column one of {listed(numeric + labels)}"
            )
        column, found = next((hit for hit in hits if pattern in hit[1]), hits[0])
        if pattern == "*" and len(numeric) == 1:
            column, found = max(hits, key=lambda hit: len(hit[1]))
        if sums and len(set(map(says_export, found))) > 1:
            raise EdgecastError(
                f"{frame.table.path}: {pattern!r} fits import and export, {listed(found)}: "
                "give --column each name in full"
            )
        if column:
            kept.setdefault(column.name, []).extend(map(column.labels.index, found))
        elif len(set(found)) > 1 and "*" not in pattern:
            raise EdgecastError(
                f"{frame.table.path}: {pattern!r} fits {listed(found)}: "
                "give --column a name in full, or a pattern with * for all"
            )
        else:
            named += found
    if kept:
        rows = np.all([np.isin(column.codes, kept[column.name]) for column in labelled if column.name in kept], axis=0)
        if not rows.any():
            raise EdgecastError(
                f"{frame.table.path} has no row with all of {listed([*patterns])}: give fewer with --column"
            )
        frame = frame.take(np.flatnonzero(rows))
    return frame, [column for column in frame.columns if column.name in named], set(kept)


def only_load_column(frame: Frame, notes: Notes) -> Column:
    """The one column that can be the load, once costs, volts, row numbers and copies are set aside."""
    numeric = [column for column in frame.columns if column.is_numeric]
    if not numeric:
        worded = next((column for column in frame.columns[::-1] if column.labels), None)
        example = f" ({worded.name!r} holds text such as {worded.labels[0][:30]!r})" if worded else ""
        raise EdgecastError(
            f"{frame.table.path} has no column of readings{example}: export the meter's values as numbers"
        )
    possible = [column for column in numeric if _may_be_load(column.name) and not counts_rows(column)]
    distinct: list[Column] = []
    for column in [c for c in possible if load_unit(c.name) or c.units] or possible:
        if not any(np.array_equal(column.numbers, other.numbers, equal_nan=True) for other in distinct):
            distinct.append(column)
    if len(distinct) != 1:
        raise EdgecastError(
            f"{frame.table.path}: the load could be {listed([column.name for column in distinct or numeric])}: "
            "choose with --column NAME, repeated to sum sub-meters"
        )
    if len(numeric) > 1:
        notes.add(
            f"read {distinct[0].name!r}, not {listed([c.name for c in numeric if c is not distinct[0]])} (--column)"
        )
    return distinct[0]


def _may_be_load(name: str) -> bool:
    """ "Night rate (kWh)" may; "Rate (p/kWh)" and "Gas (kWh)" may not."""
    return not says_other_quantity(name) or bool(
        load_unit(name) and not re.search(r"(?i)/|per|gas|water|cost|price", name)
    )


def counts_rows(column: Column) -> bool:
    is_bare = bool(re.fullmatch(r"column 1|index|n[or]?|line|", words(column.name)))
    return is_bare and bool(np.all(column.numbers % 1 == 0))


def require_one_series(frame: Frame, keys: Sequence[str]) -> None:
    for column in frame.columns:
        labels = [column.labels[code] for code in np.unique(column.codes) if code >= 0] if column.name in keys else []
        if len(labels) > 1:
            imports = [label for label in labels if not says_export(label)] or labels
            shared = imports[0].split()[0]
            example = shared if matching(shared, labels) == imports != labels else imports[0]
            raise EdgecastError(
                f"{frame.table.path} mixes several series, whose {column.name!r} is {listed(labels)}: choose the rows "
                f"by their label, as in --column {example!r}; repeat it to sum several"
            )
