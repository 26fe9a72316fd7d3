"""Demand over the tariff's interval, the billing period's peak, and the warnings."""

import json
import math
from datetime import timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from edgecast.edge.building import Calendar, Forecast
from edgecast.firmware_bridge.gateway.forecasts.demand import assess_demand, billing_period_s
from edgecast.firmware_bridge.gateway.history.intervals import IntervalTally
from edgecast.firmware_bridge.meters.readings.hours import Span
from support.gateway import DAY, HOUR, NOW, PUSHED, ROME, at, hourly_meter, office_kwh

POWER = {"name": "main", "unit": "kW", "source": PUSHED}
COUNTER = {"name": "main", "unit": "kWh", "source": PUSHED}
MINUTES_KW = [12] * 15 + [12] * 5 + [24] * 10 + [12] * 30


def demand_of(gateway):
    list(gateway.update())
    return json.loads(gateway.outlooks["main"].demand_json)


def assess(limit_kw=None, highest_kw=math.nan, period_s=(NOW - 10 * DAY, NOW + 20 * DAY)):
    """A building that has drawn 110 kW for five weeks, and is forecast to draw 95 to 110."""
    forecast = Forecast(NOW, timezone.utc, *(np.full(24, kwh) for kwh in (100.0, 95.0, 110.0)), "ok", "")
    return assess_demand(forecast, np.full(840, 110.0), np.full(841, highest_kw), 900, period_s, limit_kw)


@given(st.lists(st.tuples(st.integers(1, 900), st.integers(-50, 200)), min_size=1, max_size=40))
def test_intervals_are_the_means_of_their_seconds(steps):
    tally, time_s, found = IntervalTally(900), NOW, []
    for seconds, kw in steps:
        found += tally.add(Span(time_s, time_s + seconds, kw * seconds / HOUR), 0, False)
        time_s += seconds
    each_second_kw = np.repeat([kw for _, kw in steps], [seconds for seconds, _ in steps])
    means_kw = each_second_kw[: len(each_second_kw) // 900 * 900].reshape(-1, 900).mean(axis=1)
    assert [start_s for start_s, _ in found] == [NOW + 900 * index for index in range(len(means_kw))]
    assert_allclose([kw for _, kw in found], means_kw, atol=1e-9)


@pytest.mark.parametrize(
    ("meter", "values", "step_s"),
    [
        (POWER, [*MINUTES_KW, 12], 60),
        (COUNTER, 500 + np.cumsum([0, *MINUTES_KW]) / 60, 60),
        (hourly_meter(interval_s=900), [3, 3, 5, 3, 3], 900),
    ],
    ids=["power", "counter", "interval"],
)
def test_each_kind_of_meter_gives_the_peak_quarter_hour_even_across_restarts(site, meter, values, step_s):
    for part in np.array_split(values, 3):
        with site.configure(meter).open() as gateway:
            site.poll(gateway, part, step_s)
    with site.open() as gateway:
        demand = demand_of(gateway)
        assert_allclose(list(gateway.store.intervals("main", NOW, NOW + HOUR).values()), [12, 20, 12, 12])
    assert (demand["period_peak_kw"], demand["period_peak_time"]) == (20, "2025-06-11T07:15:00+02:00")
    assert (demand["interval_minutes"], demand["hours_known_only_hourly"]) == (15, 0)


def test_the_tariff_sets_the_interval_and_a_change_of_it_drops_the_old_peak(site):
    with site.configure(POWER, tariff={"demand_minutes": 30}).open() as gateway:
        site.poll(gateway, [*MINUTES_KW, 12], 60)
        assert demand_of(gateway)["period_peak_kw"] == 16
    with site.configure(POWER, tariff={"demand_minutes": 60}).open() as gateway:
        assert demand_of(gateway)["period_peak_kw"] == 14


def test_a_counter_that_moves_once_an_hour_gives_hourly_demand_however_often_it_is_polled(site):
    with site.configure(COUNTER).open() as gateway:
        site.poll(gateway, [100 + 5 * (minute // 60) for minute in range(241)], 60)
        demand = demand_of(gateway)
    assert (demand["interval_minutes"], demand["period_peak_kw"], demand["projected_kw"]) == (60, 5, None)


def test_the_peak_is_this_billing_periods_and_no_wild_hour(site):
    def kwh(start_s):
        return {at("2025-06-04 12:00"): 120, at("2025-06-05 12:00"): 95, at("2025-06-06 12:00"): 900}.get(
            start_s, office_kwh(start_s)
        )

    with site.configure(tariff={"billing_day": 5}).remember(kwh=kwh).open() as gateway:
        demand = demand_of(gateway)
    assert (demand["period_start"], demand["period_peak_kw"]) == ("2025-06-05T00:00:00+02:00", 95)
    assert 95 < demand["costly_kw"] < 120


@pytest.mark.parametrize(
    ("day", "now", "start", "end"),
    [
        (1, "2025-01-01 00:00", "2025-01-01", "2025-02-01"),
        (15, "2025-01-14 23:00", "2024-12-15", "2025-01-15"),
        (31, "2025-03-10 12:00", "2025-02-28", "2025-03-31"),
    ],
)
def test_billing_periods(day, now, start, end):
    assert billing_period_s(Calendar(ROME), day, at(now)) == (at(start), at(end))


@pytest.mark.parametrize(("limit_kw", "chance"), [(110, 0.05), (100, 0.5), (95, 0.95), (None, math.nan)])
def test_the_chances_are_those_of_the_band(limit_kw, chance):
    risk = assess(limit_kw)
    assert_allclose(risk.limit_chances, chance, atol=1e-4)
    assert_allclose(risk.peak_chances, 0.05, atol=1e-4)


def test_the_usual_rise_within_an_hour_is_added_to_its_forecast():
    assert_allclose(assess(120, highest_kw=130).limit_chances, 0.5, atol=1e-4)


def test_the_first_hours_of_the_next_period_have_no_peak_to_pass():
    assert_allclose(assess(period_s=(NOW - 29 * DAY, NOW + 4 * HOUR)).peak_chances, [0.05] * 4 + [1] * 20, atol=1e-4)


@pytest.mark.parametrize(("keys", "code", "ending"), [({}, 1, "a new peak"), ({"demand_limit_kw": 90}, 2, "90 kW")])
def test_the_running_interval_warns_in_time_and_only_while_it_is_heading_over(site, keys, code, ending):
    site.configure().remember()
    with site.configure({**POWER, **keys}).open() as gateway:
        warnings = []
        for kw in [120] * 5 + [20] * 10:
            gateway.record("main", kw)
            list(gateway.update())
            warnings.append(gateway.outlooks["main"].interval_warning)
            site.now_s += 60
        assert [warning.code for warning in warnings[:6] + warnings[9:]] == [0] * 3 + [code] * 3 + [0] * 6
        assert "from 07:00 is heading for 120 kW" in warnings[3].text and warnings[3].text.endswith(ending)
        assert demand_of(gateway)["projected_kw"] is None  # the interval is over, and the meter silent
