"""Readings that must not reach the forecast, and readings that must not vanish unseen."""

import math
import sqlite3
from contextlib import closing

import pytest
from numpy.testing import assert_allclose

from support.gateway import DAY, HOUR, NOW, PUSHED, hourly_meter, office_kwh, source_of

COUNTER = {"name": "main", "unit": "kWh", "source": PUSHED}
POWER = {"name": "main", "unit": "kW", "source": PUSHED}


def measured(gateway, hours, start_s=NOW):
    return gateway.history.read("measured", "main", start_s, hours)


@pytest.mark.parametrize("scale", [1, 40], ids=["direct", "through a current transformer"])
@pytest.mark.parametrize("wild", [[9e5], [0x7FFF], [0x7FFFFFFF], [0x7FFF] * 5], ids=str)
def test_wild_power_is_set_aside_and_counted_even_across_restarts(site, wild, scale):
    site.configure({**POWER, "scale": scale})
    for value in [40] * 5 + wild + [40] * (8 - len(wild)):
        with site.open() as gateway:
            site.poll(gateway, [value])
    with site.open() as gateway:
        assert_allclose(measured(gateway, 3), 40 * scale)
        assert gateway.intakes["main"].dropped == {"implausible": len(wild)}


def test_a_wild_interval_is_set_aside_and_a_lasting_leap_is_not(site):
    with site.configure(hourly_meter(interval_s=900)).open() as gateway:
        site.poll(gateway, [10] * 5 + [53_000] + [10] * 3 + [200, 210] * 2)
        assert_allclose(measured(gateway, 3), [40, 40, 820])


def test_a_counter_that_gives_a_code_all_night_books_no_zeros(site):
    with site.configure(COUNTER).open() as gateway:
        site.poll(gateway, [0x7FFFFFFF if 3 < hour < 14 else 1000 + 40 * hour for hour in range(17)], HOUR)
        assert_allclose(measured(gateway, 16), [40] * 3 + [math.nan] * 11 + [40] * 2)
        assert gateway.intakes["main"].dropped == {"implausible": 10}


def test_a_meter_stuck_at_zero_is_not_ok_and_not_followed(site):
    with site.configure().remember().open() as gateway:
        site.advance(gateway, 24, lambda _: 0.0)
        forecast = gateway.outlooks["main"].forecast
    assert forecast.status != "ok" and "zeros" in forecast.reason
    assert forecast.total_kwh > 0.7 * sum(office_kwh(site.now_s + hour * HOUR) for hour in range(24))


@pytest.mark.parametrize(("keys", "factor"), [({"scale": 4}, "4"), ({"unit": "Wh"}, "0.001")])
def test_a_changed_unit_or_scale_is_noticed_until_the_past_is_put_right(site, cli, keys, factor):
    site.configure().remember()
    site.configure(hourly_meter(**keys))
    for _ in range(2):
        with site.open() as gateway:
            (outlook,) = gateway.update()
            assert outlook.status == "degraded" and "`unit` or `scale`" in outlook.forecast.reason
            advice = gateway.intakes["main"].problem(site.now_s)
    assert f"--rescale main {factor} --to 2025-06-11T07:00" in advice
    assert cli("gateway", site.path, "--rescale", "main", factor, "--to", "2025-06-11T07:00").code == 0
    with site.open() as gateway:
        assert [outlook.status for outlook in gateway.update()] == ["ok"]


def test_a_counter_books_no_leap_when_its_scale_changes(site):
    with site.configure(COUNTER).open() as gateway:
        site.poll(gateway, [100, 120, 140], HOUR)
    with site.configure({**COUNTER, "scale": 1.25}).open() as gateway:
        site.poll(gateway, [160, 180, 200, 220], HOUR)
        assert_allclose(measured(gateway, 6), [20, 20, math.nan, 25, 25, 25])


@pytest.mark.parametrize(
    ("meter", "wrong", "right"),
    [(POWER, [40] * 21, [25] * 9), (COUNTER, range(0, 210, 10), [200 + 6.25 * step for step in range(9)])],
    ids=["power", "counter"],
)
def test_readings_count_at_once_after_the_clock_is_corrected_backwards(site, meter, wrong, right):
    with site.configure(meter).open() as gateway:
        site.poll(gateway, wrong)
        site.now_s = NOW
        site.poll(gateway, right)
        assert_allclose(measured(gateway, 2), 25)
        assert_allclose(gateway.history.read("replaced", "main", NOW, 2), 40)
        assert "clock went back" in gateway.intakes["main"].problem(site.now_s)


def test_a_clock_that_starts_in_the_past_harms_only_the_hour_that_it_shows(site):
    with site.configure(POWER).open() as gateway:
        site.poll(gateway, [40] * 49, HOUR)
        site.now_s = NOW + DAY + 60
        site.poll(gateway, [10] * 3, 60)
        site.now_s = NOW + 2 * DAY + 600
        site.poll(gateway, [40] * 5)
        assert_allclose(measured(gateway, 49), [40] * 24 + [math.nan] + [40] * 24)


def test_a_sender_whose_clock_went_back_is_counted_and_shown(site):
    with site.configure(POWER).serving() as client:
        for time_s in (NOW, NOW - 5 * HOUR, NOW - 4 * HOUR):
            client.post("/api/readings", json={"name": "main", "value": 40, "time": time_s})
        row = source_of(client, "main")
        assert "4.0 h before" in row["problem"] and row["dropped"] == {"not_newer": 2}
        assert 'dropped_readings_total{cause="not_newer",point="main"} 2.0' in client.get("/metrics").text


def test_an_open_reader_does_not_block_saving(site):
    site.configure().remember(days=1)
    with site.open() as gateway, closing(sqlite3.connect(site.folder / "gateway.db")) as reader:
        rows = reader.execute("SELECT * FROM hours")
        rows.fetchone()
        site.advance(gateway, 1)
        assert gateway.store.save()
