"""A small table of results, for a terminal or a report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

Cell = str | float | None


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    @classmethod
    def from_records(cls, key_name: str, records: Mapping[str, Mapping[str, Cell]]) -> "Table":
        columns = list(dict.fromkeys(column for record in records.values() for column in record))
        return cls([key_name, *columns], [[key, *map(record.get, columns)] for key, record in records.items()])

    def cells(self) -> list[list[str]]:
        """The header and the rows, formatted."""
        return [[_format(cell) for cell in row] for row in (self.header, *self.rows)]

    def text(self) -> str:
        cells = self.cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in cells)
        return "\n".join("  ".join(line).rstrip() for line in lines)


def _format(cell: Cell) -> str:
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, str | int):
        return str(cell)
    return f"{cell:.2f}" if abs(cell) >= 1 or cell == 0 else f"{cell:#.3g}"
