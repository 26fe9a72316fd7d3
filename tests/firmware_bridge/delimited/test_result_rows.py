import csv
import io
import json
import math

import pytest

from edgecast.firmware_bridge.delimited.result_rows import RowEncoder

ROW = {"name": 'hall, "east"\nwing', "kwh": -1.5, "low": math.nan, "high": None}


def test_csv_and_json_lines_read_back_with_unknowns_empty():
    text = b"".join(RowEncoder(list(ROW), "csv").lines([ROW])).decode()
    assert list(csv.DictReader(io.StringIO(text))) == [{"name": ROW["name"], "kwh": "-1.5", "low": "", "high": ""}]
    assert json.loads(RowEncoder(list(ROW), "jsonl").line(ROW)) == ROW | {"low": None}


@pytest.mark.parametrize("name", ["=1+1", "+1", "-A1", "@SUM(A1)"])
def test_a_name_does_not_become_a_formula(name):
    assert RowEncoder(["name"], "csv").line({"name": name}) == f"'{name}\n".encode()
