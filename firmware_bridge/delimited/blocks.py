"""A table's body by columns, many rows at a time. Regular text is cut with numpy, and the rest row by row."""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...edge.arrays import Integers
from .cells import MAX_CELL_BYTES, Cells, cells_of, from_letters, letters_of, text_of
from .layout import SEPARATORS, Row, clean, is_datum
from .table import MAX_ROWS, Table, is_comment, split_rows, too_long
from .text import open_text

BLOCK_CHARACTERS = 1 << 20
_BLOCK_CELLS = 200_000


@dataclass(frozen=True, eq=False)
class Block:
    lines: Integers
    columns: list[Cells]
    too_wide: dict[int, list[str]] = field(default_factory=dict)  # rows that were cut, in full, by their line

    def row(self, at: int) -> Row:
        line = int(self.lines[at])
        return line, self.too_wide.get(line) or [text_of(cells[at]) for cells in self.columns]


def blocks(table: Table) -> Iterator[Block]:
    """Every row below the header that is not blank or a comment, cut or padded to its width."""
    if table.sheet:
        rows = (row for row in table.all_rows() if row[0] > table.header_line)
        while some := list(islice(rows, max(_BLOCK_CELLS // len(table.header), 100))):
            yield from _by_columns(table, some)
        return
    with open_text(table.path, table.encoding, table.member) as stream:
        line = sum(1 for _ in islice(stream, table.header_line))
        while text := stream.read(BLOCK_CHARACTERS):
            text = (text + stream.readline()).removesuffix("\n") + "\n"
            last_line = line + text.count("\n")
            if last_line > MAX_ROWS:
                raise too_long(table.path)
            if columns := _cut_regular(text.encode(), table.separator, len(table.header)):
                yield Block(np.arange(line, last_line) + 1, columns)
                line = last_line
                continue
            some = []
            for row in split_rows(chain(io.StringIO(text), stream), table.separator, table.path, line):
                some.append(row)
                if (line := row[0]) >= last_line:  # a quoted cell may run on past the block
                    break
            yield from _by_columns(table, some)


def _cut_regular(text: bytes, separator: str, width: int) -> list[Cells] | None:
    """None unless every line has `width` cells, and nothing that only the csv module reads rightly."""
    if separator == " " or not separator.isascii() or b"\0" in text or b"\x1a" in text:
        return None
    letters = np.frombuffer(text + bytes(MAX_CELL_BYTES), np.uint8)
    is_end = (letters == ord(separator)) | (letters == ord("\n"))
    if quotes := text.count(b'"'):
        is_end &= ~np.logical_xor.accumulate(letters == ord('"'))
    ends = np.flatnonzero(is_end)
    if len(ends) != width * text.count(b"\n") or np.any(letters[ends[width - 1 :: width]] != ord("\n")):
        return None
    starts = np.append(0, ends[:-1] + 1)
    if quotes:
        is_quoted = (letters[starts] == ord('"')) & (letters[ends - 1] == ord('"')) & (ends - starts > 1)
        if 2 * np.count_nonzero(is_quoted) != quotes:
            return None
        starts, ends = starts + is_quoted, ends - is_quoted
    lengths, columns = np.minimum(ends - starts, MAX_CELL_BYTES), []
    for at in range(width):
        column_lengths = lengths[at::width]
        cut = sliding_window_view(letters, max(int(column_lengths.max()), 1))[starts[at::width]]
        if column_lengths.min() < cut.shape[1]:
            cut *= np.arange(cut.shape[1]) < column_lengths[:, None]
        columns.append(from_letters(cut))
    if np.any(((letters[starts] <= ord(" ")) | (letters[ends - 1] <= ord(" "))) & (lengths > 0)):
        columns = [np.char.strip(cells) for cells in columns]
    first = letters_of(columns[0])
    has_other_separator = any(mark.encode() in text and ord(mark) in first for mark in ";\t" if mark != separator)
    is_blank = not first[:, 0].all() and not np.any([letters_of(cells)[:, 0] for cells in columns], axis=0).all()
    return None if has_other_separator or is_blank or ord("#") in first[:, 0] else columns


def _by_columns(table: Table, rows: Iterable[Row]) -> Iterator[Block]:
    width, lines, by_row, too_wide = len(table.header), [], [], {}
    for line, cells in rows:
        if table.separator and (len(cells) != width or ";" in cells[0] or "\t" in cells[0]):
            cells = _recut(table, cells)
        if not is_comment(cells):
            if any(cells[width:]):
                too_wide[line] = cells
            lines.append(line)
            by_row.append(cells if len(cells) == width else (cells + [""] * width)[:width])
    if lines:
        yield Block(np.array(lines), list(map(cells_of, zip(*by_row, strict=True))), too_wide)


def _recut(table: Table, cells: list[str]) -> list[str]:
    """Files that were joined may differ in their separator."""
    text = table.separator.join(cells)
    for other in SEPARATORS:
        if other != table.separator and other in cells[0] and "\n" not in text and len(text) < csv.field_size_limit():
            recut = list(map(clean, next(csv.reader([text], delimiter=other))))
            if len(recut) == len(table.header) and any(map(is_datum, recut)):
                return recut
    return cells
