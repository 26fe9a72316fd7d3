"""A table's columns as compact arrays, filled a block of rows at a time."""

import math
import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ....edge.arrays import Floats, Integers
from ...delimited import Table
from ...delimited.cells import Cells, distinct, plain_numbers
from ..vocabulary import says_status

MAX_LABELS = 20_000  # a column with more distinct words is free text
_WITH_UNIT = re.compile(
    r"([-+−]?[\d.,][\d., ]*?) ?((?:[kKM]?[Ww][hH]?|°.?|[CF%]|[hk]Pa|mb|in|inHg|mph|km/h|m/s|km|mi|m[3³]))"
)
_MARKS = {"point": ord("."), "comma": ord(",")}
_MOST_RESPELLINGS = 3
_LEAST_IN_A_SPELLING = 6


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    numbers: Floats  # NaN where a cell is blank or a word
    codes: NDArray[np.int16]  # into `labels`; -1 where a cell is blank or a number
    labels: tuple[str, ...]
    units: tuple[str, ...] = ()  # written after the numbers, as in "3.2 kWh"
    position: int | None = None  # in the table

    @classmethod
    def of_numbers(cls, name: str, numbers: Floats) -> "Column":
        return cls(name, numbers, np.broadcast_to(np.int16(-1), len(numbers)), ())

    @classmethod
    def of_labels(cls, name: str, labels: Sequence[str], places: Integers) -> "Column":
        """Row n has `labels[places[n]]`, where an empty label is a blank cell."""
        codes = {label: code for code, label in enumerate(list(dict.fromkeys(filter(None, labels)))[:MAX_LABELS])}
        by_place = np.array([codes.get(label, -1) for label in labels], np.int16)
        return cls(name, np.broadcast_to(math.nan, len(places)), by_place[places], tuple(codes))

    @cached_property
    def is_numeric(self) -> bool:
        return bool(np.count_nonzero(np.isfinite(self.numbers)) > np.count_nonzero(self.codes >= 0) / 4)

    @cached_property
    def used_labels(self) -> list[str]:
        """Those that some row has."""
        return [self.labels[code] for code in np.unique(self.codes) if code >= 0] if self.labels else []

    def take(self, rows: Integers) -> "Column":
        return replace(self, numbers=self.numbers[rows], codes=self.codes[rows])

    def as_labels(self) -> "Column":
        """Whole numbers, such as a zone's, as labels."""
        numbers, places = np.unique(self.numbers, return_inverse=True)
        return Column.of_labels(self.name, ["" if math.isnan(n) else f"{n:.15g}" for n in numbers], places)


class ColumnBuilder:
    def __init__(self, table: Table, name: str, position: int | None = None, *, as_text: bool = False) -> None:
        """`as_text` is for identifiers, which keep their leading zeros."""
        self._table, self._name, self._position, self._as_text = table, name, position, as_text
        self._numbers, self._codes = array("d"), array("h")
        self._marks = array("b")  # each number's point or comma, negative where that may also group thousands
        self._labels: dict[str, int] = {}
        self._units: dict[str, None] = {}
        self._keeps_blank_words = says_status(name)  # "missing" is no value among numbers, but it is a status

    def add(self, cells: Cells) -> None:
        numbers, marks = np.full(len(cells), math.nan), np.zeros(len(cells), np.int8)
        if not self._as_text:
            plain = plain_numbers(cells)
            numbers, marks = plain.values, plain.marks.astype(np.int8)
            marks[plain.may_be_grouped] *= -1
        codes = np.full(len(cells), -1, np.int16)
        if len(rest := np.flatnonzero(np.isnan(numbers))):
            texts, places = distinct(cells[rest])
            numbers[rest], codes[rest] = np.array([self._parse(text) for text in texts]).T[:, places]
        self._numbers.frombytes(numbers.tobytes())
        self._codes.frombytes(codes.tobytes())
        self._marks.frombytes(marks.tobytes())

    def finish(self) -> Column:
        numbers, marks = np.frombuffer(self._numbers), np.frombuffer(self._marks, np.int8)
        for mark in self._grouping_marks(marks):
            numbers[marks == -mark] = np.round(numbers[marks == -mark] * 1000)
        codes = np.frombuffer(self._codes, np.int16) if self._labels else np.broadcast_to(np.int16(-1), len(numbers))
        return Column(self._name, numbers, codes, tuple(self._labels), tuple(self._units), self._position)

    def _parse(self, cell: str) -> tuple[float, int]:
        if not (self._as_text and cell):
            with_unit = _WITH_UNIT.fullmatch(cell)
            try:
                number = self._table.number(with_unit[1] if with_unit else cell)
            except ValueError:
                pass
            else:
                if with_unit:
                    self._units[with_unit[2]] = None
                if not (math.isnan(number) and self._keeps_blank_words and cell[:1].isalpha()):
                    return number, -1
        label = cell if cell in self._labels or len(self._labels) < MAX_LABELS else "…"
        return math.nan, self._labels.setdefault(label, len(self._labels))

    def _grouping_marks(self, marks: NDArray[np.int8]) -> list[int]:
        """The file has one decimal mark, unless this column goes over from one to the other and stays there."""
        if marks.min(initial=0) >= 0:
            return []
        spelled = marks[marks != 0]
        is_point = np.abs(spelled) == _MARKS["point"]
        is_respelled = (
            _LEAST_IN_A_SPELLING <= np.count_nonzero(is_point) <= len(spelled) - _LEAST_IN_A_SPELLING
            and np.count_nonzero(is_point[1:] != is_point[:-1]) <= _MOST_RESPELLINGS
        )
        if not is_respelled:
            return [mark for name, mark in _MARKS.items() if name != self._table.decimal]
        return [] if spelled.max() > 0 or _MARKS[self._table.decimal] == -spelled[0] else [*_MARKS.values()]
