"""An Excel sheet as rows of text."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import reduce
from pathlib import Path
from typing import IO, TYPE_CHECKING

from ...edge.errors import EdgecastError
from .layout import HEAD_ROWS, Row, clean
from .text import SeveralTablesError, check_size

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

MAX_SHEET_CELLS = 20_000_000  # a sheet is held in memory as a rectangle, empty cells and all
_FILLED_CELL = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")


@dataclass(frozen=True)
class Sheet:
    cells: "CalamineSheet"

    def rows(self) -> Iterator[Row]:
        for line, values in enumerate(self.cells.iter_rows() if self.cells.start else (), 1):
            cells = list(map(_text, values))
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield line, cells


def is_workbook(path: Path) -> bool:
    if not path.is_file() or not zipfile.is_zipfile(path):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            check_size(path, sum(member.file_size for member in archive.infolist()))
            return "xl/workbook.xml" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def open_sheet(path: Path, name: str | None) -> Sheet:
    """The sheet that is named, or the only one of any length: the others are covers and summaries."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_extent(path)
        with path.open("rb") as stream:  # given a path, calamine would go by its suffix
            book = CalamineWorkbook.from_filelike(stream)
        titles = [title for title in book.sheet_names if name is None or title.casefold() == name.casefold()]
        sheets = [book.get_sheet_by_name(title) for title in titles]
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise EdgecastError(f"{path} is a damaged workbook ({error}): save it again, or as CSV") from error
    longest = min(max((sheet.height for sheet in sheets), default=0), HEAD_ROWS)
    chosen = [sheet for sheet in sheets if sheet.height >= longest / 2]
    if len(chosen) != 1:
        names = ", ".join(map(repr, book.sheet_names))
        message = f"{path} has the sheets {names}: choose one with --sheet, or save it as CSV"
        raise SeveralTablesError(message, [sheet.name for sheet in chosen])
    return Sheet(chosen[0])


def _check_extent(path: Path) -> None:
    """One stray cell in a far corner would have calamine ask for all the memory there is."""
    cells = 0
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            with archive.open(member) as stream:
                cells += _extent(stream)
    if cells > MAX_SHEET_CELLS:
        raise EdgecastError(
            f"{path} spans over {MAX_SHEET_CELLS:,} cells, the limit: delete stray cells far from the table, "
            "or save it as CSV"
        )


def _extent(stream: IO[bytes]) -> int:
    rows, columns, rest = 0, 0, b""
    while block := stream.read(1 << 20):
        if places := _FILLED_CELL.findall(rest + block):
            letters, numbers = map(set, zip(*places, strict=True))
            rows = max(rows, *(int(number[:12]) for number in numbers))
            columns = max(columns, *(reduce(lambda n, letter: 26 * n + letter % 32, name[:6], 0) for name in letters))
        rest = block[-200:]
    return rows * columns


def _text(value: object) -> str:
    if isinstance(value, float):  # 1.234 could be read as thousands in a sheet that also has numbers as text
        text = repr(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, datetime):  # stored as a fraction of a day, so often a hair short of the second
        return (value + timedelta(milliseconds=5)).isoformat(" ", "milliseconds")[:-1].removesuffix(".00")
    if isinstance(value, date):
        return f"{value} 00:00:00"
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return clean(str(value))
