"""A table file: its header, and its rows as a stream."""

import csv
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from pathlib import Path

from ...edge.errors import EdgecastError
from .decimals import DecimalMark, detect_mark, parse_number
from .layout import HEAD_ROWS, Row, clean, detect_separator, find_heading, is_datum
from .text import HEAD_BYTES, detect_encoding, open_bytes, open_text
from .workbook import Sheet, is_workbook, open_sheet

MAX_ROWS = 12_000_000
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\t]*\n?', re.I)
_NEEDS_CLEANING = re.compile(r'="|[\0\x1a\u200b\ufeff]')


@dataclass(frozen=True)
class Table:
    path: Path
    header: tuple[str, ...]  # "column 1", "column 2", ... where the file names none
    header_line: int  # 0 when the file has no header
    above: tuple[tuple[str, ...], ...]  # the rows above the header
    encoding: str  # "xlsx" for a workbook
    separator: str
    member: str | None = None  # of a zip
    stated_decimal: DecimalMark | None = None
    sheet: Sheet | None = field(default=None, repr=False)

    @property
    def titles(self) -> tuple[tuple[str, ...], ...]:
        """The filled cells of the rows above the header."""
        return tuple(tuple(filter(None, cells)) for cells in self.above)

    def all_rows(self) -> Iterator[Row]:
        """(line number, trimmed cells) of every row that is not blank, from the top of the file."""
        if self.sheet:
            yield from self.sheet.rows()
        else:
            with open_text(self.path, self.encoding, self.member) as text:
                yield from split_rows(text, self.separator, self.path)

    def rows(self) -> Iterator[Row]:
        """Those below the header, padded to its width. Comments and repeated headers are left out."""
        width, header = len(self.header), None
        for line, cells in self.all_rows():
            if line <= self.header_line:
                header = cells
            elif cells != header and not is_comment(cells):
                if len(cells) != width:
                    if any(cells[width:]) and not _is_remark(cells):
                        raise self.too_wide(line, cells)
                    cells = (cells + [""] * width)[:width]
                yield line, cells

    def number(self, cell: str) -> float:
        """NaN for an empty cell or a word for no value; ValueError for other text."""
        if "_" not in cell and (cell[-4:-3] != "." or self.decimal == "point"):
            try:
                number = float(cell)
            except ValueError:
                pass
            else:
                return number if math.isfinite(number) else math.nan
        return parse_number(cell, lambda: self.decimal)

    @cached_property
    def decimal(self) -> DecimalMark:
        """Asked only when a number reads both ways, and answered from the file's other numbers."""
        cells = (cell for line, row in self.all_rows() if line > self.header_line for cell in row)
        mark = self.stated_decimal or detect_mark(cells, self.separator)
        if mark is None:
            raise EdgecastError(
                f"{self.path}: numbers such as 1,234 or 1.234 could have decimals or grouped thousands: "
                "give --decimal point or --decimal comma, or save the file without grouping"
            )
        return mark

    def error(self, line: int, problem: str) -> EdgecastError:
        return EdgecastError(f"{self.path}, line {line}: {problem}")

    def too_wide(self, line: int, cells: list[str]) -> EdgecastError:
        return self.error(
            line,
            f"{len(cells)} cells under a header of {len(self.header)}: quote cells that hold {self.separator!r}, "
            "or save the file with another separator",
        )


def open_table(
    path: Path,
    *,
    is_header: Callable[[list[str]], bool] | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
) -> Table:
    """Reads only the first rows. The header is the first that `is_header` accepts, or else is found by its shape.

    `sheet` names a workbook's sheet, or a zip's file.
    """
    if is_workbook(path):
        table = Table(path, (), 0, (), "xlsx", "", None, decimal, open_sheet(path, sheet))
    else:
        table = Table(path, (), 0, (), *_dialect(path, encoding, sheet), sheet, decimal)
    head = list(islice(table.all_rows(), HEAD_ROWS))
    if not head:
        raise EdgecastError(f"{path} is empty: export it again")
    heading = find_heading(head, is_header)
    names = heading.names or ("",) * max(len(cells) for _, cells in head)
    if table.sheet:  # a sheet's rows end at their last filled cell
        names += ("",) * (max(len(cells) for _, cells in head) - len(names))
    header = tuple(name or f"column {index}" for index, name in enumerate(names, 1))
    return replace(table, header=header, header_line=heading.last_line, above=heading.titles)


def _dialect(path: Path, encoding: str | None, member: str | None) -> tuple[str, str]:
    with open_bytes(path, member) as (stream, size_bytes):
        head = stream.read(HEAD_BYTES)
    if size_bytes * head.count(b"\n") > 1.2 * MAX_ROWS * len(head) > 0:
        raise too_long(path)
    encoding = encoding or detect_encoding(head, path)
    with open_text(path, encoding, member) as text:
        if re.match(r'\s*(<[?!a-z]|\{\s*("|$)|\[\s*([{\[]|$))', text.readline(200), re.I):
            raise EdgecastError(f"{path} holds XML, HTML or JSON, not a table: export it as CSV or .xlsx")
    with open_text(path, encoding, member) as text:
        lines = list(islice(text, HEAD_ROWS))
    declared = _DECLARED_SEPARATOR.fullmatch(clean(lines[0])) if lines else None
    return encoding, declared[1] if declared else detect_separator([line.replace("\0", "") for line in lines])


def split_rows(lines: Iterable[str], separator: str, path: Path, lines_before: int = 0) -> Iterator[Row]:
    # Loggers that lose power leave NULs behind, which the csv module of Python 3.10 refuses.
    reader = csv.reader((line.replace("\0", "") for line in lines), delimiter=separator, skipinitialspace=True)
    line = lines_before
    try:
        for cells in reader:
            first_line, line = line + 1, lines_before + reader.line_num
            joined = "".join(cells)
            if line > first_line and joined.partition("\n")[2].count(separator) >= max(line - first_line, 3):
                raise csv.Error("rows inside a cell")
            if line > MAX_ROWS:
                raise too_long(path)
            cells = list(map(clean if _NEEDS_CLEANING.search(joined) else str.strip, cells))
            if any(cells) and not (line == 1 and cells[0].lower().startswith("sep=")):
                yield line, cells
    except csv.Error as error:
        opened = line + 1 if line < lines_before + reader.line_num else first_line
        raise EdgecastError(f"{path}, line {opened}: a quote is never closed: remove or close it") from error


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(cells[1:2])


def _is_remark(cells: list[str]) -> bool:
    """A sentence below the table, cut at its commas."""
    return cells[0].count(" ") > 1 and not any(map(is_datum, cells[:2]))


def too_long(path: Path) -> EdgecastError:
    return EdgecastError(f"{path} has over {MAX_ROWS:,} rows, the limit: split it, or export a shorter span")
