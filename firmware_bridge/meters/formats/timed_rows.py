"""A table read into a frame of timed rows."""

import math
import re
from array import array
from collections.abc import Callable
from dataclasses import replace
from datetime import tzinfo
from itertools import islice
from pathlib import Path

import numpy as np

from ....edge.arrays import Floats
from ....edge.errors import EdgecastError
from ...calendars import make_calendar
from ...delimited import Table, open_table
from ...delimited.blocks import Block, blocks
from ...delimited.cells import Cells, rewritten
from ...delimited.layout import Row
from ...delimited.table import is_comment
from ..notes import NoHourlyLoadError, Notes, counted
from ..options import MeterOptions
from ..times.stamp_parser import StampParser
from ..times.stamp_spelling import clock_text, split_stamp
from ..times.wall_clock import DAY_S
from ..vocabulary import says_factor, says_identity
from .column_arrays import Column, ColumnBuilder
from .frame import Frame
from .sections import with_sections
from .time_columns import TimeColumns, find_time_columns, period_step_s, with_long_day
from .titles import declared_offset_s, named_zone, stamped_at_end, statements_of

MAX_CELLS = 60_000_000
MAX_UNTIMED_ROWS = 100_000
_SAMPLE_ROWS = 200


def open_file(path: Path, options: MeterOptions) -> Table:
    return open_table(path, encoding=options.encoding, decimal=options.decimal, sheet=options.sheet)


def stated_zone(options: MeterOptions) -> tzinfo | None:
    return make_calendar(options.timezone).timezone if options.timezone else None


def first_rows(table: Table) -> list[list[str]]:
    """The sample from which the layout is worked out."""
    body = (cells for line, cells in table.all_rows() if line > table.header_line and not is_comment(cells))
    head = [cells + [""] * len(table.header) for cells in islice(body, _SAMPLE_ROWS)]
    if not head:
        raise NoHourlyLoadError(f"{table.path} has a header but no readings: export it again")
    return head


def read_frame(
    table: Table,
    options: MeterOptions,
    zone: tzinfo | None,
    notes: Notes,
    wanted: Callable[[int], bool] | None = None,
    within: range | None = None,
) -> Frame:
    """`wanted` picks columns by position; without it, all that hold no time are read. `within` bounds them all."""
    head = first_rows(table)
    table, time = with_long_day(table, find_time_columns(table, head, options.time_columns, within))
    within = within or range(len(table.header))
    taken = {*time.used, *time.others, *(at for at, _ in time.slots), *time.slot_flags}
    free = [at for at in within if at not in taken]
    has_choice = bool(time.slots) or len(free) > 1
    builders = {
        at: ColumnBuilder(table, name, at, as_text=has_choice and _is_identity(name, [row[at] for row in head]))
        for at, name in enumerate(table.header)
        if at in free and (wanted is None or wanted(at))
    }
    counts = {at: ColumnBuilder(table, "") for at in (time.period, time.minute) if at is not None}
    across = {(at,): builder for at, builder in (builders | counts).items()}
    in_slots = {tuple(at for at, _ in time.slots): "value", time.slot_flags: "status"}
    slot_builders = {places: ColumnBuilder(table, name) for places, name in in_slots.items() if places}
    frame, untimed = _read_rows(table, time, zone, options, across | slot_builders, within)
    frame = replace(frame, columns=[builder.finish() for builder in builders.values()])
    if counts:
        seconds, at_end = _numbered_seconds(frame.stamped_at_end, *(b.finish().numbers for b in counts.values()))
        frame = replace(frame, walls_s=frame.walls_s + seconds, stamped_at_end=at_end)
    frame = with_sections(frame, untimed, notes) if untimed else frame
    if time.slots:
        frame = _a_slot_a_row(frame, [builder.finish() for builder in slot_builders.values()])
    return _without_impossible_dates(frame, notes)


def _read_rows(
    table: Table,
    time: TimeColumns,
    zone: tzinfo | None,
    options: MeterOptions,
    builders: dict[tuple[int, ...], ColumnBuilder],
    within: range,
) -> tuple[Frame, list[Row]]:
    """Feeds each builder its columns' cells in the rows that have a time. Gives those times, and the other rows."""
    stamps, texts, lines, untimed = StampParser(zone), _StampTexts(time), array("i"), list[Row]()
    for block in blocks(table):
        if (len(lines) + len(block.lines)) * len(table.header) > MAX_CELLS:
            raise EdgecastError(f"{table.path} has over {MAX_CELLS:,} cells, the limit: export fewer columns or days")
        timed = stamps.add(texts.of(block))
        if len(cut := block.lines[timed & np.isin(block.lines, list(block.too_wide))]):
            raise table.too_wide(cut[0], block.too_wide[cut[0]])
        if not timed.all():
            is_filled = np.any([block.columns[at] != b"" for at in within], axis=0)
            untimed += map(block.row, np.flatnonzero(~timed & is_filled).tolist())
        lines.frombytes(block.lines[timed].astype(np.intc).tobytes())
        for places, builder in builders.items():
            builder.add(np.stack([block.columns[at][timed] for at in places], axis=1).ravel())
        if len(untimed) > MAX_UNTIMED_ROWS:
            raise table.error(untimed[0][0], f"this and over {MAX_UNTIMED_ROWS:,} more rows have no readable time")
    names, statements = [table.header[at] for at in time.used], statements_of(table.above)
    try:
        walls_s, offsets_s, order = stamps.finish(options.date_order, declared_offset_s(names, statements))
    except ValueError as error:
        raise EdgecastError(f"{table.path}: {error}") from error
    zone = zone or named_zone([*names, *(cell for statement in statements for cell in statement)])
    at_end = stamped_at_end(names, (table.header[at] for at in within if at not in time.others), statements)
    if time.slots or (at_end is None and stamps.has_hour_24):
        at_end = not time.slots
    layout = "a day a row" if time.slots else "a time a row"
    numbered = np.frombuffer(lines, np.intc)
    midnights_s = walls_s if time.counts_slots else None
    return Frame(
        table, time, layout, statements, zone, order, at_end, numbered, walls_s, offsets_s, [], midnights_s
    ), untimed


class _StampTexts:
    """Each row's time as one text, however many columns it is spread over."""

    def __init__(self, time: TimeColumns) -> None:
        self._time, self._last_day = time, b""

    def of(self, block: Block) -> Cells:
        first, *rest = (block.columns[at] for at in self._time.stamp)
        if len(rest) == 1:
            joined = np.char.add(self._days(first), rewritten(rest[0], lambda clock: " " + clock_text(clock)))
            return np.where(rest[0] == b"", b"", joined)
        if rest:
            first = rewritten(first, lambda field: field.removesuffix(".0"))
        elif self._time.period is not None:
            return np.where(block.columns[self._time.period] == b"", b"", self._days(first))
        for cells in rest:
            first = np.char.add(first, rewritten(cells, lambda field: " " + field.removesuffix(".0")))
        return first

    def _days(self, cells: Cells) -> Cells:
        """A sheet's date has a midnight, and a date is often written once, on its first row."""
        days = np.append(np.array([self._last_day]), rewritten(cells, lambda text: split_stamp(text)[0].strip(" T")))
        filled: Cells = days[np.maximum.accumulate(np.arange(len(days)) * (days != b""))][1:]
        self._last_day = filled[-1]
        return filled


def _is_identity(name: str, cells: list[str]) -> bool:
    """A column called "meter" may as well hold the meter's readings, which seldom repeat and often have decimals."""
    if not says_identity(name) or any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in cells):
        return False
    return (
        len(set(cells)) <= 2
        or any(re.match(r"0\d", cell) for cell in cells)
        or bool(re.search(r"(?i)(id|number|name|code|station|zone|node|bus)$", name))
    )


def _numbered_seconds(
    at_end: bool | None, periods: Floats, minutes: Floats | None = None
) -> tuple[Floats, bool | None]:
    """From hours or intervals counted from 0 or from 1, or from clocks written as 1430; and whether they are ends."""
    known = periods[np.isfinite(periods)]
    last = known.max(initial=0)
    if minutes is not None:
        return periods * 3600 + minutes * 60, True if last == 24 else at_end
    if last > 100 and np.all(known % 100 < 60):
        return periods // 100 * 3600 + periods % 100 * 60, True if last == 2400 else at_end
    first = float(known.min(initial=1) >= 1 and last != 23)
    return (periods - first) * (period_step_s(last + 1 - first) or math.nan), False


def _a_slot_a_row(days: Frame, slot_columns: list[Column]) -> Frame:
    slots = days.time.slots
    frame = days.take(np.arange(len(days.lines)).repeat(len(slots)))
    kept = [c for c in frame.columns if not c.is_numeric or says_factor(c.name) or says_identity(c.name)]  # no totals
    seconds = np.tile([at_s for _, at_s in slots], len(days.lines))
    frame = replace(frame, walls_s=frame.walls_s + seconds, columns=[*kept, *slot_columns])
    return frame.take(np.flatnonzero((seconds < DAY_S) | np.isfinite(slot_columns[0].numbers)))


def _without_impossible_dates(frame: Frame, notes: Notes) -> Frame:
    timed = np.isfinite(frame.walls_s)
    if timed.all():
        return frame
    lines = np.unique(frame.lines[~timed])
    if not timed.any() or len(lines) > max(3, len(np.unique(frame.lines)) / 20):
        raise frame.table.error(
            lines[0], "this time cannot be read: write it as 2025-01-31 14:00, or give --time-column"
        )
    notes.warn(f"left out {counted(len(lines), 'row')} whose time does not exist, the first on line {lines[0]}")
    return frame.take(np.flatnonzero(timed))
