"""A folder's split.csv: which flights there are, what each is for, and what it carried."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from ...edge.errors import EdgecastError
from ...firmware_bridge.delimited import Table, open_table

Split = Literal["train", "validation", "test"]
SPLITS: tuple[Split, ...] = get_args(Split)
SPLIT_FILE = "split.csv"
MAX_PAYLOAD_G = 200_000
_SPELLINGS: dict[str, Split | None] = {"": None, "training": "train", "val": "validation", **{s: s for s in SPLITS}}


@dataclass(frozen=True)
class Entry:
    path: Path
    split: Split | None = None
    payload_g: float | None = None


def read_split_file(path: Path) -> list[Entry]:
    table = open_table(path, is_header=lambda cells: "file" in (cell.lower() for cell in cells))
    # A unit may come twice, in the name and in a row of units.
    names = ["_".join(dict.fromkeys(re.findall(r"[^\W_]+", name.lower()))) for name in table.header]
    if "payload_g" not in names and any(name.startswith("payload") for name in names):
        raise EdgecastError(f"{path} has a payload in another unit, or in none: give grams, under payload_g")
    if "file" not in names or not {"split", "payload_g"} & set(names):
        raise EdgecastError(f"{path} needs the columns file, and split or payload_g: it has {', '.join(table.header)}")
    entries: dict[Path, Entry] = {}
    for line, cells in table.rows():
        row = dict(zip(names, cells, strict=True))
        flight = path.parent / row["file"].replace("\\", "/")
        if not flight.is_file():
            raise table.error(line, f"there is no file {row['file']!r}")
        if flight.resolve() in entries:
            raise table.error(line, f"{row['file']} is listed twice")
        if (split := row.get("split", "").lower()) not in _SPELLINGS:
            raise table.error(line, f"split is {split!r}: write train, validation or test, or leave it empty")
        entries[flight.resolve()] = Entry(flight, _SPELLINGS[split], _payload_g(table, line, row.get("payload_g", "")))
    return list(entries.values())


def _payload_g(table: Table, line: int, cell: str) -> float | None:
    wrong = table.error(line, f"payload_g is {cell!r}: write grams from 0 to {MAX_PAYLOAD_G}, or leave it empty")
    try:
        grams = table.number(cell)
    except ValueError:
        raise wrong from None
    if grams < 0 or grams > MAX_PAYLOAD_G:
        raise wrong
    return grams if grams == grams else None
