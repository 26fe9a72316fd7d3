"""Finding the separator and the header in a table's first rows."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

from .decimals import is_number

Row = tuple[int, list[str]]  # the line on which it ends, and its cells
HEAD_ROWS = 400
SEPARATORS = ("\t", ";", "|", ",")
_DATE_OR_CLOCK = re.compile(
    r"(?:[^\W\d]+\.?,? ){0,2}(?:\d{1,4} ?[-/.:年년] ?\d|\d{1,2}\w{0,2}[-/. ]+(?:de )?[^\W\d]{3,}[-/., ]+(?:de )?\d\d"
    r"|\d{8}[T _]\d|\d{4}[-/ ][^\W\d]{3,}[-/ ]\d|(?<=\s)\d{1,2}\w{0,2},? \d{4}|[^\W\d]{3,9}[-/]\d{1,2}[-/]\d\d)"
    r"(?:[^;\t|,]|, |(?<=:\d\d),\d{3}\b)*"
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|[kM]?(?:Wh?|VAr?h?)|m?[AV]|m?Ah|°.?|deg ?[CF]?|[a-z%-]|[hk]?Pa|mb(?:ar)?|inHg|k?m(?:/[sh]\S?)?|mph"
    r"|kts?|knots|mi|ft|mm|m?s|rad(?:/s)?|m[3³]|W/m.*|UTC|TS|RN|units?|(?:yy|dd|hh|mm)[-ydhms/.: ]+",
    re.I,
)


@dataclass(frozen=True)
class Heading:
    titles: tuple[tuple[str, ...], ...]
    names: tuple[str, ...] | None  # None when the data starts at once
    last_line: int  # the data follows this line


def clean(cell: str) -> str:
    """Without padding, or the ="..." that keeps a spreadsheet from reformatting a cell."""
    cell = cell.strip(" \t\n\0\x1a\u00a0\u200b\ufeff")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def is_datum(cell: str) -> bool:
    return len(cell) < 80 and (is_number(cell) or bool(_DATE_OR_CLOCK.fullmatch(cell)))


def detect_separator(lines: Sequence[str]) -> str:
    """The one that cuts the most whole numbers and dates out of the lines; a space only when no other is there."""
    sample = [line[:2000] for line in lines if line.strip()][-30:]

    def score(separator: str) -> tuple[bool, int, int]:
        rows = [row for line in sample if len(row := next(csv.reader([line], delimiter=separator))) > 1]
        data = sum(is_datum(clean(cell).strip('"')) for row in rows for cell in row[:12])
        return len(rows) > len(sample) / 2, data, len(rows)

    best = max(SEPARATORS, key=score)
    widths = {len(line.split()) for line in lines if line.strip()}
    return " " if not score(best)[2] and len(widths) == 1 and widths != {1} else best


def find_heading(rows: Sequence[Row], is_header: Callable[[list[str]], bool] | None) -> Heading:
    named = next((index for index, (_, cells) in enumerate(rows) if is_header and is_header(cells)), None)
    index = _header_index(rows) if named is None else named
    if index < 0:
        return Heading((), None, 0)
    (last_line, names), titles = rows[index], rows[:index]
    if (
        index + 2 < len(rows)
        and _holds_units(rows[index + 1][1])
        and any(map(is_datum, rows[-1][1] + rows[index + 2][1]))
    ):
        last_line, units = rows[index + 1]
        pairs = zip_longest(names, (unit.strip("()[]") for unit in units), fillvalue="")
        names = [f"{name} ({unit})" if unit.strip("-") else name for name, unit in pairs]
    return Heading(
        tuple(tuple(cells) for _, cells in titles),
        tuple(" ".join(name.lstrip("#").split()) for name in names),
        last_line,
    )


def _holds_units(cells: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in cells if cell)


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _header_index(rows: Sequence[Row]) -> int:
    """The header is the last wide row of words above the first row that looks like those further down."""
    body = [cells for _, cells in rows[len(rows) // 2 :][-24:]]
    columns = islice(zip_longest(*body, fillvalue=""), 40)
    data_columns = [index for index, cells in enumerate(columns) if sum(map(is_datum, cells)) > 0.6 * len(body)]
    usual_fill = sorted(map(_filled, body))[len(body) // 2]
    if not data_columns:  # a table of words
        return next(index for index, (_, cells) in enumerate(rows) if _filled(cells) >= usual_fill)

    dated = [
        c for c in data_columns if sum(is_number(cell) for cells in body for cell in cells[c : c + 1]) < len(body) / 4
    ]

    def hits(cells: list[str]) -> list[bool]:
        padded = cells + [""] * data_columns[-1]
        return [is_datum(padded[c]) and (c in dated) != is_number(padded[c]) for c in data_columns]

    def is_data(cells: list[str]) -> bool:
        found = hits(cells)
        return found[0] and sum(found) > len(found) / 2 and _filled(cells) > usual_fill / 2

    first_data = next((index for index, (_, cells) in enumerate(rows) if is_data(cells)), len(rows))
    above = [index for index in range(first_data) if not hits(rows[index][1])[0]]
    wide = [index for index in above if len(rows[index][1]) > data_columns[-1] and _filled(rows[index][1]) > 0]
    if not (candidates := wide or above):
        return -1
    fullest = max(_filled(rows[index][1]) for index in candidates)
    full = [index for index in candidates if _filled(rows[index][1]) >= min(fullest, usual_fill) / 2]
    last = full[-1]
    cells, before = rows[last][1], rows[last - 1][1]
    if last - 1 not in above or _filled(before) < _filled(cells):
        return last
    is_bad_first_row = any(hits(cells)) and not any(map(is_datum, before))
    return last - 1 if _holds_units(cells) or is_bad_first_row else last
