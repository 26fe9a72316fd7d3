"""Finding the flights that DATA names, and dividing them whole between training, validation and test."""

import logging
import random
from collections.abc import Iterable
from pathlib import Path

from ...edge.errors import EdgecastError
from ...firmware_bridge.flights import looks_like_flight, read_flight
from ..config import DataSource
from .recording import Recording, record
from .split_file import SPLIT_FILE, SPLITS, Entry, Split, read_split_file

HELD_OUT_SHARE = 0.2  # for validation, and again for test
MAX_FLIGHTS = 20_000
_CSV_ENDINGS = (".csv", ".tsv", ".txt", ".gz")

log = logging.getLogger(__name__)


def load_splits(source: DataSource) -> dict[Split, list[Recording]]:
    flights = _record(_entries(source), source)
    if len(flights) < len(SPLITS):
        raise EdgecastError(
            f"too few flights: {len(flights)} left the ground, and training needs {len(SPLITS)} or more, "
            "to learn from, to validate on and to test on"
        )
    splits = {split: [recording for entry, recording in flights if entry.split == split] for split in SPLITS}
    unassigned = [recording for entry, recording in flights if entry.split is None]
    random.Random(0).shuffle(unassigned)
    held_out = max(1, round(HELD_OUT_SHARE * len(flights)))
    for split in ("test", "validation"):
        if not splits[split]:
            pool = unassigned or splits["train"]
            count = min(held_out, max(len(pool) - 1, 1))
            splits[split], pool[:] = pool[:count], pool[count:]
    splits["train"] += unassigned
    if empty := [split for split in SPLITS if not splits[split]]:
        raise EdgecastError(f"too few flights: {SPLIT_FILE} leaves none for {empty[0]}")
    log.info("flights: %s", ", ".join(f"{len(splits[split])} {split}" for split in SPLITS))
    return splits


def load_test_flights(source: DataSource) -> list[Recording]:
    """The flights marked as test, or all if none is."""
    entries = _entries(source)
    flights = _record([entry for entry in entries if entry.split == "test"] or entries, source)
    if not flights:
        raise EdgecastError("none of these flights leaves the ground")
    return [recording for _, recording in flights]


def _entries(source: DataSource) -> list[Entry]:
    entries: dict[Path, Entry] = {}
    for path in map(Path, source.paths):
        for entry in _entries_at(path, mapped="mapping" in source.flags):
            entries.setdefault(entry.path.resolve(), entry)
    return list(entries.values())


def _entries_at(path: Path, mapped: bool) -> list[Entry]:
    if path.name == SPLIT_FILE or (path / SPLIT_FILE).is_file():
        return read_split_file(path / SPLIT_FILE if path.is_dir() else path)
    if not path.is_dir():
        return [Entry(path)]
    entries, others = [], []
    for child in sorted(child for child in path.iterdir() if not child.name.startswith(".")):
        if child.is_dir():
            entries += [] if child.is_symlink() else _entries_at(child, mapped)
        elif (mapped and child.suffix.lower() in _CSV_ENDINGS) or looks_like_flight(child):
            entries.append(Entry(child))
        else:
            others.append(child)
    tables = [other for other in others if other.suffix.lower() in _CSV_ENDINGS]
    if tables and not entries:
        log.warning("%s has no flight log that is recognised: `edgecast inspect %s` says why", path, tables[0])
    elif tables:
        log.warning("%s: left out %d files that are not flight logs, such as %s", path, len(tables), tables[0].name)
    return entries


def _record(entries: Iterable[Entry], source: DataSource) -> list[tuple[Entry, Recording]]:
    """A copy of a flight under another name is left out, or it could be both learned and tested."""
    entries = list(entries)
    if len(entries) > MAX_FLIGHTS:
        raise EdgecastError(f"{len(entries)} flights is past the limit of {MAX_FLIGHTS}: choose some of them")
    mapping = Path(source.flags["mapping"]) if "mapping" in source.flags else None
    flights: dict[int, tuple[Entry, Recording]] = {}
    for entry in entries:
        recording = record(read_flight(entry.path, mapping), entry.payload_g)
        fingerprint = hash(recording.used_wh.tobytes())
        if not any(len(sortie.steps) > 1 for sortie in recording.sorties):
            log.warning("%s never leaves the ground, and is left out", entry.path)
        elif fingerprint in flights:
            log.warning("%s repeats %s, and is left out", entry.path, flights[fingerprint][0].path.name)
        else:
            flights[fingerprint] = entry, recording
    return list(flights.values())
