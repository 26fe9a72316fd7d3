import csv
import io
import math
import re

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edgecast.firmware_bridge.delimited import Table
from edgecast.firmware_bridge.delimited import blocks as blocks_module
from edgecast.firmware_bridge.delimited.cells import cells_of, distinct, plain_numbers

CELLS = st.sampled_from(["", "1", "-2.5", "2024-01-01 00:00", " x ", "Zähler", "a,b", 'say "so"', "two\nlines"])


@given(
    st.lists(st.tuples(CELLS, CELLS, CELLS), max_size=12),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.integers(1, 80),
)
def test_columns_hold_what_was_written_wherever_the_blocks_end(tmp_path_factory, rows, quoting, characters):
    rows = [(cell.replace("\n", " "), *rest) for cell, *rest in rows]
    text, path = io.StringIO(), tmp_path_factory.getbasetemp() / "blocks.csv"
    csv.writer(text, quoting=quoting).writerows([("a", "b", "c"), *rows])
    path.write_bytes(text.getvalue().encode())
    table, usual = Table(path, ("a", "b", "c"), 1, (), "utf-8", ","), blocks_module.BLOCK_CHARACTERS
    blocks_module.BLOCK_CHARACTERS = characters
    try:
        found = [block.row(at) for block in blocks_module.blocks(table) for at in range(len(block.lines))]
    finally:
        blocks_module.BLOCK_CHARACTERS = usual
    assert [cells for _, cells in found] == [[cell.strip() for cell in row] for row in rows if any(row)]
    assert [line for line, _ in found] == [line for line, _ in table.rows()]


@given(st.lists(st.text("0123456789.,-e ", max_size=19), min_size=1, max_size=20))
def test_plain_numbers_are_what_float_makes_of_them(texts):
    def expected(text):
        is_plain = re.fullmatch(r"-?\d+([.,]\d+)?", text) and sum(map(str.isdigit, text)) <= 15
        return float(text.replace(",", ".")) if is_plain else math.nan

    found = plain_numbers(cells_of(texts))
    np.testing.assert_equal(found.values, list(map(expected, texts)))
    assert found.may_be_grouped.tolist() == [bool(re.fullmatch(r"-?[1-9]\d?\d?[.,]\d{3}", text)) for text in texts]


@given(st.lists(st.text("abé", max_size=12), max_size=30))
def test_distinct_cells_come_in_their_order(texts):
    found, places = distinct(cells_of(texts))
    assert found == list(dict.fromkeys(texts))
    assert [found[place] for place in places] == texts
