"""A file's column of times, parsed a block at a time. Each distinct date and each distinct clock is read once."""

import math
from array import array
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from ....edge.arrays import Flags, Floats
from ...delimited.cells import Cells, distinct, from_letters, letters_of, plain_numbers
from ..options import DateOrder
from .date_spelling import SpelledDate, resolve_dates, spell_date
from .stamp_spelling import numeric_stamp, parse_clock, split_stamp
from .wall_clock import DAY_S

_NO_DATE, _EPOCH = -2, -1  # in place of a date's code
_UNIX_S = (6e8, 2e9)
_ROWS_AT_ONCE = 1 << 18


class ParsedStamps(NamedTuple):
    walls_s: Floats  # NaN where there is no such date
    offsets_s: Floats  # NaN where a time gives none
    date_order: DateOrder | None


class StampParser:
    """Keeps each date as it is spelled until all have been seen, since the last may settle day and month."""

    def __init__(self, zone: tzinfo | None) -> None:
        self.has_hour_24 = False
        self._zone = zone
        self._codes: dict[str, int] = {}
        self._dates: list[SpelledDate] = []
        self._date_codes, self._seconds, self._offsets_s = array("i"), array("d"), array("f")

    def add(self, cells: Cells) -> Flags:
        """Which cells hold a time. Only those are kept."""
        parsed = self._cut_at_the_clock(cells)  # [date code, seconds, offset] by cell
        if len(rest := np.flatnonzero((parsed[0] == _NO_DATE) | np.isnan(parsed[1]))):
            parsed[:, rest] = self._parse_whole(cells[rest])
        timed: Flags = (parsed[0] != _NO_DATE) & ~np.isnan(parsed[1])
        codes, seconds, offsets_s = parsed if timed.all() else parsed[:, timed]
        self.has_hour_24 |= bool(np.any(seconds == DAY_S))
        self._date_codes.frombytes(codes.astype(np.intc).tobytes())
        self._seconds.frombytes(seconds.tobytes())
        self._offsets_s.frombytes(offsets_s.astype(np.float32).tobytes())
        return timed

    def finish(self, order: DateOrder | None, usual_offset_s: float) -> ParsedStamps:
        """ValueError if the order of day and month is not settled."""
        days, order = resolve_dates(self._dates, order)
        midnights_s = np.append(days * DAY_S, 0)
        codes, walls_s = np.frombuffer(self._date_codes, np.intc), np.frombuffer(self._seconds)
        for at in range(0, len(codes), _ROWS_AT_ONCE):
            walls_s[at : at + _ROWS_AT_ONCE] += midnights_s[codes[at : at + _ROWS_AT_ONCE]]
        stated_s = np.frombuffer(self._offsets_s, np.float32)
        if np.isnan(stated_s).all():
            return ParsedStamps(walls_s, np.broadcast_to(float(usual_offset_s), len(walls_s)), order)
        return ParsedStamps(walls_s, np.where(np.isnan(stated_s), usual_offset_s, stated_s).astype(np.float64), order)

    def _cut_at_the_clock(self, cells: Cells) -> Floats:
        """For times that end in their clock, which begins a digit or two before the first colon."""
        letters, parsed = letters_of(cells), np.full((3, len(cells)), math.nan)
        rows, colons = np.arange(len(cells)), (letters == ord(":")).argmax(axis=1)
        starts = colons - 1 - (letters[rows, np.maximum(colons - 2, 0)] - np.uint8(ord("0")) < 10)
        is_iso = letters[rows, np.maximum(starts - 1, 0)] == ord("T")
        shapes, parsed[0] = np.maximum(starts, 0) * 2 + is_iso, _NO_DATE
        for shape in (np.flatnonzero(np.bincount(shapes)[2:]) + 2).tolist():
            start, dated_iso = divmod(shape, 2)
            alike = slice(None) if shapes.min() == shapes.max() else np.flatnonzero(shapes == shape)
            clocks, places = distinct(from_letters(letters[alike, start:]))
            parsed[1:, alike] = np.array([parse_clock(c, self._zone, bool(dated_iso)) for c in clocks]).T[:, places]
            days, places = distinct(from_letters(letters[alike, :start]))
            parsed[0, alike] = np.array([_NO_DATE if split_stamp(d)[1] else self._date_code(d) for d in days])[places]
        return parsed

    def _parse_whole(self, cells: Cells) -> Floats:
        numbers = plain_numbers(cells).values
        for per_second in (1, 1000):
            if _UNIX_S[0] < numbers.min() / per_second and numbers.max() / per_second < _UNIX_S[1]:
                return np.stack([np.full(len(cells), _EPOCH), numbers / per_second, np.zeros(len(cells))])
        texts, places = distinct(cells)
        return np.array([self._parse(text) for text in texts], np.float64).T[:, places]

    def _parse(self, text: str) -> tuple[float, float, float]:
        if ":" not in text and (numeric := numeric_stamp(text)):
            return _EPOCH, *numeric
        day, clock = split_stamp(text)
        seconds, offset_s = parse_clock(clock, self._zone, day.endswith("T "))
        if (code := self._date_code(day)) == _NO_DATE and (numeric := numeric_stamp(day.strip())):
            return _EPOCH, numeric[0] + seconds, offset_s
        return code, seconds, offset_s

    def _date_code(self, text: str) -> int:
        if (text := text.strip()) not in self._codes:
            if not (spelled := spell_date(text)):
                return _NO_DATE
            self._codes[text] = len(self._dates)
            self._dates.append(spelled)
        return self._codes[text]
