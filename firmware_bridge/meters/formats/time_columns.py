"""Which columns hold the time: a stamp, a date and a clock, numbered fields, or a day's slots across the row."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from ....edge.errors import EdgecastError
from ...delimited import Table
from ...delimited.decimals import is_number
from ..notes import NoHourlyLoadError, listed
from ..times.date_spelling import spell_date
from ..times.stamp_spelling import clock_text, numeric_stamp, parse_clock, split_stamp
from ..times.wall_clock import DAY_S
from ..units import says_load
from ..vocabulary import (
    Words,
    says_bookkeeping,
    says_end,
    says_identity,
    says_start,
    says_status,
    says_time,
    words,
)

_DATE_FIELDS = (
    Words(r"^(?:year|yr|yyyy|jahr|jaar|annee|anno|ano)$"),
    Words(r"^(?:month|mo|mon|monat|maand|mois|mese|mes)$"),
    Words(r"^(?:day|dy|dd|tag|dag|jour|giorno|dia)$"),
)
_says_minute = Words(r"^(?:minute|min|minuto|minuut)$")
_says_period = Words(
    r"^(?:\w+ )?(?:hour|hr|hh|he|stunde|uur|heure|h?ora|godzina|hodina|period[eo]?|interval|slot|time)(?: \w+)?$"
)
_SLOT_STEPS_S = (3600, 1800, 900, 600, 300, 60)


@dataclass(frozen=True)
class TimeColumns:
    stamp: tuple[int, ...]  # joined, these spell a date and perhaps a clock
    period: int | None = None  # numbers the hours, or the day's intervals
    minute: int | None = None
    slots: tuple[tuple[int, float], ...] = ()  # a day a row: each column and its seconds since midnight
    others: tuple[int, ...] = ()  # more times, which are not readings either
    slot_flags: tuple[int, ...] = ()  # a column of status after each slot

    @property
    def counts_slots(self) -> bool:
        return bool(self.slots) or (self.period is not None and self.minute is None)

    @property
    def used(self) -> list[int]:
        return [column for column in (*self.stamp, self.period, self.minute) if column is not None]


def find_time_columns(
    table: Table, head: Sequence[list[str]], named: Sequence[str], within: range | None = None
) -> TimeColumns:
    header, kinds = table.header, _kinds(table, head, named)
    allowed = [_position(table, name) for name in named] or within or range(len(header))

    def rank(at: int) -> tuple[bool, ...]:
        """The export's own first day may stand in every row."""
        stands_still = len({row[at] for row in head}) == 1 and any(
            kinds[other] == "stamp" and len({row[other] for row in head}) > len(head) / 10 for other in allowed
        )
        return says_bookkeeping(header[at]), stands_still, says_end(header[at]), not says_start(header[at])

    ranked = sorted(allowed, key=rank)

    def first(*wanted: str) -> int | None:
        return next((at for at in ranked if kinds[at] in wanted), None)

    def numbered(says: Words) -> int | None:
        return next((at for at in ranked if kinds[at] == "small number" and says(header[at])), None)

    others = tuple(at for at, kind in enumerate(kinds) if kind in ("stamp", "date", "clock"))
    stamp, day, clock = first("stamp"), first("date"), first("clock")
    fields = tuple(at for says in _DATE_FIELDS if (at := numbered(says)) is not None)
    dated = (day,) if day is not None else fields if len(fields) == 3 else ()
    if dated and (slots := _slots(header)):
        has_flags = slots[1][0] - slots[0][0] == 2 and slots[-1][0] + 1 < len(header)
        has_flags = has_flags and (says_status(header[slots[0][0] + 1]) or not is_number(head[0][slots[0][0] + 1]))
        return TimeColumns(dated, slots=slots, others=others, slot_flags=tuple(at + 1 for at, _ in slots if has_flags))
    if stamp is not None and not (dated and clock is not None and ranked.index(dated[0]) < ranked.index(stamp)):
        return TimeColumns((stamp,), others=others)
    if dated and clock is not None:
        return TimeColumns((*dated, clock), others=others)
    if not dated:
        raise NoHourlyLoadError(
            f"{table.path}: none of the columns {listed([header[at] for at in allowed])} holds dates with a year: "
            "name the one that does with --time-column, or write times as 2025-01-31 14:00"
        )
    period = numbered(_says_period)
    if period is None and named:
        period = next((at for at in allowed if at not in dated), None)
    return TimeColumns(dated, period, None if period is None else numbered(_says_minute), others=others)


def side_by_side(table: Table, head: Sequence[list[str]]) -> list[range]:
    """The columns of each table, where several with times of their own stand beside each other; else nothing."""
    kinds = _kinds(table, head, ())
    dated = [at for at, kind in enumerate(kinds) if kind in ("stamp", "date")]
    names = [re.sub(r"[\d ]", "", words(name)) for name in table.header]
    firsts = [at for at in dated if names[at] == names[dated[0]]]
    # Two times with no numbers between them are the start and the end of one interval.
    if any(not any(is_number(row[at]) for row in head for at in range(a + 1, b)) for a, b in pairwise(firsts)):
        return []
    edges = [at - firsts[0] for at in firsts] + [len(table.header)]
    return [range(a, b) for a, b in pairwise(edges)] if len(firsts) > 1 else []


def with_long_day(table: Table, time: TimeColumns) -> tuple[Table, TimeColumns]:
    """Room for the 25th hour, which exports add to one row a year without naming it in the header."""
    if not time.slots or time.slots[-1][0] != len(table.header) - 1:
        return table, time
    step_s, (last, last_s) = time.slots[1][1] - time.slots[0][1], time.slots[-1]
    extra = tuple((last + n, last_s + n * step_s) for n in range(1, int((DAY_S + 3599 - last_s) // step_s) + 1))
    header = table.header + tuple(f"column {at + 1}" for at, _ in extra)
    return replace(table, header=header), replace(time, slots=time.slots + extra)


def period_step_s(periods: float) -> int | None:
    """The length of a day's numbered intervals, given how many there are."""
    return next((step_s for step_s in _SLOT_STEPS_S if periods * step_s <= DAY_S + 3600 + (step_s < 3600)), None)


def _position(table: Table, name: str) -> int:
    folded = [column.casefold() for column in table.header]
    if name.casefold() not in folded:
        raise EdgecastError(f"{table.path} has no column {name!r}: give --time-column one of {listed([*table.header])}")
    return folded.index(name.casefold())


def _may_count_time(name: str) -> bool:
    """Whether plain numbers under this name can be times: 45000 is a day in 2023, but also a load."""
    return name == "column 1" or (says_time(name) and not says_load(name) and not says_identity(name))


def _kinds(table: Table, head: Sequence[list[str]], named: Sequence[str]) -> list[str]:
    return [
        _kind([row[at] for row in head], name in named or _may_count_time(name)) for at, name in enumerate(table.header)
    ]


def _kind(cells: list[str], may_be_number: bool) -> str:
    filled = [cell for cell in cells if cell]
    sample = filled[:: len(filled) // 12 + 1] + filled[1:3]
    if may_be_number and len(set(sample)) > 2 and all(clock_text(cell) != cell for cell in sample):
        return "clock"
    kinds = Counter(_cell_kind(cell, may_be_number) for cell in sample)
    if kinds["stamp"] and kinds["stamp"] + kinds["date"] > len(sample) / 2:  # spreadsheets drop a midnight's clock
        return "stamp"
    return kinds.most_common(1)[0][0] if sample else ""


def _cell_kind(cell: str, may_be_number: bool) -> str:
    if re.fullmatch(r"\d{1,4}(?:\.0)?", cell):
        return "small number"
    if is_number(cell) and not may_be_number:
        return ""
    if numeric := numeric_stamp(cell):
        return "stamp" if numeric[0] % DAY_S else "date"
    day, clock = split_stamp(cell)
    if spell_date(day):
        return "stamp" if clock and parse_clock(clock)[0] else "date"
    return "clock" if ":" in clock and not day.strip() else ""


def _slots(header: Sequence[str]) -> tuple[tuple[int, float], ...]:
    """Columns named 00:00, 00:15-00:30, ... or h1, h2, ... that cover a day. Numbered ones are timed by their start."""
    named = [(at, name) for at, name in enumerate(header) if not says_status(name)]
    clocks = [(at, parse_clock(clock)[0]) for at, name in named if (clock := _slot_clock(name))]
    if len(clocks) >= 23:
        if clocks[10][1] > clocks[11][1]:
            clocks.reverse()
        if clocks[-1][1] < clocks[-2][1] and clocks[-1][1] == 0:
            clocks[-1] = (clocks[-1][0], DAY_S)
        # 00:15 to 24:00 name the ends, and 00:14 to 23:59 the last minutes.
        step_s = clocks[1][1] - clocks[0][1]
        is_late = step_s > 0 and clocks[-1][1] >= DAY_S - 60 and clocks[0][1] > 0
        return tuple((at, seconds - is_late * clocks[0][1]) for at, seconds in clocks) if step_s > 0 else ()
    series: dict[str, list[tuple[int, int]]] = {}
    for at, name in named:
        if match := re.fullmatch(r"(\D*)(\d{1,4})(\D*)", words(name)):
            series.setdefault(match[1] + match[3], []).append((at, int(match[2])))
    for numbers in series.values():
        if numbers[0][0] and numbers[0][1] <= 2 and all(b[1] - a[1] == 1 for a, b in pairwise(numbers)):
            length_s = period_step_s(len(numbers))
            if length_s and len(numbers) * length_s >= DAY_S:
                return tuple((at, index * length_s) for index, (at, _) in enumerate(numbers))
    return ()


def _slot_clock(name: str) -> str:
    rest, clock = split_stamp(name)
    return "" if re.search(r"\d", split_stamp(rest)[0]) else clock
