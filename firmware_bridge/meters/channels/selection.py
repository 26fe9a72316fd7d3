"""The columns and rows that the user names with --column."""

import re
from collections.abc import Sequence

import numpy as np

from ....edge.errors import EdgecastError
from ..formats.column_arrays import Column
from ..formats.frame import Frame
from ..notes import listed
from ..vocabulary import words
from .meanings import flow_of


def matching(pattern: str, names: Sequence[str]) -> list[str]:
    """The name itself, else those that fit a pattern with *, else those that hold its words."""
    wild = ".*".join(map(re.escape, re.split(r"\*+", pattern.strip())))
    return (
        [name for name in names if name == pattern]
        or [name for name in names if re.fullmatch(wild, name, re.I)]
        or [name for name in names if "*" not in pattern and f" {words(pattern)} " in f" {words(name)} "]
    )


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
        if sums and len({flow_of(name).is_outward for name in found}) > 1:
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
