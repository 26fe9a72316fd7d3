"""The gateway's memory: hourly series, demand intervals and small records in one SQLite file."""

import logging
import sqlite3
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import numpy as np

from ....edge.arrays import Floats
from ....edge.building.calendar import HOUR_S
from ....edge.errors import EdgecastError
from ...meters.readings.hours import hour_values
from .schema import WAY_OUT, lock_database, open_database

T = TypeVar("T")
log = logging.getLogger(__name__)

DAY_S = 24 * HOUR_S
MAX_UNSAVED_S = 31 * DAY_S  # of each series, held in memory while the disk cannot be written
MAX_REMEMBERED_HOURS = 60 * 24
KEPT_INTERVALS_S = 62 * DAY_S  # this billing period and the last
SAVE_TIMEOUT_S = 0.5  # another writer must not stall the polls for long: the save is tried again
_NO_HOURS = np.zeros(0)
# Counted in rows rather than from today's date, so that a clock that is years out deletes nothing.
_PRUNE = """
DELETE FROM {table} WHERE {key} = ?1 AND start_s <= (
    SELECT start_s FROM {table} WHERE {key} = ?1 ORDER BY start_s DESC LIMIT 1 OFFSET ?2
)
"""

Rows = dict[int, tuple[float, float]]  # by when each starts


class Store:
    """Changes are readable at once, and `save` writes all of them in one transaction or none.

    An hour holds an amount and the seconds of the hour that the amount accounts for.
    """

    def __init__(self, path: Path, retention_days: int) -> None:
        self.path = path
        self.problem = ""  # why the last save failed
        self.lost_rows = 0  # hours and intervals that the disk did not take in time
        self._retention_hours = 24 * retention_days
        self._unsaved_hours: dict[str, Rows] = defaultdict(dict)
        self._unsaved_intervals: dict[str, Rows] = defaultdict(dict)
        self._unsaved_records: dict[str, object] = {}
        self._pruned_on: dict[str, int] = {}  # each series is cut back once for each new day that it reaches
        self._last_read: dict[str, tuple[int, Floats]] = {}  # each forecast reads almost what the one before it did
        self._data_version: object = None
        self._lock = lock_database(path)
        try:
            self._open()
        except EdgecastError:
            self._lock.close()
            raise

    def hour(self, series: str, start_s: int) -> tuple[float, float]:
        if unsaved := self._unsaved_hours.get(series, {}).get(start_s):
            return unsaved
        query = "SELECT amount, covered_s FROM hours WHERE series = ? AND start_s = ?"
        return next(iter(self._select(query, series, start_s)), (0.0, 0.0))

    def hours(self, series: str, start_s: int, count: int) -> tuple[Floats, Floats]:
        """The amounts and covered seconds of `count` hours; zeros where nothing is known."""
        end_s = start_s + count * HOUR_S
        query = "SELECT start_s, amount, covered_s FROM hours WHERE series = ? AND start_s >= ? AND start_s < ?"
        unsaved = self._unsaved_hours.get(series, {}).items()
        table = np.zeros((2, count))
        for rows in self._select(query, series, start_s, end_s), [(s, *h) for s, h in unsaved if start_s <= s < end_s]:
            if rows:
                columns = np.fromiter(chain.from_iterable(rows), float).reshape(-1, 3).T
                table[:, ((columns[0] - start_s) // HOUR_S).astype(int)] = columns[1:]
        return table[0], table[1]

    def values(self, series: str, start_s: int, count: int) -> Floats:
        """Each of `count` hours' kWh or level; NaN where too little is known."""
        first_s, remembered = self._last_read.get(series, (start_s, _NO_HOURS))
        skipped, misaligned_s = divmod(start_s - first_s, HOUR_S)
        kept = _NO_HOURS if skipped < 0 or misaligned_s else remembered[skipped : skipped + count]
        if len(kept) == count:
            return kept.copy()
        values = np.append(kept, hour_values(*self.hours(series, start_s + len(kept) * HOUR_S, count - len(kept))))
        if len(remembered) <= count <= MAX_REMEMBERED_HOURS:
            self._last_read[series] = start_s, values.copy()
        return values

    def set_hour(self, series: str, start_s: int, amount: float, covered_s: float) -> None:
        first_s, remembered = self._last_read.get(series, (start_s, _NO_HOURS))
        if 0 <= (index := (start_s - first_s) // HOUR_S) < len(remembered):
            remembered[index] = hour_values(np.array(amount), np.array(covered_s))
        self._hold(self._unsaved_hours[series], start_s, (amount, covered_s), HOUR_S)

    def intervals(self, meter: str, start_s: int, end_s: int) -> dict[int, float]:
        """The demand in kW of the intervals that start in that time, by their start."""
        query = "SELECT start_s, kw FROM intervals WHERE meter = ? AND start_s >= ? AND start_s < ?"
        unsaved = {
            at_s: kw for at_s, (kw, _) in self._unsaved_intervals.get(meter, {}).items() if start_s <= at_s < end_s
        }
        return dict(self._select(query, meter, start_s, end_s)) | unsaved

    def set_interval(self, meter: str, start_s: int, kw: float, length_s: int) -> None:
        self._hold(self._unsaved_intervals[meter], start_s, (kw, length_s), length_s)

    def record(self, name: str, kind: type[T]) -> T | None:
        if name in self._unsaved_records:
            return None if (unsaved := self._unsaved_records[name]) is None else msgspec.convert(unsaved, kind)
        rows = self._select("SELECT json FROM records WHERE name = ? AND json != 'null'", name)
        try:
            return msgspec.json.decode(rows[0][0], type=kind) if rows else None
        except msgspec.DecodeError as error:
            log.warning("%s: ignoring the damaged record %r: %s", self.path, name, error)
            return None

    def set_record(self, name: str, value: object) -> None:
        self._unsaved_records[name] = value

    def was_changed_by_another(self) -> bool:
        """Since this was last asked; by a correction, say."""
        version = self._select("PRAGMA data_version")
        was_changed, self._data_version = version != self._data_version, version
        if was_changed:
            self._last_read.clear()
        return was_changed

    def save(self) -> bool:
        """Whether everything is on the disk now. What is not stays in memory for the next try."""
        if not (self._unsaved_hours or self._unsaved_intervals or self._unsaved_records):
            return True
        try:
            with self._database:
                days = self._write()
        except sqlite3.Error as error:
            problem = f"cannot write {self.path}: {error}; new readings are held in memory until it can be written"
            if not self.problem:
                log.warning(problem)
            self.problem = problem
            return False
        if self.problem:
            log.info("%s can be written again", self.path)
        self.problem = ""
        for unsaved in (self._unsaved_hours, self._unsaved_intervals, self._unsaved_records):
            unsaved.clear()
        self._pruned_on.update(days)
        if self._is_alone:
            self._database.close()
            self._open()
        return True

    def close(self) -> None:
        self._is_alone = False
        self.save()
        self._database.close()
        self._lock.close()

    def _open(self) -> None:
        try:
            self._database, self._is_alone = open_database(self.path), False
        except EdgecastError:  # on a full disk it opens only for us, and others can read it once there is room
            self._database, self._is_alone = open_database(self.path, timeout_s=0, alone=True), True
        self._database.execute(f"PRAGMA busy_timeout = {1000 * SAVE_TIMEOUT_S:.0f}")
        self._data_version = self._select("PRAGMA data_version")

    def _hold(self, unsaved: Rows, start_s: int, row: tuple[float, float], length_s: int) -> None:
        unsaved[start_s] = row
        if self.problem and len(unsaved) * length_s > MAX_UNSAVED_S:
            del unsaved[min(unsaved)]
            self.lost_rows += 1

    def _write(self) -> dict[str, int]:
        """Gives the day that each series of hours has now been pruned on."""
        write = self._database.executemany
        write("REPLACE INTO hours VALUES (?, ?, ?, ?)", _flat(self._unsaved_hours))
        write("REPLACE INTO intervals VALUES (?, ?, ?, ?)", _flat(self._unsaved_intervals))
        records = ((name, msgspec.json.encode(value).decode()) for name, value in self._unsaved_records.items())
        write("REPLACE INTO records VALUES (?, ?)", records)
        days = {name: max(rows) // DAY_S for name, rows in self._unsaved_hours.items()}
        due = [name for name, day in days.items() if day != self._pruned_on.get(name)]
        write(_PRUNE.format(table="hours", key="series"), ((name, self._retention_hours) for name in due))
        intervals = _flat(self._unsaved_intervals)
        kept = {
            meter: KEPT_INTERVALS_S // length_s for meter, at_s, _, length_s in intervals if at_s % DAY_S < length_s
        }
        write(_PRUNE.format(table="intervals", key="meter"), kept.items())
        return days

    def _select(self, query: str, *parameters: object) -> list[Any]:
        try:
            return self._database.execute(query, parameters).fetchall()
        except sqlite3.Error as error:
            raise EdgecastError(f"cannot read {self.path}: {error}; {WAY_OUT}") from error


def _flat(unsaved: Mapping[str, Rows]) -> Iterator[tuple[str, int, float, float]]:
    return ((name, start_s, *row) for name, rows in unsaved.items() for start_s, row in rows.items())
