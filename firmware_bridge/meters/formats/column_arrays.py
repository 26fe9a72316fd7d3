"""A table's columns as compact arrays, filled a block of rows at a time."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ....edge.arrays import Floats
from ...delimited import Table

MAX_LABELS = 20_000  # a column with more distinct words is free text
_WITH_UNIT = re.compile(
    r"([-+−]?[\d.,][\d., ]*?) ?((?:[kKM]?[Ww][hH]?|°.?|[CF%]|[hk]Pa|mb|in|inHg|mph|km/h|m/s|km|mi))"
)


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    numbers: Floats  # NaN where a cell is blank or a word
    codes: NDArray[np.int16]  # into `labels`; -1 where a cell is blank or a number
    labels: tuple[str, ...]
    units: tuple[str, ...] = ()  # written after the numbers, as in "3.2 kWh"

    @property
    def is_numeric(self) -> bool:
        return bool(np.isfinite(self.numbers).sum() > (self.codes >= 0).sum() / 4)

    def take(self, rows: NDArray[np.intp]) -> "Column":
        return Column(self.name, self.numbers[rows], self.codes[rows], self.labels, self.units)

    def as_labels(self) -> "Column":
        """Whole numbers, such as a zone's, as labels."""
        distinct, codes = np.unique(self.numbers, return_inverse=True)
        labels = tuple(f"{number:.15g}" for number in distinct)
        return Column(self.name, np.full(len(codes), math.nan), codes.astype(np.int16), labels)


@dataclass
class ColumnBuilder:
    table: Table
    name: str
    as_text: bool = False  # identifiers keep their leading zeros
    _numbers: list[Floats] = field(default_factory=list)
    _codes: list[NDArray[np.int16]] = field(default_factory=list)
    _labels: dict[str, int] = field(default_factory=dict)
    _units: dict[str, None] = field(default_factory=dict)

    def add(self, cells: Sequence[str]) -> None:
        import pandas as pd

        rows, distinct = pd.factorize(np.array(cells, object))
        numbers, codes = np.full(len(distinct), math.nan), np.full(len(distinct), -1, np.int16)
        try:
            if self.as_text:
                raise ValueError
            numbers[:] = list(map(self.table.number, distinct))
        except ValueError:
            for index, cell in enumerate(distinct):
                numbers[index], codes[index] = self._parse(cell)
        self._numbers.append(numbers[rows])
        self._codes.append(codes[rows])

    def _parse(self, cell: str) -> tuple[float, int]:
        if not (self.as_text and cell):
            with_unit = _WITH_UNIT.fullmatch(cell)
            try:
                number = self.table.number(with_unit[1] if with_unit else cell)
            except ValueError:
                pass
            else:
                if with_unit:
                    self._units[with_unit[2]] = None
                return number, -1
        return math.nan, self._labels.setdefault(
            cell if cell in self._labels or len(self._labels) < MAX_LABELS else "…", len(self._labels)
        )

    def finish(self) -> Column:
        numbers, codes = np.concatenate(self._numbers), np.concatenate(self._codes)
        self._numbers.clear()
        self._codes.clear()
        return Column(self.name, numbers, codes, tuple(self._labels), tuple(self._units))
