import pytest


@pytest.fixture
def saved(tmp_path):
    """Write a header and rows, each a string or a tuple of cells, and give the path."""

    def save(header, rows, separator=","):
        lines = (row if isinstance(row, str) else separator.join(map(str, row)) for row in [header, *rows])
        path = tmp_path / "readings.csv"
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return path

    return save
