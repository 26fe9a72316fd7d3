"""One series of a file: a column of numbers, in the rows that share some labels."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....edge.arrays import Flags, Floats, Integers
from ....edge.errors import EdgecastError
from ..formats.column_arrays import Column
from ..formats.frame import TABLE, Frame
from ..formats.sections import BLOCK
from ..notes import listed
from ..readings.ordering import usual_step_s
from ..units import load_unit, unit_scale
from ..vocabulary import phrases, says_factor
from .keys import groups_of
from .meanings import (
    Flow,
    flow_of,
    may_be_load,
    other_commodity,
    says_commodity,
    says_electricity,
    says_other_measure,
    says_place,
    says_volume,
)
from .validity import beside, is_flag

_says_unit = phrases("unit*, uom, *einheit*, eenheid, unidad*, enhet, enhed, yksikkö, jednost*, jednotka, 単位, 单位")
_MOST_FACTORS = 5  # a meter's transformer is seldom changed


@dataclass(frozen=True, eq=False)
class Channel:
    frame: Frame
    at: int  # the column's place in the frame
    places: Integers | None  # of its rows in the frame; None for all
    labels: Mapping[str, str]  # by key
    is_multiplied: bool = False  # the factor that the file gives is in the numbers already

    @cached_property
    def rows(self) -> Frame:
        return self.frame if self.places is None else self.frame.take(self.places)

    @property
    def column(self) -> Column:
        return self.rows.columns[self.at]

    @property
    def label(self) -> str:
        return " ".join(label for key, label in self.labels.items() if key != TABLE)

    @property
    def name(self) -> str:
        is_renamed = BLOCK in self.labels and self._is_alone and self.column.name in self.frame.columns[0].labels[0]
        return self.label if is_renamed else f"{self.label} {self.column.name}".strip()

    @cached_property
    def step_s(self) -> float:
        return usual_step_s(self.rows.walls_s)

    @cached_property
    def flow(self) -> Flow:
        """A row's label comes before the header, which is the same for import and export."""
        flows = map(flow_of, [*self.labels.values(), self.column.name])
        return next((flow for flow in flows if flow is not Flow.USE), Flow.USE)

    @cached_property
    def may_be_load(self) -> bool:
        labels = [label for key, label in self.labels.items() if not says_place(key)]
        is_other = any(says_other_measure(text) and not load_unit(text) for text in (*labels, *self._units_beside))
        return may_be_load(self.column.name) and not is_other and not says_factor(self.column.name)

    @cached_property
    def other_commodity(self) -> tuple[str, str] | None:
        """What it measures if that is not electricity, and the text that says so."""
        sides = [
            c.used_labels[0]
            for c in self.rows.columns
            if len(c.used_labels) == 1 and not (c.is_numeric or says_place(c.name) or is_flag(c))
            if c.name in self.labels or not (_says_unit(c.name) or says_volume(c.used_labels[0]))
        ]
        own = [*self.labels.values(), *self.column.units, self.column.name, *self._units_beside, *sides]
        titles = [
            " ".join(statement)
            for statement in self.rows.statements
            if says_commodity(statement[0]) or _says_unit(statement[0]) or other_commodity(statement[0])
            if not says_place(statement[0])
        ]
        is_in_kwh = any(map(load_unit, own + titles))
        for texts in (*([text] for text in own), titles):
            found = [(commodity, text) for text in texts if (commodity := other_commodity(text))]
            if any(map(says_electricity, texts)):
                return None
            if found := [pair for pair in found if not (is_in_kwh and pair[0] == "water")]:
                return found[0]
        return None

    @cached_property
    def own_unit_text(self) -> str | None:
        """The words that give its unit: in the cells, the header or a column of units, in that order."""
        if len(set(map(load_unit, self.column.units))) > 1:
            raise EdgecastError(
                f"{self.rows.table.path}: {self.column.name!r} mixes {listed([*self.column.units])}: "
                "convert it to one unit"
            )
        header = [self.column.name, *(self.rows.table.header[at] for at, _ in self.rows.time.slots[:1])]
        labels = list(self.labels.values())
        return _one_unit(self.column.units, labels if self._is_alone else (), header, self._units_beside, labels)

    @cached_property
    def unit_text(self) -> str | None:
        """Its own, else the titles'."""
        named = [cell for statement in self.rows.statements if _says_unit(statement[0]) for cell in statement]
        return self.own_unit_text or _one_unit(named, [cell for s in self.rows.statements for cell in s])

    @cached_property
    def factor_column(self) -> Column | None:
        factors = [
            column
            for column in self.rows.columns
            if column is not self.column and column.is_numeric and says_factor(column.name)
            if len(np.unique(column.numbers)) <= _MOST_FACTORS
        ]
        return next(iter(beside(self.rows, self.column, factors)), None)

    @property
    def _is_alone(self) -> bool:
        return sum(column.is_numeric for column in self.frame.columns) == 1

    @cached_property
    def _units_beside(self) -> list[str]:
        columns = [
            column
            for column in self.rows.columns
            if not column.is_numeric and 0 < len(column.used_labels) < 20
            if _says_unit(column.name) or any(load_unit(label) or says_volume(label) for label in column.used_labels)
        ]
        return [label for column in beside(self.rows, self.column, columns) for label in column.used_labels]


def _one_unit(*sources: Sequence[str]) -> str | None:
    """From the first source whose texts name a unit and agree."""
    for texts in sources:
        named = [text for text in texts if load_unit(text)]
        if len(set(map(load_unit, named))) == 1:
            return max(named, key=lambda text: unit_scale(text) != 1)
    return None


def channels_of(frame: Frame, keys: Sequence[str], columns: Sequence[Column]) -> Iterator[Channel]:
    """Those that have any reading."""
    has_others = sum(column.is_numeric for column in frame.columns) > 1
    for labels, places in groups_of(frame, keys):
        rows = slice(None) if places is None else places
        for column in columns:
            if (known := np.isfinite(column.numbers[rows])).any():
                own = places
                if has_others and _has_a_longer_step(frame.walls_s[rows], known):
                    own = np.arange(len(frame.lines))[rows][known]
                yield Channel(frame, frame.columns.index(column), own, labels)


def _has_a_longer_step(walls_s: Floats, known: Flags) -> bool:
    """An hour's energy may stand in every fourth row of a table of quarters."""
    if not 1 < np.count_nonzero(known) <= 0.6 * len(known):
        return False
    step_s = usual_step_s(walls_s[known])
    return bool(step_s > 1.5 * usual_step_s(walls_s) and np.mean(np.abs(np.diff(walls_s[known])) == step_s) > 0.8)


def joined(channels: Sequence[Channel]) -> Channel | None:
    """Rows of one column and unit that take turns, as day and night tariffs do, as one series. Else None."""
    first = channels[0]
    places = [channel.places for channel in channels if channel.places is not None and channel.at == first.at]
    if len(places) < len(channels) or len({load_unit(channel.unit_text or "") for channel in channels}) > 1:
        return None
    labels = {key: label for key, label in first.labels.items() if all(c.labels.get(key) == label for c in channels)}
    whole = replace(first, places=np.sort(np.concatenate(places)), labels=labels or first.labels)
    walls_s, numbers = whole.rows.walls_s, whole.column.numbers
    order = np.argsort(walls_s, kind="stable")
    steps_s = np.diff(walls_s[order])
    # Exports that overlap repeat their readings. Two meters that agree throughout are still two.
    repeats = (steps_s == 0) & (np.diff(numbers[order]) == 0) & (BLOCK in first.labels)
    takes_turns = np.mean(steps_s[~repeats] == 0) < 0.05 and np.mean(steps_s[~repeats] == whole.step_s) >= 0.9
    return whole if takes_turns else None
