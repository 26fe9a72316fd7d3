"""The database's file: its tables, their migrations, the lock on it, and a look at it that changes nothing."""

import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ....edge.errors import EdgecastError

WAY_OUT = "restore it, or set `database` to a new file"
# Each script makes the next version from the one before. Never change one that has been released.
_MIGRATIONS = (
    """
    CREATE TABLE hours (
        series TEXT NOT NULL,
        start_s INTEGER NOT NULL,
        amount REAL NOT NULL,
        covered_s REAL NOT NULL,
        PRIMARY KEY (series, start_s)
    ) WITHOUT ROWID;
    CREATE TABLE records (name TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID;
    """,
    """
    CREATE TABLE intervals (
        meter TEXT NOT NULL,
        start_s INTEGER NOT NULL,
        kw REAL NOT NULL,
        length_s INTEGER NOT NULL,
        PRIMARY KEY (meter, start_s)
    ) WITHOUT ROWID;
    CREATE TABLE corrections (
        number INTEGER PRIMARY KEY,
        made_s INTEGER NOT NULL,
        point TEXT NOT NULL,
        start_s INTEGER NOT NULL,
        end_s INTEGER NOT NULL,
        factor REAL,
        undone INTEGER NOT NULL DEFAULT 0
    );
    CREATE TABLE hours_before (
        correction INTEGER NOT NULL REFERENCES corrections,
        series TEXT NOT NULL,
        start_s INTEGER NOT NULL,
        amount REAL NOT NULL,
        covered_s REAL NOT NULL
    );
    CREATE TABLE intervals_before (
        correction INTEGER NOT NULL REFERENCES corrections,
        meter TEXT NOT NULL,
        start_s INTEGER NOT NULL,
        kw REAL NOT NULL,
        length_s INTEGER NOT NULL
    );
    """,
)
SCHEMA_VERSION = len(_MIGRATIONS)
MAX_IDLE_LOG_BYTES = 8 << 20


def open_database(path: Path, timeout_s: float = 5.0, alone: bool = False) -> sqlite3.Connection:
    """At the newest version, which it reaches in one transaction or not at all.

    The write-ahead log lets others read while we write. Its index needs a file to grow, unless we are `alone` with it.
    """
    with _opening(path):
        database = sqlite3.connect(path, timeout=timeout_s)
    try:
        with _opening(path):
            database.execute(f"PRAGMA locking_mode = {'EXCLUSIVE' if alone else 'NORMAL'}")
            version = _version(database, path)
            database.execute("PRAGMA synchronous = FULL")  # or a power cut may undo what we have acknowledged
            if steps := "".join(_MIGRATIONS[version:]):
                database.executescript(f"BEGIN IMMEDIATE; {steps} PRAGMA user_version = {SCHEMA_VERSION}; COMMIT")
            database.executescript(f"PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = {MAX_IDLE_LOG_BYTES}")
    except EdgecastError:
        database.close()
        raise
    return database


def lock_database(path: Path) -> sqlite3.Connection:
    """Keep a second gateway out, and let other programs read. The system drops the lock when a process dies."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(_beside(path, ".lock"), timeout=0.2)  # `is_locked` holds it for a moment
    except (OSError, sqlite3.Error) as error:
        raise EdgecastError(f"cannot create {path}: {error}; set `database` to a place you can write") from error
    try:
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        lock.close()
        raise EdgecastError(f"cannot lock {path} ({error}): stop the other gateway, or set `database`") from error
    return lock


def is_locked(path: Path) -> bool:
    """Whether a gateway is running on this database."""
    try:
        with closing(_read_only(_beside(path, ".lock"), timeout_s=0)) as lock:
            lock.execute("PRAGMA user_version")
    except sqlite3.Error as error:
        return _is_busy(error)
    return False


def describe_database(path: Path) -> str:
    """Raises what would stop a gateway from opening, reading or writing it."""
    if not is_locked(path):
        _require_writable(path)
    if not path.exists():
        return f"{path} will be created"
    if _size(_beside(path, "-journal")):
        return f"{path} is in the middle of a write, which the gateway finishes or undoes; check again after that"
    with looking_at(path) as database:
        version = _version(database, path)
        if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise sqlite3.DatabaseError(f"it is damaged ({verdict.splitlines()[-1]})")
        if version:
            database.execute("SELECT series, start_s, amount, covered_s, name, json FROM hours, records LIMIT 1")
    return f"{path} is sound" + f", and will be migrated from version {version}" * (0 < version < SCHEMA_VERSION)


@contextmanager
def looking_at(path: Path) -> Iterator[sqlite3.Connection]:
    """Read-only. With no log to read it makes none, since the gateway's user might not own it."""
    is_at_rest = not (is_locked(path) or _beside(path, "-wal").exists())
    with _opening(path), closing(_read_only(path, immutable=is_at_rest)) as database:
        yield database


def _version(database: sqlite3.Connection, path: Path) -> int:
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if version > SCHEMA_VERSION:
        raise EdgecastError(
            f"{path} has schema version {version}, newer than this edgecast reads ({SCHEMA_VERSION}): upgrade edgecast"
        )
    if version <= 0 and database.execute("SELECT 1 FROM sqlite_master").fetchone():
        raise EdgecastError(f"{path} is another program's database: set `database` to a new file")
    return version


def _require_writable(path: Path) -> None:
    try:
        tempfile.TemporaryFile(dir=next(folder for folder in path.parents if folder.exists())).close()
        for file in (_beside(path, ending) for ending in ("", ".lock", "-wal", "-shm")):
            if file.exists():
                file.open("r+b").close()
    except OSError as error:
        raise EdgecastError(
            f"cannot write {path}: {error.strerror}; set `database` to a place you can write"
        ) from error


@contextmanager
def _opening(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        way_out = "close the program that holds it" if _is_busy(error) else WAY_OUT
        if "disk I/O" in str(error) or "is full" in str(error):
            way_out = "make room on its disk"
        raise EdgecastError(f"cannot open {path}: {error}; {way_out}") from error


def _read_only(path: Path, timeout_s: float = 5.0, immutable: bool = False) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro&immutable={immutable:d}", timeout_s, uri=True)


def _is_busy(error: sqlite3.Error) -> bool:
    return "locked" in str(error)


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(path.name + ending)


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
