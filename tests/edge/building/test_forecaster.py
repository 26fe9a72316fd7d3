from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from edgecast.edge.building import BuildingForecaster, HourlySeries
from edgecast.edge.bundle import load_bundle
from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.calendars import make_calendar
from edgecast.firmware_bridge.simulation.office import simulate_building
from support.stored import STORED

ROME = make_calendar("Europe/Rome", "IT")
LOAD, WEATHER = simulate_building(ROME.midnight_s(date(2025, 9, 1)), 24 * 70, ROME)
WEDNESDAY_S = ROME.midnight_s(date(2025, 10, 8))
BEFORE = (WEDNESDAY_S - LOAD.start_s) // 3600


@pytest.fixture(scope="module")
def shipped():
    return BuildingForecaster(load_bundle("building"))


@pytest.fixture(params=["model", "last week"])
def forecaster(request, shipped):
    return shipped if request.param == "model" else BuildingForecaster(None)


def numbers(forecast):
    return np.stack([forecast.forecast_kwh, forecast.low_kwh, forecast.high_kwh])


def changed(series, hours, values):
    copy = series.values.copy()
    copy[hours] = values
    return replace(series, values=copy)


@pytest.mark.parametrize("hour", [0, 7, 13])
def test_only_the_stated_history_is_read(forecaster, hour):
    origin_s, hours = WEDNESDAY_S + hour * 3600, forecaster.history_hours
    load, weather = (series.window(origin_s - hours * 3600, hours) for series in (LOAD, WEATHER))
    whole = forecaster.forecast(LOAD, ROME, WEATHER, origin_s=origin_s + 59)
    np.testing.assert_array_equal(numbers(whole), numbers(forecaster.forecast(load, ROME, weather)))
    assert (whole.origin.hour, whole.status) == (hour, "ok")


def test_backtest_is_forecast_at_each_midnight_across_a_clock_change(forecaster):
    load = changed(LOAD, slice(1200, 1260), np.nan)
    days = forecaster.backtest(load, ROME, WEATHER, start_s=0)
    assert [day.origin.hour for day in days] == [0] * 69
    for day in days:
        alone = forecaster.forecast(load, ROME, WEATHER, origin_s=day.origin_s)
        np.testing.assert_allclose(numbers(day), numbers(alone), rtol=1e-6)
        assert day.status == alone.status


@pytest.mark.parametrize("day", [date(2025, 3, 30), date(2025, 4, 1), date(2025, 10, 26), date(2025, 10, 28)])
def test_hours_line_up_by_the_local_clock(day):
    start_s = ROME.midnight_s(day) - 400 * 3600
    load = HourlySeries(start_s, np.array([ROME.local_time(start_s + 3600 * hour).hour for hour in range(400)], float))
    for hours in (24, 48):
        forecast = BuildingForecaster(None).forecast(load, ROME, hours=hours)
        assert forecast.forecast_kwh.tolist() == [time.hour for time in forecast.times]


def test_the_last_hour_of_the_short_day_in_spring_is_mondays_first(shipped):
    start_s = ROME.midnight_s(date(2025, 3, 30)) - 1008 * 3600
    load = HourlySeries(start_s, 10 + np.arange(1008) % 24 + 50.0 * (np.arange(1008) // 24 % 7 == 1))  # more on Mondays
    forecast = shipped.forecast(load, ROME)
    assert f"{forecast.times[-1]:%a %H}" == "Mon 00"
    np.testing.assert_allclose(forecast.forecast_kwh[-2:], [33, 60], rtol=0.2)


@pytest.mark.parametrize(
    ("missing", "status", "reason"),
    [
        (slice(BEFORE - 30, BEFORE - 20), "ok", ""),
        (slice(0, BEFORE - 72), "degraded", "only 72 h"),
        (slice(0, BEFORE - 1), "degraded", "only 1 h"),
        (slice(BEFORE - 100, BEFORE - 40), "degraded", "60 of the last 168"),
        (slice(BEFORE - 9, None), "stale", "last 9 hours"),
    ],
)
def test_poor_history_still_gets_an_answer(forecaster, missing, status, reason):
    forecast = forecaster.forecast(changed(LOAD, missing, np.nan), ROME, origin_s=WEDNESDAY_S)
    assert forecast.status == status and reason in forecast.reason
    assert (forecast.low_kwh < forecast.forecast_kwh).all() and (forecast.forecast_kwh < forecast.high_kwh).all()
    assert 25 < forecast.forecast_kwh.min() <= forecast.peak_kwh < 150


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_no_readings_give_no_numbers(forecaster, value):
    forecast = forecaster.forecast(changed(LOAD, slice(None), value), ROME, WEATHER)
    assert forecast.status == "warming_up" and np.isnan(numbers(forecast)).all() and forecast.peak_time is None


@pytest.mark.parametrize("level_kwh", [0.0, 7.0, -3.0])
def test_a_flat_load_stays_flat(forecaster, level_kwh):
    forecast = forecaster.forecast(changed(LOAD, slice(None), level_kwh), ROME)
    np.testing.assert_allclose(forecast.forecast_kwh, level_kwh, rtol=1e-3, atol=1e-6)


def test_only_a_site_that_exports_goes_below_zero(shipped):
    exports = replace(LOAD, values=70 - LOAD.values)
    assert shipped.forecast(exports, ROME, origin_s=WEDNESDAY_S).forecast_kwh.min() < -10
    draws = replace(LOAD, values=exports.values.clip(min=0))
    assert shipped.forecast(draws, ROME, origin_s=WEDNESDAY_S).low_kwh.min() == 0


@pytest.mark.parametrize("factor", [1e-3, 1e4])
def test_the_size_of_the_building_does_not_matter(shipped, factor):
    scaled = shipped.forecast(replace(LOAD, values=LOAD.values * factor), ROME, WEATHER)
    np.testing.assert_allclose(numbers(scaled) / factor, numbers(shipped.forecast(LOAD, ROME, WEATHER)), rtol=0.01)


def test_the_band_follows_the_buildings_own_errors(forecaster):
    noise = np.random.default_rng(0).normal(size=len(LOAD))
    for noise_kwh in (0, 12):
        load = replace(LOAD, values=LOAD.values + 50 + noise_kwh * noise)
        days = forecaster.backtest(load, ROME, start_s=LOAD.start_s + 14 * 86400)[:-1]
        measured = np.array([load.window(day.origin_s, 24).values for day in days])
        _, low, high = np.stack([numbers(day) for day in days], axis=1)
        assert 0.8 < np.mean((low <= measured) & (measured <= high)) < 0.98


def test_a_spiky_load_gets_a_band_that_leans_upwards(shipped):
    spikes = np.random.default_rng(0).lognormal(-2, 1.2, len(LOAD))
    forecast = shipped.forecast(replace(LOAD, values=0.1 + spikes), ROME)
    assert (forecast.high_kwh - forecast.forecast_kwh > 1.5 * (forecast.forecast_kwh - forecast.low_kwh)).all()
    assert forecast.peak_high_kwh > 2 * forecast.peak_kwh  # some hour will spike, though none is likely to


def test_the_total_and_the_peak_have_their_own_intervals(shipped):
    load = replace(LOAD, values=LOAD.values + 8 * np.random.default_rng(0).normal(size=len(LOAD)))
    days = shipped.backtest(load, ROME, start_s=LOAD.start_s + 14 * 86400)[:-1]
    measured = [(day, load.window(day.origin_s, 24).values) for day in days]
    assert np.mean([day.total_low_kwh < kwh.sum() < day.total_high_kwh for day, kwh in measured]) > 0.8
    assert np.mean([day.peak_low_kwh < kwh.max() < day.peak_high_kwh for day, kwh in measured]) > 0.8
    assert all(day.total_high_kwh - day.total_low_kwh < 0.7 * (day.high_kwh - day.low_kwh).sum() for day in days)


def test_two_days_from_noon_begin_with_the_one_day_forecast(forecaster):
    origin_s = WEDNESDAY_S + 2 * 86400 + 12 * 3600  # a Friday, so that the second day is unlike the first
    one, two = (forecaster.forecast(LOAD, ROME, origin_s=origin_s, hours=hours) for hours in (24, 48))
    assert two.first(24).summary() == one.summary()
    np.testing.assert_allclose(two.forecast_kwh, LOAD.window(origin_s, 48).values, rtol=0.3)
    with pytest.raises(EdgecastError, match="1 to 48 hours"):
        forecaster.forecast(LOAD, ROME, hours=49)


def test_a_released_bundle_reaches_one_day():
    released = BuildingForecaster(load_bundle(STORED / "bundles-v1/building.edgecast"))
    with pytest.raises(EdgecastError, match="1 to 24 hours"):
        released.forecast(LOAD, ROME, hours=25)


@pytest.mark.parametrize(
    ("hours", "kwh", "cause"),
    [(slice(BEFORE - 5, BEFORE - 4), 81_234.5, "spike"), (slice(BEFORE - 60, None), 0, "zeros")],
)
def test_what_the_screen_sets_aside_is_named_and_does_not_move_the_forecast(forecaster, hours, kwh, cause):
    faulty, blank = (forecaster.forecast(changed(LOAD, hours, v), ROME, origin_s=WEDNESDAY_S) for v in (kwh, np.nan))
    assert faulty.status == "degraded" and faulty.reason.startswith("set aside") and cause in faulty.reason
    np.testing.assert_array_equal(numbers(faulty), numbers(blank))


def test_a_closure_empties_the_day(shipped):
    closed = make_calendar("Europe/Rome", "IT", ["2025-10-08"])
    usual, empty = (shipped.forecast(LOAD, calendar, origin_s=WEDNESDAY_S) for calendar in (ROME, closed))
    assert usual.peak_kwh > 85 and empty.peak_kwh < 60


def test_a_hot_weather_forecast_raises_a_summer_day(shipped):
    load, weather = simulate_building(ROME.midnight_s(date(2025, 7, 1)), 24 * 30, ROME)

    def total_kwh(warming_c):
        expected = replace(weather, values=weather.values[:, :6] + np.array([warming_c, 0, warming_c, 0, 0, 0]))
        return shipped.forecast(load, ROME, weather, origin_s=load.end_s - 86400, weather_forecast=expected).total_kwh

    assert total_kwh(3) > 1.05 * total_kwh(-3)


def test_past_weather_alone_changes_nothing(shipped):
    np.testing.assert_array_equal(numbers(shipped.forecast(LOAD, ROME, WEATHER)), numbers(shipped.forecast(LOAD, ROME)))
