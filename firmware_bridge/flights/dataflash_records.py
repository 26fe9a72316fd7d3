"""The records of a DataFlash log, from its binary form or from the text that Mission Planner makes of it.

pymavlink's reader maps the whole file into memory and prints to standard output, so they are unpacked here.
"""

import csv
import re
import struct
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from ...edge.errors import EdgecastError
from ..delimited.text import HEAD_BYTES, detect_encoding, open_bytes, open_text
from .flight import CUT_OFF, DAMAGED

Record = tuple[str, dict[str, Any]]

MARK = b"\xa3\x95"
_FORMAT_TYPE = 0x80
_FORMAT = struct.Struct("<BB4s16s64s")
_CODES = {"a": "64s", "n": "4s", "N": "16s", "Z": "64s", "M": "B", "g": "e", "L": "i"}
_CODES |= {"c": "h", "C": "H", "e": "i", "E": "I"} | {code: code for code in "bBhHiIqQfd"}
_SCALES = {"c": 0.01, "C": 0.01, "e": 0.01, "E": 0.01, "L": 1e-7}
_WORDS, _INTEGERS = "anNZ", "bBhHiIqQM"
_TEXT_FORMAT = re.compile(r'\W*FMT[" ]*([,;\t|])[" ]*\d+[" ]*\1', re.I)
_TITLE_LINES = 20


@dataclass(frozen=True)
class _Format:
    name: str
    columns: list[str]
    codes: str


def binary_records(chunks: Iterable[bytes], wanted: Collection[str], warn: Callable[[str], None]) -> Iterator[Record]:
    lengths = {_FORMAT_TYPE: 3 + _FORMAT.size}
    formats: dict[int, tuple[_Format, struct.Struct]] = {}
    data, lost_bytes = b"", False
    for chunk in chunks:
        data, at = data + chunk, 0
        while at + 3 <= len(data):
            kind = data[at + 2]
            if not data.startswith(MARK, at) or kind not in lengths:
                found = data.find(MARK, at + 1)
                resume = len(data) - 1 if found < 0 else found
                lost_bytes = lost_bytes or bool(data[at:resume].strip(b"\x00\xff"))  # blank flash is no loss
                at = resume
                continue
            if at + lengths[kind] > len(data):
                break
            if kind == _FORMAT_TYPE:
                _define(_FORMAT.unpack_from(data, at + 3), wanted, lengths, formats)
            elif kind in formats:
                form, layout = formats[kind]
                values = map(_from_binary, form.codes, layout.unpack_from(data, at + 3))
                yield form.name, dict(zip(form.columns, values, strict=True))
            at += lengths[kind]
        data = data[at:]
    if lost_bytes:
        warn(DAMAGED)
    if data.strip(b"\x00\xff"):
        warn(CUT_OFF)


def _define(
    fields: tuple[Any, ...],
    wanted: Collection[str],
    lengths: dict[int, int],
    formats: dict[int, tuple[_Format, struct.Struct]],
) -> None:
    kind, length, *texts = fields
    name, codes, columns = map(_text, texts)
    if kind == _FORMAT_TYPE or length < 3:
        return
    lengths[kind] = length
    formats.pop(kind, None)
    if name in wanted and set(codes) <= set(_CODES):
        layout = struct.Struct("<" + "".join(_CODES[code] for code in codes))
        if layout.size == length - 3 and columns.count(",") + 1 == len(codes):
            formats[kind] = _Format(name, columns.split(","), codes), layout


def _from_binary(code: str, value: Any) -> Any:
    if code in _SCALES:
        return value * _SCALES[code]
    return _text(value) if code in _WORDS else value


def _text(padded: bytes) -> str:
    return padded.partition(b"\0")[0].decode("latin-1")


def text_dialect(path: Path) -> tuple[str, str] | None:
    """The encoding and the separator, if the file is a DataFlash log as text."""
    try:
        with open_bytes(path) as (stream, _):
            encoding = detect_encoding(stream.read(HEAD_BYTES), path)
        with open_text(path, encoding) as text:
            found = next(filter(None, map(_TEXT_FORMAT.match, islice(text, _TITLE_LINES))), None)
    except EdgecastError:
        return None
    return (encoding, found[1]) if found else None


def text_records(
    path: Path, encoding: str, separator: str, wanted: Collection[str], warn: Callable[[str], None]
) -> Iterator[Record]:
    """Text holds each value already scaled, and the flight mode as a word."""
    formats: dict[str, _Format] = {}
    for line in _lines(path, encoding, warn):
        name = line.partition(separator)[0].strip('" ').upper()
        if name != "FMT" and name not in formats:
            continue
        try:
            cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
            if name != "FMT":
                form = formats[name]
                values = map(_from_text, form.codes, cells[1:])
                yield name, dict(zip(form.columns, values, strict=True))
            elif cells[3] in wanted:
                formats[cells[3]] = _Format(cells[3], ",".join(filter(None, cells[5:])).split(","), cells[4])
        except (csv.Error, ValueError, IndexError, OverflowError):
            warn(DAMAGED if line.endswith("\n") else CUT_OFF)


def _lines(path: Path, encoding: str, warn: Callable[[str], None]) -> Iterator[str]:
    try:
        with open_text(path, encoding) as text:
            yield from text
    except EdgecastError as error:
        if not isinstance(error.__cause__, EOFError):
            raise
        warn(CUT_OFF)


def _from_text(code: str, cell: str) -> Any:
    if code in _WORDS or (code == "M" and not cell.isdigit()):
        return cell
    number = float(cell.replace(",", ".") or "nan")
    return int(number) if code in _INTEGERS else number
