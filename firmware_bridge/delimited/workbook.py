"""An Excel sheet as rows of text."""

import warnings
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from ...edge.errors import EdgecastError
from .layout import HEAD_ROWS, Row, clean
from .text import check_size


def is_workbook(path: Path) -> bool:
    if not path.is_file() or not zipfile.is_zipfile(path):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            check_size(path, sum(member.file_size for member in archive.infolist()))
            return "xl/workbook.xml" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def sheet_rows(path: Path, name: str | None) -> Iterator[Row]:
    import openpyxl

    try:
        with path.open("rb") as stream:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # about styles, which are not read
                book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # exporters often declare a wrong size
            for line, values in enumerate(_choose(book.worksheets, name, path).values, 1):
                if any(cells := [_text(value) for value in values]):
                    yield line, cells
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, TypeError, SyntaxError, EOFError) as error:
        raise EdgecastError(f"{path} is a damaged workbook ({error}): save it again, or as CSV") from error


def _choose(sheets: list[Any], name: str | None, path: Path) -> Any:
    """The sheet that is named, or the only one of any length: the others are covers and summaries."""
    if name is None:
        lengths = [sum(any(row) for row in islice(sheet.values, HEAD_ROWS)) for sheet in sheets]
        chosen = [sheet for sheet, length in zip(sheets, lengths, strict=True) if length >= max(lengths) / 2]
    else:
        chosen = [sheet for sheet in sheets if sheet.title.casefold() == name.casefold()]
    if len(chosen) != 1:
        names = ", ".join(repr(sheet.title) for sheet in sheets)
        raise EdgecastError(f"{path} has the sheets {names}: choose one with --sheet, or save it as CSV")
    return chosen[0]


def _text(value: object) -> str:
    if isinstance(value, datetime):  # stored as a fraction of a day, so often a hair short of the second
        return (value + timedelta(milliseconds=5)).isoformat(" ", "milliseconds")[:-1].removesuffix(".00")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float):  # 1.234 could be read as thousands in a sheet that also has numbers as text
        text = repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return "" if value is None else clean(str(value))
