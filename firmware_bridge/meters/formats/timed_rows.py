"""A table read into timed rows: one row for each time, whatever the layout was."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from itertools import islice
from pathlib import Path

import numpy as np

from ....edge.arrays import Floats, Integers
from ....edge.errors import EdgecastError
from ...calendars import make_calendar
from ...delimited import Table, open_table
from ..notes import Notes, counted
from ..options import DateOrder, MeterOptions
from ..times.stamp_spelling import StampParser, clock_text, parse_clock, split_stamp
from ..times.wall_clock import DAY_S
from ..vocabulary import says_end, says_identity, says_nothing_used, says_start
from .column_arrays import Column, ColumnBuilder
from .time_columns import TimeColumns, find_time_columns, period_step_s, with_long_day

MAX_CELLS = 60_000_000
_BLOCK_CELLS = 200_000
_SAMPLE_ROWS = 200


@dataclass(frozen=True, eq=False)
class Frame:
    table: Table
    time: TimeColumns
    zone: tzinfo | None
    date_order: DateOrder | None
    stamped_at_end: bool | None  # None when the file does not say
    lines: Integers
    midnights_s: Floats  # on the file's own clock
    seconds: Floats  # since midnight
    offsets_s: Floats  # NaN where a time gives none
    columns: list[Column]

    @property
    def walls_s(self) -> Floats:
        return self.midnights_s + self.seconds

    def numbers_of(self, column: Column, notes: Notes) -> Floats:
        """The column's numbers, with zero in the blank cells of rows whose status says that nothing was used."""
        if len(worded := np.flatnonzero(column.codes >= 0)):
            text, line = column.labels[column.codes[worded[0]]][:30], self.lines[worded[0]]
            cells = counted(len(worded), "cell")
            notes.warn(f"left {cells} of text in {column.name!r} unknown, such as {text!r} on line {line}")
        numbers = column.numbers
        for status in (other for other in self.columns if 0 < len(other.labels) < 20):
            codes = [code for code, label in enumerate(status.labels) if says_nothing_used(label)]
            if codes and (unused := np.isin(status.codes, codes) & np.isnan(numbers)).any():
                notes.add(f"read {counted(unused.sum(), 'blank cell')} marked {status.labels[codes[0]]!r} as zero")
                numbers = np.where(unused, 0.0, numbers)
        return numbers

    def take(self, rows: Integers) -> "Frame":
        return replace(
            self,
            lines=self.lines[rows],
            midnights_s=self.midnights_s[rows],
            seconds=self.seconds[rows],
            offsets_s=self.offsets_s[rows],
            columns=[column.take(rows) for column in self.columns],
        )


def open_file(path: Path, options: MeterOptions) -> Table:
    return open_table(path, encoding=options.encoding, decimal=options.decimal, sheet=options.sheet)


def stated_zone(options: MeterOptions) -> tzinfo | None:
    return make_calendar(options.timezone).timezone if options.timezone else None


def read_frame(
    table: Table, options: MeterOptions, zone: tzinfo | None, notes: Notes, wanted: Callable[[int], bool] | None = None
) -> Frame:
    """`wanted` picks columns by position; without it, all that hold no time are read."""
    roomy = replace(table, header=table.header + ("",) * 60)  # see `with_long_day`
    head = [cells for _, cells in islice(roomy.rows(), _SAMPLE_ROWS)]
    if not head:
        raise EdgecastError(f"{table.path} has a header but no readings: export it again")
    table, time = with_long_day(table, find_time_columns(table, head, options.time_columns))
    slots = [at for at, _ in time.slots]
    taken = {*time.used, *time.others, *slots}
    has_choice = bool(slots) or len(table.header) - len(taken) > 1
    builders = {
        at: ColumnBuilder(table, name, as_text=has_choice and _is_identity(name, [row[at] for row in head]))
        for at, name in enumerate(table.header)
        if at not in taken and (wanted is None or wanted(at))
    }
    counts = {at: ColumnBuilder(table, "") for at in (time.period, time.minute) if at is not None}
    slot_values, stamps, lines = ColumnBuilder(table, "value"), StampParser(zone), []
    for block_lines, cells, texts in _blocks(table, time):
        lines.append(np.array(block_lines))
        stamps.add(texts)
        for at, builder in (builders | counts).items():
            builder.add(cells[at])
        if slots:
            slot_values.add([cell for row in zip(*(cells[at] for at in slots), strict=True) for cell in row])
    try:
        midnights_s, seconds, offsets_s, order = stamps.finish(options.date_order)
    except ValueError as error:
        raise EdgecastError(f"{table.path}: {error}") from error
    offsets_s[np.isnan(offsets_s)] = _declared_offset_s(table, time)
    at_end = _stamped_at_end(table, time, seconds)
    if counts:
        seconds, at_end = _numbered_seconds(*(builder.finish().numbers for builder in counts.values()))
    columns = [builder.finish() for builder in builders.values()]
    frame = Frame(table, time, zone, order, at_end, np.concatenate(lines), midnights_s, seconds, offsets_s, columns)
    if slots:
        days = len(seconds)
        frame = frame.take(np.arange(days).repeat(len(slots)))
        labels = [column for column in frame.columns if not column.is_numeric]  # not the day's total
        seconds = np.tile([at_s for _, at_s in time.slots], days).astype(np.float64)
        values = slot_values.finish()
        frame = replace(frame, seconds=seconds, columns=[*labels, values])
        frame = frame.take(np.flatnonzero((seconds < DAY_S) | np.isfinite(values.numbers)))
    return _without_untimed(frame, notes)


def _is_identity(name: str, cells: list[str]) -> bool:
    """A column called "meter" may as well hold the meter's readings, which seldom repeat and often have decimals."""
    if not says_identity(name) or any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in cells):
        return False
    return (
        len(set(cells)) <= 2
        or any(re.match(r"0\d", cell) for cell in cells)
        or bool(re.search(r"(?i)(id|number|name|code|station|zone|node|bus)$", name))
    )


def _blocks(table: Table, time: TimeColumns) -> Iterator[tuple[Sequence[int], list[Sequence[str]], Sequence[str]]]:
    """Line numbers, cells by column, and the text of each row's time."""
    rows, cells_read, day = table.rows(), 0, ""
    while block := list(islice(rows, max(_BLOCK_CELLS // len(table.header), 500))):
        lines, by_row = zip(*block, strict=True)
        if (cells_read := cells_read + len(block) * len(table.header)) > MAX_CELLS:
            raise EdgecastError(f"{table.path} has over {MAX_CELLS:,} cells, the limit: export fewer columns or days")
        cells: list[Sequence[str]] = list(zip(*by_row, strict=True))
        texts = cells[time.stamp[0]]
        if len(time.stamp) == 2:
            days = {text: split_stamp(text)[0].strip(" T") for text in set(texts)}  # a sheet's date has a midnight
            # A date is often written once, on its first row.
            pairs = zip(texts, cells[time.stamp[1]], strict=True)
            texts = [f"{(day := days[text] or day)} {clock_text(clock)}" if clock else "" for text, clock in pairs]
        elif len(time.stamp) > 2:
            fields = zip(*(cells[at] for at in time.stamp), strict=True)
            texts = [" ".join(field.removesuffix(".0") for field in row) for row in fields]
        yield lines, cells, texts


def _declared_offset_s(table: Table, time: TimeColumns) -> float:
    """The offset that the time's header, or a title row, gives to all rows."""
    for names, values in zip(table.titles, table.titles[1:], strict=False):
        if (offset := dict(zip(names, values, strict=False)).get("utc_offset_seconds", "")).lstrip("-").isdecimal():
            return float(offset)
    # "(UTC+01:00) Amsterdam" names a zone with summer time, so only a bare UTC counts.
    titles = [text for text in map(" ".join, table.titles) if re.fullmatch(r"(?i)\W*time ?zone\W*(utc|gmt)", text)]
    for text in (*(table.header[at] for at in time.used), *titles):
        if match := re.search(r"(?:(?<![A-Z])(?:UTC|GMT)|(?<![a-z])(?:utc|gmt)|Utc)(?![a-z]) ?([-+]\d[\d:]*)?", text):
            return parse_clock(f"00:00:00{match[1] or 'Z'}")[1]
    return math.nan


def _stamped_at_end(table: Table, time: TimeColumns, seconds: Floats) -> bool | None:
    names = [table.header[at] for at in time.used]
    if time.slots or any(map(says_start, names)):
        return False
    return True if any(map(says_end, names)) or np.any(seconds == DAY_S) else None


def _numbered_seconds(periods: Floats, minutes: Floats | None = None) -> tuple[Floats, bool | None]:
    """From hours or intervals counted from 0 or from 1, or from clocks written as 1430."""
    known = periods[np.isfinite(periods)]
    last = known.max(initial=0)
    if minutes is not None:
        return periods * 3600 + minutes * 60, True if last == 24 else None
    if last > 100 and np.all(known % 100 < 60):
        return periods // 100 * 3600 + periods % 100 * 60, True if last == 2400 else None
    first = float(known.min(initial=1) >= 1 and last != 23)
    return (periods - first) * (period_step_s(last + 1 - first) or math.nan), False


def _without_untimed(frame: Frame, notes: Notes) -> Frame:
    """Leaves out totals and remarks. More than a few bad times amid the readings mean that they were misread."""
    timed = np.isfinite(frame.walls_s)
    if timed.all():
        return frame
    lines = np.unique(frame.lines[~timed])
    amid = lines[lines < frame.lines[timed].max(initial=0)]
    if not timed.any() or len(amid) > max(3, len(np.unique(frame.lines)) / 20):
        raise frame.table.error(
            lines[0], "this time cannot be read: write it as 2025-01-31 14:00, or give --time-column"
        )
    note = f"left out {counted(len(lines), 'row')} without a readable time, the first on line {lines[0]}"
    (notes.warn if len(amid) else notes.add)(note)
    return frame.take(np.flatnonzero(timed))
