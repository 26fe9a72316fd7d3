"""A column's cells as one array of bytes, and what can be done to all of them at once."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...edge.arrays import Flags, Floats, Integers
from .layout import clean

Cells = NDArray[np.bytes_]  # UTF-8
Letters = NDArray[np.uint8]  # [cells, bytes], with zeros after a cell's end

MAX_CELL_BYTES = 256  # the rest is cut off
_EXACT_DIGITS = 15


class PlainNumbers(NamedTuple):
    values: Floats  # with the mark read as a decimal one; NaN where the cell is not plain
    marks: NDArray[np.uint8]  # the byte of the point or comma, or 0
    may_be_grouped: Flags  # as in 1.234 or 12,345


def cells_of(texts: Iterable[str]) -> Cells:
    return np.array([text.encode()[:MAX_CELL_BYTES] for text in texts], np.bytes_)


def text_of(cell: bytes) -> str:
    return clean(cell.decode(errors="ignore"))


def letters_of(cells: Cells) -> Letters:
    return np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), cells.itemsize)


def from_letters(letters: Letters) -> Cells:
    if not letters.shape[1]:
        return np.zeros(len(letters), "S1")
    return np.ascontiguousarray(letters).view(f"S{letters.shape[1]}")[:, 0]


def distinct(cells: Cells) -> tuple[list[str], Integers]:
    """The different texts in the order in which they first come, and each cell's place among them."""
    if not len(cells):
        return [], np.zeros(0, np.int64)
    runs = np.flatnonzero(np.append(True, cells[1:] != cells[:-1]))
    # Eight bytes at a time as integers, which sort much faster than text.
    words = cells[runs].astype(f"S{-(-cells.itemsize // 8) * 8}").view(np.uint64).reshape(len(runs), -1)
    codes = np.zeros(len(runs), np.int64)
    for word in words.T:
        if word.min() != word.max():
            found = np.unique(word, return_inverse=True)[1]
            codes = np.unique(codes * len(runs) + found, return_inverse=True)[1] if codes.any() else found
    firsts = np.full(codes.max() + 1, len(cells))
    np.minimum.at(firsts, codes, runs)
    order = np.argsort(firsts)
    places = np.argsort(order)[codes].repeat(np.diff(runs, append=len(cells)))
    return list(map(text_of, cells[firsts[order]].tolist())), places


def rewritten(cells: Cells, rewrite: Callable[[str], str]) -> Cells:
    texts, places = distinct(cells)
    return cells_of(map(rewrite, texts))[places]


def plain_numbers(cells: Cells) -> PlainNumbers:
    """Cells of digits, with at most a leading minus and one point or comma between them."""
    by_position = np.ascontiguousarray(letters_of(cells)[:, : _EXACT_DIGITS + 3].T)
    is_negative, whole = by_position[0] == ord("-"), np.zeros(len(cells))
    digits, decimals, marks = np.zeros((3, len(cells)), np.uint8)
    is_plain, leads_with_zero = np.ones(len(cells), bool), np.zeros(len(cells), bool)
    for position, letters in enumerate(by_position):
        digit = letters - np.uint8(ord("0"))
        is_digit = digit < 10
        is_mark = ((letters == ord(".")) | (letters == ord(","))) & (marks == 0) & (digits > 0)
        is_plain &= is_digit | is_mark | (letters == 0) | (is_negative if position == 0 else False)
        leads_with_zero |= (digit == 0) & (digits == 0)
        whole = np.where(is_digit, whole * 10 + digit, whole)
        digits += is_digit
        decimals += is_digit & (marks > 0)
        marks += letters * is_mark
    is_plain &= (digits > 0) & (digits <= _EXACT_DIGITS) & ((marks == 0) | (decimals > 0))
    values = np.where(is_plain, np.where(is_negative, -whole, whole) / (10.0 ** np.arange(20))[decimals], np.nan)
    return PlainNumbers(values, marks * is_plain, is_plain & (decimals == 3) & (digits <= 6) & ~leads_with_zero)
