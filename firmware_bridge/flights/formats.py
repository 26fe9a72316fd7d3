"""Telling one kind of log from another."""

from pathlib import Path

from .csv_log import CsvFlight
from .flight import Flight
from .layouts import read_mapping


def read_flight(path: Path, mapping: Path | None = None) -> Flight:
    return CsvFlight(Path(path), read_mapping(mapping) if mapping else None)


def looks_like_flight(path: Path) -> bool:
    try:
        read_flight(path)
    except Exception:
        return False
    return True
