"""The operator's changes to past hours. Each keeps a copy of what it changed, and may be made while a gateway runs."""

import math
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path

from ....edge.building.calendar import HOUR_S
from ....edge.errors import EdgecastError
from ...meters.readings.hours import hour_phase_s
from ..config.document import GatewayConfig
from .schema import SCHEMA_VERSION, is_locked, looking_at, open_database

_IN_SPAN = "start_s >= :start_s AND start_s < :end_s"
_READ = f"series IN ('measured/' || :point, 'demand/' || :point) AND {_IN_SPAN}"
_PREDICTED = "series = 'predicted/' || :point AND start_s >= :start_s"  # from wrong hours, so no fair score
_INTERVALS = f"meter = :point AND {_IN_SPAN}"
_COPY = (
    f"INSERT INTO hours_before SELECT :number, * FROM hours WHERE {_READ}",
    f"INSERT INTO hours_before SELECT :number, * FROM hours WHERE {_PREDICTED}",
    f"INSERT INTO intervals_before SELECT :number, * FROM intervals WHERE {_INTERVALS}",
    f"DELETE FROM hours WHERE {_PREDICTED}",
)
_FORGET = f"DELETE FROM hours WHERE {_READ}", f"DELETE FROM intervals WHERE {_INTERVALS}"
_RESCALE = (
    f"UPDATE hours SET amount = amount * :factor WHERE {_READ}",
    f"UPDATE intervals SET kw = kw * :factor WHERE {_INTERVALS}",
)
_UNDO = (
    "REPLACE INTO hours SELECT series, start_s, amount, covered_s FROM hours_before WHERE correction = :number",
    "REPLACE INTO intervals SELECT meter, start_s, kw, length_s FROM intervals_before WHERE correction = :number",
    "UPDATE corrections SET undone = 1 WHERE number = :number",
)
_SETTLE_UNIT = "DELETE FROM records WHERE name = 'unit_change/' || :point"
_RESTART_ALARM = "DELETE FROM records WHERE name = 'band/' || :point"


def correct_hours(config: GatewayConfig, point: str, factor: float | None, start: str | None, end: str | None) -> str:
    """Multiply a point's hours by `factor`, or with None forget them, and say what was done.

    The span is every hour that the time from `start` to `end` touches. The hour now running is left alone.
    """
    if all(point != known.name for known in config.points):
        raise EdgecastError(f"no meter or weather point is named {point!r}")
    if factor is not None and not (math.isfinite(factor) and 1e-12 <= abs(factor) <= 1e12):
        raise EdgecastError(f"{factor:g} cannot rescale a reading: to remove hours, use --forget")
    running_s = _hour_start_s(config, time.time())
    start_s = _hour_start_s(config, _time_s(config, "--from", start)) if start else 0
    end_s = min(_hour_start_s(config, _time_s(config, "--to", end) + HOUR_S - 1), running_s) if end else running_s
    keys = {"point": point, "start_s": start_s, "end_s": end_s, "factor": factor, "made_s": int(time.time())}
    with _transaction(Path(config.database)) as database:
        if factor == 1:
            database.execute(_SETTLE_UNIT, keys)
            return f"{point}: its hours are taken to be right, and none was changed"
        query = "SELECT count(*), min(start_s), max(start_s) FROM hours WHERE series = 'measured/' || :point"
        hours, first_s, last_s = database.execute(f"{query} AND covered_s > 0 AND {_IN_SPAN}", keys).fetchone()
        if not hours:
            raise EdgecastError(f"{point!r} has no complete hour in that span, so nothing was changed")
        row = "INSERT INTO corrections VALUES (NULL, :made_s, :point, :start_s, :end_s, :factor, 0)"
        keys["number"] = number = database.execute(row, keys).lastrowid
        for statement in (*_COPY, *(_FORGET if factor is None else _RESCALE), _SETTLE_UNIT, _RESTART_ALARM):
            database.execute(statement, keys)
    first, last = (f"{config.calendar.local_time(at_s):%F %R}" for at_s in (first_s, last_s + HOUR_S))
    done = "forgotten" if factor is None else f"multiplied by {factor:g}"
    return f"{point}: {hours:,} h from {first} to {last} {done}; --undo {number} brings them back"


def undo_correction(config: GatewayConfig, number: int) -> str:
    with _transaction(Path(config.database)) as database:
        standing = dict(database.execute("SELECT number, point FROM corrections WHERE NOT undone"))
        if number not in standing:
            raise EdgecastError(f"there is no correction {number} to undo")
        point = standing[number]
        if (newest := max(other for other, name in standing.items() if name == point)) != number:
            raise EdgecastError(f"correction {newest} has changed {point!r} since: undo that first")
        for statement in (*_UNDO, _RESTART_ALARM):
            database.execute(statement, {"number": number, "point": point})
    return f"{point}: correction {number} is undone"


@contextmanager
def _transaction(path: Path) -> Iterator[sqlite3.Connection]:
    if not path.is_file():
        raise EdgecastError(f"there is no database at {path}, so there is nothing to correct")
    if is_locked(path):
        with looking_at(path) as running:
            if running.execute("PRAGMA user_version").fetchone()[0] < SCHEMA_VERSION:
                raise EdgecastError("an older gateway is running, and would not notice: restart it first")
    try:
        with closing(open_database(path)) as database, database:
            database.execute("BEGIN IMMEDIATE")
            yield database
    except sqlite3.Error as error:
        raise EdgecastError(f"cannot write {path}: {error}; nothing was changed") from error


def _time_s(config: GatewayConfig, flag: str, text: str) -> float:
    try:
        moment = datetime.fromisoformat(text.replace("Z", "+00:00"))
        if 1971 <= moment.year <= 9000:
            return moment.replace(tzinfo=moment.tzinfo or config.calendar.timezone).timestamp()
    except ValueError:
        pass
    raise EdgecastError(f"{flag} {text!r} is not a time: write it like 2026-03-01 or 2026-03-01T14:00")


def _hour_start_s(config: GatewayConfig, time_s: float) -> int:
    return int(time_s) - (int(time_s) - hour_phase_s(config.calendar.timezone, time_s)) % HOUR_S
