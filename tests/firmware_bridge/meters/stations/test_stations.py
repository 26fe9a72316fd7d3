import math

import numpy as np
import pytest

from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.meters import MeterOptions, read_table

VALUES = np.random.default_rng(0).integers(-50, 3000, (48, 3))
TIMES = [f"2024-05-0{1 + hour // 24} {hour % 24:02}:00" for hour in range(48)]


def test_wide_keeps_units_zeros_and_silent_stations(saved):
    rows = [(time, *row, 0, "") for time, row in zip(TIMES, VALUES, strict=True)]
    table = read_table(saved("time,1,2,north MW,idle,silent", rows))
    assert (table.stations, table.variables) == (("1", "2", "north MW", "idle", "silent"), ("value",))
    np.testing.assert_equal(table.values[:, :, 0], np.column_stack([VALUES, [0] * 48, [math.nan] * 48]))
    assert read_table(saved("time,a,b,c,d,e", rows), MeterOptions(columns=("c", "a"))).stations == ("a", "c")


@pytest.mark.parametrize(
    "name, stations", [("site", ("007", "8", "9")), ("where", ("x", "y", "z")), ("n", ("3", "1", "2"))]
)
def test_long_with_several_variables(saved, name, stations):
    rows = [(TIMES[h], stations[s], VALUES[h, s], -VALUES[h, s], "ok") for h in range(48) for s in range(3)]
    table = read_table(saved(f"time,{name},load,temp,status", rows[:-1]))
    expected = np.stack([VALUES, -VALUES], axis=2).astype(float)
    expected[-1, -1] = math.nan
    assert (table.stations, table.variables) == (stations, ("load", "temp"))
    np.testing.assert_equal(table.values, expected)


def test_a_day_a_row_with_grouped_thousands(saved):
    header = ("zone_id", "year", "month", "day", *(f"h{hour}" for hour in range(1, 25)))
    days = VALUES.T.reshape(3, 2, 24)
    rows = [(s + 1, 2024, 5, d + 1, *(f'"{value:,}"' for value in days[s, d])) for s in range(3) for d in range(2)]
    table = read_table(saved(header, rows))
    assert table.stations == ("1", "2", "3")
    np.testing.assert_equal(table.values[:, :, 0], VALUES)


def test_within_an_hour_energy_is_summed_and_the_rest_averaged(saved):
    rows = [(f"2024-05-01 00:{minute:02}", minute, minute) for minute in (0, 15, 30, 45)]
    assert read_table(saved("time,a Wh,b", rows)).values.ravel().tolist() == [90, 22.5]


def test_two_columns_of_one_name_are_refused(saved):
    with pytest.raises(EdgecastError, match="a name of its own"):
        read_table(saved("time,a,a", [(time, 1, 2) for time in TIMES]))
