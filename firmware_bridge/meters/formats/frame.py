"""Timed rows: one row for each time and series, whatever the file's layout was."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....edge.arrays import Floats, Integers
from ...delimited import Table
from ..options import DateOrder
from .column_arrays import Column
from .time_columns import TimeColumns
from .titles import Statement

TABLE = "table"  # the name of the column that tells which of several tables, side by side, a row is from


@dataclass(frozen=True, eq=False)
class Frame:
    table: Table
    time: TimeColumns
    layout: str
    statements: Sequence[Statement]  # what the file says above and below its rows
    zone: tzinfo | None
    date_order: DateOrder | None
    stamped_at_end: bool | None  # None when the file does not say
    lines: NDArray[np.int32]
    walls_s: Floats  # on the file's own clock, counted as if it were UTC
    offsets_s: Floats  # NaN where a time gives none
    columns: list[Column]
    midnights_s: Floats | None = None  # of the day that each row is counted in, where the day's slots are numbered

    def take(self, rows: Integers) -> "Frame":
        return replace(
            self,
            lines=self.lines[rows],
            walls_s=self.walls_s[rows],
            offsets_s=self.offsets_s[rows],
            columns=[column.take(rows) for column in self.columns],
            midnights_s=None if self.midnights_s is None else self.midnights_s[rows],
        )


class Run(NamedTuple):
    """Readings that a standard format gives together, with what it says of them."""

    line: int
    starts_s: Floats  # UTC
    labels: Mapping[str, str]


def frame_of_runs(table: Table, layout: str, zone: tzinfo | None, runs: Sequence[Run], columns: list[Column]) -> Frame:
    """`columns` run through all the runs, in order."""
    places = np.arange(len(runs)).repeat([len(run.starts_s) for run in runs])
    labels = [Column.of_labels(name, [run.labels[name] for run in runs], places) for name in runs[0].labels]
    lines, starts_s = np.array([run.line for run in runs])[places], np.concatenate([run.starts_s for run in runs])
    offsets_s = np.broadcast_to(0.0, len(lines))
    return Frame(table, TimeColumns(()), layout, (), zone, None, False, lines, starts_s, offsets_s, labels + columns)


def stacked(frames: Sequence[Frame]) -> Frame:
    """Tables that stood side by side, one below the other. Each column is blank in the rows of the others."""
    lengths = [len(frame.lines) for frame in frames]
    places = np.arange(len(frames)).repeat(lengths)
    columns = [Column.of_labels(TABLE, [f"table {n}" for n, _ in enumerate(frames, 1)], places)]
    for frame, before in zip(frames, np.cumsum([0, *lengths]).tolist(), strict=False):
        around = (before, len(places) - before - len(frame.lines))
        for column in frame.columns:
            numbers = np.pad(column.numbers, around, constant_values=math.nan)
            columns.append(replace(column, numbers=numbers, codes=np.pad(column.codes, around, constant_values=-1)))
    return replace(
        frames[0],
        lines=np.concatenate([frame.lines for frame in frames]),
        walls_s=np.concatenate([frame.walls_s for frame in frames]),
        offsets_s=np.concatenate([frame.offsets_s for frame in frames]),
        columns=columns,
        midnights_s=None,
    )
