"""Telling one kind of log from another, by content."""

import os
import re
from pathlib import Path

from ...edge.errors import EdgecastError
from .csv_log import CsvFlight, has_flight_header
from .dataflash import MARK, DataflashFlight
from .flight import Flight, read_chunks
from .layouts import read_mapping

_ULOG = b"ULog\x01\x12\x35"
_DATAFLASH = MARK + b"\x80"
_TLOG = re.compile(rb"\x00[\x00-\x0f].{6}[\xfd\xfe]", re.DOTALL)  # microseconds since 1970, then a frame
_TEXT_DATAFLASH = b"FMT, 128"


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
    if head.startswith(_TEXT_DATAFLASH):
        raise EdgecastError(f"{path} is a DataFlash log turned into text: give the .bin that it was made from")
    return CsvFlight(path, read_mapping(Path(mapping)) if mapping else None)


def looks_like_flight(path: str | os.PathLike[str]) -> bool:
    """Whether the start of the file is that of a log which needs no mapping."""
    path = Path(path)
    try:
        head = _head(path)
        return head.startswith((_ULOG, _DATAFLASH)) or _is_tlog(path, head) or has_flight_header(path)
    except EdgecastError:
        return False


def _head(path: Path) -> bytes:
    try:
        return next(read_chunks(path), b"")
    except EOFError:
        return b""


def _is_tlog(path: Path, head: bytes) -> bool:
    """Some ground stations begin with stray bytes, and then only the name tells."""
    return bool(_TLOG.match(head) or (head and ".tlog" in map(str.lower, path.suffixes[-2:])))
