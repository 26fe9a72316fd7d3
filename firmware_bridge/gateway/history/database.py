"""The gateway's memory: hourly series and small records in one SQLite file."""

import logging
import sqlite3
from collections import defaultdict
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import numpy as np

from ....edge.arrays import Floats
from ....edge.building.calendar import HOUR_S
from ....edge.errors import EdgecastError

T = TypeVar("T")
log = logging.getLogger(__name__)

SCHEMA_VERSION = 1
MAX_UNSAVED_HOURS = 31 * 24  # of each series, held in memory while the disk cannot be written
MAX_REMEMBERED_HOURS = 28 * 24
_NO_HOURS = np.zeros((2, 0))
_WAY_OUT = "restore it, or set `database` to a new file"
_SCHEMA = f"""
BEGIN;
CREATE TABLE hours (
    series TEXT NOT NULL,
    start_s INTEGER NOT NULL,
    amount REAL NOT NULL,
    covered_s REAL NOT NULL,
    PRIMARY KEY (series, start_s)
) WITHOUT ROWID;
CREATE TABLE records (name TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID;
PRAGMA user_version = {SCHEMA_VERSION};
COMMIT;
"""
# Counted in rows rather than from today's date, so that a clock that is years out deletes nothing.
_PRUNE = """
DELETE FROM hours WHERE series = :series AND start_s <= (
    SELECT start_s FROM hours WHERE series = :series ORDER BY start_s DESC LIMIT 1 OFFSET :keep
)
"""


class Store:
    """Changes are readable at once, and `save` writes all of them in one transaction or none.

    An hour holds an amount and the seconds of the hour that the amount accounts for.
    """

    def __init__(self, path: Path, retention_days: int) -> None:
        self.path = path
        self.problem = ""  # why the last save failed
        self._retention_hours = 24 * retention_days
        self._unsaved_hours: dict[str, dict[int, tuple[float, float]]] = defaultdict(dict)
        self._unsaved_records: dict[str, object] = {}
        self._pruned_on: dict[str, int] = {}  # each series is cut back once for each new day that it reaches
        self._last_read: dict[str, tuple[int, Floats]] = {}  # each forecast reads almost what the one before it did
        self._lock = _lock(path)
        try:
            self._database = _open(path)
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
        first_s, table = self._last_read.get(series, (start_s, _NO_HOURS))
        skipped, misaligned_s = divmod(start_s - first_s, HOUR_S)
        kept = _NO_HOURS if skipped < 0 or misaligned_s else table[:, skipped : skipped + count]
        table = np.hstack([kept, self._read(series, start_s + kept.shape[1] * HOUR_S, count - kept.shape[1])])
        if count <= MAX_REMEMBERED_HOURS:
            self._last_read[series] = start_s, table.copy()
        return table[0], table[1]

    def set_hour(self, series: str, start_s: int, amount: float, covered_s: float) -> None:
        first_s, table = self._last_read.get(series, (start_s, _NO_HOURS))
        if 0 <= (index := (start_s - first_s) // HOUR_S) < table.shape[1]:
            table[:, index] = amount, covered_s
        unsaved = self._unsaved_hours[series]
        unsaved[start_s] = (amount, covered_s)
        if self.problem and len(unsaved) > MAX_UNSAVED_HOURS:
            del unsaved[min(unsaved)]

    def record(self, name: str, kind: type[T]) -> T | None:
        if name in self._unsaved_records:
            return msgspec.convert(self._unsaved_records[name], kind)
        rows = self._select("SELECT json FROM records WHERE name = ?", name)
        try:
            return msgspec.json.decode(rows[0][0], type=kind) if rows else None
        except msgspec.DecodeError as error:
            log.warning("%s: ignoring the damaged record %r: %s", self.path, name, error)
            return None

    def set_record(self, name: str, value: object) -> None:
        self._unsaved_records[name] = value

    def save(self) -> bool:
        """Whether everything is on the disk now. What is not stays in memory for the next try."""
        if not (self._unsaved_hours or self._unsaved_records):
            return True
        hours = ((name, at_s, *hour) for name, rows in self._unsaved_hours.items() for at_s, hour in rows.items())
        records = ((name, msgspec.json.encode(value).decode()) for name, value in self._unsaved_records.items())
        days = {name: max(rows) // (24 * HOUR_S) for name, rows in self._unsaved_hours.items()}
        to_prune = (name for name, day in days.items() if day != self._pruned_on.get(name))
        try:
            with self._database:
                self._database.executemany("REPLACE INTO hours VALUES (?, ?, ?, ?)", hours)
                self._database.executemany("REPLACE INTO records VALUES (?, ?)", records)
                keep = self._retention_hours
                self._database.executemany(_PRUNE, ({"series": name, "keep": keep} for name in to_prune))
        except sqlite3.Error as error:
            problem = f"cannot write {self.path}: {error}; new readings are held in memory until it can be written"
            if not self.problem:
                log.warning(problem)
            self.problem = problem
            return False
        if self.problem:
            log.info("%s can be written again", self.path)
        self.problem = ""
        self._unsaved_hours.clear()
        self._unsaved_records.clear()
        self._pruned_on.update(days)
        return True

    def close(self) -> None:
        self.save()
        self._database.close()
        self._lock.close()

    def _read(self, series: str, start_s: int, count: int) -> Floats:
        end_s = start_s + count * HOUR_S
        query = "SELECT start_s, amount, covered_s FROM hours WHERE series = ? AND start_s >= ? AND start_s < ?"
        saved = self._select(query, series, start_s, end_s)
        unsaved = [
            (at_s, *hour) for at_s, hour in self._unsaved_hours.get(series, {}).items() if start_s <= at_s < end_s
        ]
        table = np.zeros((2, count))
        for rows in filter(None, (saved, unsaved)):
            columns = np.fromiter(chain.from_iterable(rows), float).reshape(-1, 3).T
            table[:, ((columns[0] - start_s) // HOUR_S).astype(int)] = columns[1:]
        return table

    def _select(self, query: str, *parameters: object) -> list[Any]:
        try:
            return self._database.execute(query, parameters).fetchall()
        except sqlite3.Error as error:
            raise EdgecastError(f"cannot read {self.path}: {error}; {_WAY_OUT}") from error


def _lock(path: Path) -> sqlite3.Connection:
    """Keep a second gateway out, and let other programs read. The system drops the lock when a process dies."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(f"{path}.lock", timeout=0)
    except (OSError, sqlite3.Error) as error:
        raise EdgecastError(f"cannot create {path}: {error}; set `database` to a place you can write") from error
    try:
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        lock.close()
        raise EdgecastError(f"cannot lock {path} ({error}): stop the other gateway, or set `database`") from error
    return lock


def _open(path: Path) -> sqlite3.Connection:
    try:
        # A reader that holds the file must not stall the polls for long: the save is tried again.
        database = sqlite3.connect(path, timeout=0.5)
        version = database.execute("PRAGMA user_version").fetchone()[0]
        if version > SCHEMA_VERSION:
            raise EdgecastError(
                f"{path} has schema version {version}, newer than this edgecast reads ({SCHEMA_VERSION}): "
                "upgrade edgecast"
            )
        if version == 0 and database.execute("SELECT 1 FROM sqlite_master").fetchone():
            raise EdgecastError(f"{path} is another program's database: set `database` to a new file")
        # Unlike a write-ahead log, a rollback journal lets the file be opened and read on a full disk.
        database.executescript("PRAGMA journal_mode = TRUNCATE; PRAGMA synchronous = FULL")
        if version == 0:
            database.executescript(_SCHEMA)
    except sqlite3.Error as error:
        raise EdgecastError(f"cannot open {path}: {error}; {_WAY_OUT}") from error
    return database
