"""--forget, --rescale and --undo."""

import math
import sqlite3
from contextlib import closing

import pytest
from numpy.testing import assert_allclose

from support.gateway import HOUR, NOW, PUSHED, forecast_of
from support.peers import eventually

SPAN = ["--from", "2025-06-11 08:00", "--to", "2025-06-11T09:30"]


@pytest.fixture
def recorded(site):
    with site.configure({"name": "main", "unit": "kW", "source": PUSHED}).open() as gateway:
        site.poll(gateway, [10, 10, 10, 30] * 4 + [0])
    return site


def rows(site):
    with closing(sqlite3.connect(site.folder / "gateway.db")) as database:
        return [database.execute(f"SELECT * FROM {table}").fetchall() for table in ("hours", "intervals")]


@pytest.mark.parametrize(("flags", "factor"), [(["--forget", "main"], math.nan), (["--rescale", "main", "0.1"], 0.1)])
def test_a_span_is_changed_and_brought_back(recorded, cli, flags, factor):
    before = rows(recorded)
    assert "2 h from 2025-06-11 08:00 to 2025-06-11 10:00" in cli("gateway", recorded.path, *flags, *SPAN).out
    with recorded.open() as gateway:
        assert_allclose(gateway.history.read("measured", "main", NOW, 4), [15, 15 * factor, 15 * factor, 15])
        assert_allclose(gateway.history.read("demand", "main", NOW, 4), [30, 30 * factor, 30 * factor, 30])
        assert_allclose(gateway.store.intervals("main", NOW, NOW + 4 * HOUR).get(NOW + HOUR, math.nan), 10 * factor)
    assert cli("gateway", recorded.path, "--undo", 1).code == 0
    assert rows(recorded) == before


def test_corrections_are_undone_from_the_newest(recorded, cli):
    before = rows(recorded)
    for _ in range(2):
        cli("gateway", recorded.path, "--rescale", "main", 2)
    assert "undo that first" in cli("gateway", recorded.path, "--undo", 1).refusal()
    assert [cli("gateway", recorded.path, "--undo", number).code for number in (2, 1, 1)] == [0, 0, 1]
    assert rows(recorded) == before


def test_a_running_gateway_forecasts_from_the_corrected_hours(site, cli):
    with site.configure().remember().serving() as client:
        total_kwh = forecast_of(client)["total_kwh"]
        assert cli("gateway", site.path, "--rescale", "main", 1000).code == 0
        eventually(lambda: forecast_of(client)["total_kwh"] == pytest.approx(1000 * total_kwh, rel=0.02))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--forget", "mian", *SPAN], "no meter or weather point is named 'mian'"),
        (["--forget", "main", "--from", "11/06/2025"], "write it like 2026-03-01"),
        (["--forget", "main", "--from", "2025-06-12"], "no complete hour"),
        (["--rescale", "main", "0"], "use --forget"),
        (["--rescale", "main", "nan"], "cannot rescale"),
        (["--undo", "7"], "no correction 7"),
        (SPAN, "go with --forget"),
    ],
)
def test_a_mistake_changes_nothing(recorded, cli, flags, cause):
    before = rows(recorded)
    assert cause in cli("gateway", recorded.path, *flags).refusal()
    assert rows(recorded) == before
