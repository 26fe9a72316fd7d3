"""From readings to hours, through what meters and clocks really do."""

import math
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from numpy.testing import assert_allclose

from edgecast.firmware_bridge.gateway.config.source_tables import ReadError
from support.gateway import DAY, HOUR, NOW, PUSHED, ROME, at, hourly_meter

COUNTER = {"name": "main", "unit": "kWh", "source": PUSHED}
POWER = {"name": "main", "unit": "kW", "source": PUSHED}


def hours(gateway, count, start_s=NOW):
    return gateway.history.read("measured", "main", start_s, count)


@pytest.mark.parametrize(
    ("meter", "values"),
    [
        ({**COUNTER, "unit": "Wh", "scale": 10}, [500_000 + 1000 * step for step in range(9)]),
        ({**POWER, "unit": "W"}, [30_000, 50_000] * 4 + [0]),
        (hourly_meter(interval_s=900), [99] + [10] * 8),
    ],
    ids=["counter", "power", "interval"],
)
def test_each_kind_of_meter_gives_the_same_hours(site, meter, values):
    with site.configure(meter).open() as gateway:
        site.poll(gateway, values)
        assert_allclose(hours(gateway, 3), [40, 40, math.nan])


@pytest.mark.parametrize(
    "fault",
    [
        lambda step, total: 0 if step == 9 else total,
        lambda step, total: 9e8 if step == 9 else total,
        lambda step, total: total - 10.1 if step == 9 else total,
        lambda step, total: total - 53_780 if step >= 9 else total,
    ],
    ids=["zero for a moment", "spike", "small step back", "reset"],
)
def test_a_counter_fault_books_no_false_energy_even_across_restarts(site, fault):
    site.configure(COUNTER)
    for step in range(21):
        with site.open() as gateway:
            site.poll(gateway, [fault(step, 53_700 + 10 * step)])
    with site.open() as gateway:
        assert_allclose(hours(gateway, 5), [40] * 5)


def test_a_frozen_counter_is_reported_and_its_catching_up_is_no_peak(site):
    with site.configure(COUNTER).open() as gateway:
        site.now_s -= 8 * DAY
        totals = 1000 + 40.0 * np.arange(8 * 24 + 20)
        totals[8 * 24 : 8 * 24 + 15] = totals[8 * 24]
        site.poll(gateway, totals[:-5], HOUR)
        (outlook,) = gateway.update()
        assert outlook.status == "degraded" and outlook.forecast.reason.endswith("the reading has not changed for 14 h")
        site.poll(gateway, totals[-5:], HOUR)
        assert_allclose(hours(gateway, 20, NOW - HOUR), [40, *[math.nan] * 15, 40, 40, 40, 40])
        assert [outlook.status for outlook in gateway.update()] == ["ok"]


def test_a_short_standstill_keeps_its_energy(site):
    with site.configure(COUNTER).open() as gateway:
        totals = 1000 + 10.0 * np.arange(181)
        totals[60:115] = totals[60]
        site.poll(gateway, totals, 60)
        assert_allclose(hours(gateway, 3), [600] * 3)


def test_a_counter_that_was_not_polled_for_half_an_hour_loses_nothing(site):
    with site.configure(COUNTER).open() as gateway:
        for minute in [*range(70), *range(100, 181)]:
            site.now_s = NOW + 60 * minute
            gateway.record("main", 1000 + 10 * minute)
        assert_allclose(hours(gateway, 3), [600] * 3)


@pytest.mark.parametrize(("power_kw", "problem"), [(12.5, "the reading has not changed for 7 h"), (0, "")])
def test_frozen_power_is_reported_and_a_true_zero_is_not(site, power_kw, problem):
    with site.configure(POWER).open() as gateway:
        site.poll(gateway, [power_kw] * 8, HOUR)
        assert gateway.intakes["main"].problem(site.now_s) == problem
        assert_allclose(hours(gateway, 7), [power_kw] * 7)


@pytest.mark.parametrize(
    ("day", "length", "clock_hours"), [("2025-03-30", 23, [0, 1, 3, 4]), ("2025-10-26", 25, [0, 1, 2, 2])]
)
def test_local_stamps_across_a_clock_change(site, day, length, clock_hours):
    site.now_s = midnight_s = at(day)
    site.configure(hourly_meter(interval_s=3600)).remember()
    with site.configure(COUNTER).open() as gateway:
        (outlook,) = gateway.update()
        assert [time.hour for time in outlook.forecast.times[:4]] == clock_hours
        for step in range(4 * length + 1):
            site.now_s = midnight_s + 900 * step
            stamp = datetime.fromtimestamp(site.now_s, ROME).replace(tzinfo=None, fold=0)
            assert gateway.record("main", 5.0 * step, stamp)
            assert not gateway.record("main", 5.0 * step, stamp)  # delivered twice
            assert all(np.isfinite(outlook.controller_values()[:30]).all() for outlook in gateway.update())
        assert stamp == datetime.fromisoformat(day) + timedelta(days=1)
        assert_allclose(hours(gateway, length + 1, midnight_s), [20] * length + [math.nan])


def test_a_time_that_the_clocks_skip_is_refused(site):
    with site.configure(COUNTER).open() as gateway, pytest.raises(ReadError, match="skip 2025-03-30 02:30"):
        gateway.record("main", 1, datetime(2025, 3, 30, 2, 30))


def test_hours_follow_a_zone_that_is_half_an_hour_off(site):
    site.now_s = start_s = at("2025-06-11 07:00", ZoneInfo("Asia/Kolkata"))
    with site.configure(POWER, timezone="Asia/Kolkata").open() as gateway:
        site.poll(gateway, [10, 10, 30, 30, 0], 1800)
        assert_allclose(hours(gateway, 2, start_s), [10, 30])
        assert next(gateway.update()).forecast.origin.isoformat() == "2025-06-11T09:00:00+05:30"


def test_a_clock_set_back_counts_nothing_twice(site):
    with site.configure(POWER).open() as gateway:
        site.poll(gateway, [40] * 5)
        site.now_s -= HOUR
        site.poll(gateway, [40] * 8)
        assert_allclose(hours(gateway, 2), [40, 40])


def test_a_clock_that_was_years_ahead_does_not_shut_out_the_present(site):
    with site.configure(POWER).open() as gateway:
        site.now_s += 3000 * DAY
        site.poll(gateway, [40] * 2)
        site.now_s = NOW
        site.poll(gateway, [25] * 5)
        assert_allclose(hours(gateway, 1), [25])


def test_weather_is_converted_and_wind_averaged_the_short_way_round(site):
    units = {"temperature_c": "F", "wind_direction_deg": "deg"}
    weather = [{"name": name, "unit": unit, "source": PUSHED} for name, unit in units.items()]
    with site.configure(weather=weather).open() as gateway:
        for fahrenheit, degrees in [(50, 340), (68, 10), (68, 10)]:
            gateway.record("temperature_c", fahrenheit)
            site.poll(gateway, [degrees], 1800, "wind_direction_deg")
        assert_allclose(gateway.history.weather(NOW, 1, NOW + HOUR).values[0, [0, 4]], [15, 355])
        with pytest.raises(ReadError, match="outside"):
            gateway.record("temperature_c", -9999)


def test_a_backfill_fills_only_unknown_past_hours_and_may_then_be_deleted(site):
    rows = (f"{datetime.fromtimestamp(NOW + hour * HOUR, ROME):%F %R},{100 + hour % 2}\n" for hour in range(-200, 9))
    file = site.folder / "old.csv"
    file.write_text("time,kWh\n" + "".join(rows))
    site.now_s -= HOUR
    with site.configure(POWER).open() as gateway:
        site.poll(gateway, [40, 40], HOUR)
    site.now_s = NOW
    site.configure({**POWER, "backfill": {"file": "old.csv"}})
    for _ in range(2):
        with site.open() as gateway:
            assert_allclose(hours(gateway, 4, NOW - 3 * HOUR), [101, 100, 40, math.nan])
            assert [outlook.status for outlook in gateway.update()] == ["ok"]
            assert gateway.problems() == []
        file.unlink(missing_ok=True)


def test_a_backfill_that_cannot_be_read_does_not_stop_the_gateway(site):
    with site.configure({**POWER, "backfill": {"file": "typo.csv"}}).open() as gateway:
        assert "typo.csv" in gateway.problems()[0]
        assert [outlook.status for outlook in gateway.update()] == ["warming_up"]
