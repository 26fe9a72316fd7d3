from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from edgecast.edge.building.features import model_inputs
from edgecast.edge.building.origin import Origin
from edgecast.edge.building.weekly import fill_gaps
from edgecast.firmware_bridge.calendars import make_calendar

ROME = make_calendar("Europe/Rome", "IT")


@given(arrays(bool, 168), st.integers(0, 1000))
def test_a_gap_takes_the_same_hour_of_the_latest_earlier_day(missing, seed):
    load = np.where(missing, np.nan, np.random.default_rng(seed).normal(size=168)).astype(np.float32)
    mean = load[~missing].mean() if not missing.all() else 0
    expected = [next((kwh for kwh in load[hour::-24] if kwh == kwh), mean) for hour in range(168)]
    np.testing.assert_allclose(fill_gaps(load[None])[0], expected, atol=1e-5)


def test_what_is_unknown_is_masked_and_zero_is_a_reading():
    load = np.zeros((1, 1008), np.float32)
    load[0, 30] = np.nan
    values, known, *_ = model_inputs(load, None, *Origin(ROME, 0).calendar_inputs)
    assert np.flatnonzero(known == 0).tolist() == [30] and not values.any() and np.isnan(load[0, 30])


@pytest.mark.parametrize("hour", [0, 7, 23])
def test_a_days_calendar_is_the_mean_of_its_hours(hour):
    origin_s = ROME.midnight_s(date(2025, 12, 24)) + hour * 3600
    hourly = ROME.features(origin_s - 1008 * 3600, 1056)
    days, hours = Origin(ROME, origin_s).calendar_inputs
    np.testing.assert_allclose(days[0], hourly[:, 2:].reshape(44, 24, -1).mean(1), atol=1e-6)
    np.testing.assert_allclose(hours.reshape(48, -1), hourly[-48:, [0, 1, 7, 8, 9, 12]], atol=1e-6)


@given(st.sampled_from(["Europe/Rome", "Australia/Lord_Howe", "Africa/Casablanca"]), st.integers(0, 9000))
def test_clock_hours_are_those_of_each_hour_alone(zone, first):
    calendar, start_s = make_calendar(zone), (482_000 + first) * 3600
    expected = [calendar.clock_hour(start_s + 3600 * hour) for hour in range(1100)]
    assert calendar.clock_hours(start_s, 1100).tolist() == expected
