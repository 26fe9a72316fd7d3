"""Telling one kind of log from another, by content."""

import os
import re
from pathlib import Path

from ...edge.errors import EdgecastError
from .csv_log import CsvFlight, read_header
from .dataflash import DataflashFlight
from .dataflash_records import MARK, text_dialect
from .flight import Flight, read_chunks
from .known_layouts import closest_layout
from .layouts import read_mapping

_ULOG = b"ULog\x01\x12\x35"
_DATAFLASH = MARK + b"\x80"
_TLOG = re.compile(rb"\x00[\x00-\x0f].{6}[\xfd\xfe]", re.DOTALL)  # microseconds since 1970, then a frame
_BLACKBOX = b"H Product:Blackbox"
# A meter's or a weather station's header may have two of these, such as a latitude and a battery.
_FLIGHT_WORDS = (
    r"latitude|\blat\b",
    r"altitude|\balt\b|height",
    r"batt|vbat|rxbt|mah",
    r"roll\b",
    r"pitch|ptch",
    r"yaw|heading|hdg",
    r"gyro|gimbal",
    r"throttle|\bthr\b",
    r"gps|satellites",
    r"rssi|\drss",
    r"flight|flying|aircraft|takeoff",
    r"loopiteration|timestamp sample",
)
_ENOUGH_WORDS = 3


def read_flight(path: str | os.PathLike[str], mapping: str | os.PathLike[str] | None = None) -> Flight:
    """Open a log, plain or gzipped. `mapping` is a TOML file that describes the columns of a CSV."""
    path = Path(path)
    head = _head(path)
    if head.startswith(_ULOG):
        from .ulog import UlogFlight

        return UlogFlight(path)
    if head.startswith(_DATAFLASH):
        return DataflashFlight(path)
    if _is_tlog(path, head):
        from .tlog import TlogFlight

        return TlogFlight(path)
    if not head:
        raise EdgecastError(f"{path} is empty")
    if head.startswith(_BLACKBOX):
        raise EdgecastError(f"{path} is a raw Blackbox log: give the CSV that blackbox_decode makes of it")
    if dialect := text_dialect(path):
        return DataflashFlight(path, dialect)
    return CsvFlight(path, read_mapping(Path(mapping)) if mapping else None)


def looks_like_flight(path: str | os.PathLike[str]) -> bool:
    """Whether the start of the file is that of a log which needs no mapping."""
    path = Path(path)
    try:
        head = _head(path)
        is_binary = head.startswith((_ULOG, _DATAFLASH)) or _is_tlog(path, head)
        return is_binary or bool(text_dialect(path) or closest_layout(read_header(path)))
    except EdgecastError:
        return False


def is_about_flying(path: Path) -> bool:
    """Whether the file has the marks of a flight log, though it may not be readable as it is."""
    try:
        if _head(path).startswith(_BLACKBOX):
            return True
        header = " ".join(read_header(path)).lower().replace("_", " ")
    except EdgecastError:
        return False
    return sum(bool(re.search(words, header)) for words in _FLIGHT_WORDS) >= _ENOUGH_WORDS


def _head(path: Path) -> bytes:
    try:
        return next(read_chunks(path), b"")
    except EOFError:
        return b""


def _is_tlog(path: Path, head: bytes) -> bool:
    """Some ground stations begin with stray bytes, and then only the name tells."""
    return bool(_TLOG.match(head) or (head and ".tlog" in map(str.lower, path.suffixes[-2:])))
