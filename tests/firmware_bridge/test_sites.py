from datetime import datetime, timezone

import pytest

from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.sites import read_sites

METER = "time,kwh\n" + "".join(f"2025-06-01 {hour:02}:00,{hour % 5 + 1}\n" for hour in range(24))


@pytest.fixture
def listing(tmp_path):
    (tmp_path / "büro.csv").write_text(METER)
    return tmp_path / "sites.csv"


@pytest.mark.parametrize(("separator", "encoding"), [(",", "utf-8"), (";", "utf-8-sig"), ("\t", "utf-16")])
def test_cells_override_flags_and_paths_are_relative_to_the_list(listing, separator, encoding):
    rows = "Name,Meter,weather,timezone,country,test_start\nA,büro.csv,,Asia/Tokyo,JP,2025-06-02\n,büro.csv,,,,\n"
    listing.write_text(rows.replace(",", separator), encoding)
    first, second = read_sites([str(listing.parent)], {"timezone": "Europe/Rome"})
    assert (first.name, second.name, second.test_start_s) == ("A", "büro.csv", None)
    assert first.test_start_s == datetime(2025, 6, 1, 15, tzinfo=timezone.utc).timestamp()
    assert second.load.start_s - first.load.start_s == 7 * 3600


@pytest.mark.parametrize("day", ["15/06/2025", "6/15/2025", "15.06.2025"])
def test_a_test_start_that_reads_one_way_is_taken(listing, day):
    listing.write_text(f"meter,timezone,test_start\nbüro.csv,UTC,{day}\n", "utf-8")
    assert read_sites([str(listing)], {})[0].test_start_s == datetime(2025, 6, 15, tzinfo=timezone.utc).timestamp()


def test_a_meter_file_with_a_meter_column_is_no_list(tmp_path):
    path = tmp_path / "export.csv"
    path.write_text("name,meter," + METER.replace("\n2", "\nhall,M-1,2"))
    (site,) = read_sites([str(path)], {"timezone": "UTC"})
    assert site.load.values.sum() == 70


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A,gone.csv,UTC,", r"2.*gone\.csv"),
        ("Annex,,UTC,", "meter cell is empty"),
        ("A,büro.csv,UTC,6/1/2025", "write it as 2025-11-01"),
        ("", "lists no building"),
    ],
)
def test_a_bad_row_is_named(listing, row, message):
    listing.write_text(f"name,meter,timezone,test_start\n{row}\n", "utf-8")
    with pytest.raises(EdgecastError, match=rf"sites\.csv.*{message}"):
        read_sites([str(listing)], {})
