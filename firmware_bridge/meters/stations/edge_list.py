"""Which stations are linked, from a table with two of them to a row."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from difflib import get_close_matches
from itertools import chain, islice
from pathlib import Path
from unicodedata import normalize

from ....edge.errors import EdgecastError
from ...delimited import open_table

MAX_EDGES = 200_000
MAX_TITLE_ROWS = 20
_END_NAMES = (
    ("from", "to"),
    ("source", "target"),
    ("src", "dst"),
    ("start", "end"),
    ("0", "1"),
    ("1", "2"),
    ("a", "b"),
)
_FILLER = re.compile(r"node|station|bus|meter|zone|name|id|[\W_]")


def read_edges(path: Path, stations: Collection[str]) -> list[tuple[str, str]]:
    """The columns named like `from` and `to`, or the first two of a file with no header. Others are ignored."""
    known = {normalize(form, name): name for form in ("NFD", "NFC") for name in stations}  # accents, either way
    table = open_table(path, is_header=lambda cells: _end_columns(cells, known) is not None)
    if len(table.header) < 2:
        raise EdgecastError(f"{path} has one column: give two linked stations to a row, under the header from,to")
    # Names look like a header or like units, so no row is taken for either unless it names the two ends.
    rows = replace(table, header_line=0).rows()
    head = list(islice(rows, MAX_TITLE_ROWS + 1))
    start = next((index for index, (_, cells) in enumerate(head) if _end_columns(cells, known)), None)
    header = None if start is None else head[start][1]
    columns = _end_columns(header or (), known)
    first, second = columns or (0, 1)
    edges: list[tuple[str, str]] = []
    for line, cells in chain(head[start:], rows):
        if cells == header:
            continue
        for name in (cells[first], cells[second]):
            if name not in known:
                raise table.error(line, _unknown(name, stations, could_be_header=not (columns or edges)))
        edges.append((known[cells[first]], known[cells[second]]))
        if len(edges) > MAX_EDGES:
            raise table.error(line, f"over {MAX_EDGES:,} edges, the limit: keep each station's closest links")
    return edges


def _end_columns(cells: Sequence[str], stations: Collection[str]) -> tuple[int, int] | None:
    names = [None if cell in stations or cell.isdigit() else _FILLER.sub("", cell.lower()) for cell in cells]
    for one, other in _END_NAMES:
        if one in names and other in names:
            return names.index(one), names.index(other)
    return None


def _unknown(name: str, stations: Collection[str], could_be_header: bool) -> str:
    if not name:
        return "an edge needs two stations: fill the empty cell, or delete the row"
    way_out = "correct it, or delete the row"
    if similar := get_close_matches(name, stations, 1, 0.75):
        way_out = f"did you mean {similar[0]!r}?"
    elif could_be_header:
        way_out += "; if this is the header, name its columns from and to"
    return f"{name!r} is not a station of the table: {way_out}"
