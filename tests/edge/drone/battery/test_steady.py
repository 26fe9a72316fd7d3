"""The time left holds still for what passes, and moves for what lasts."""

import numpy as np
import pytest

from support.draining import column
from support.packs import flown, hover_on


def times_left_s(samples):
    return column(flown(samples, battery_wh=74)[1], "time_left_s")


@pytest.fixture(scope="module")
def calm_s():
    return times_left_s(hover_on(seconds=400)[0])


def test_four_seconds_of_throttle_cost_only_their_energy(calm_s):
    burst_s = times_left_s(hover_on(watts=lambda time_s: 750 if 200 <= time_s < 204 else 250, seconds=400)[0])
    assert burst_s[190:] == pytest.approx(calm_s[190:], rel=0.1)


def test_a_lasting_load_shows_within_half_a_minute(calm_s):
    laden_s = times_left_s(hover_on(watts=lambda time_s: 375 if time_s >= 200 else 250, seconds=400)[0])
    assert laden_s[215] < 0.9 * calm_s[215] and laden_s[230] == pytest.approx(calm_s[230] / 1.5, rel=0.12)


def test_a_gap_does_not_throw_it(calm_s):
    samples = hover_on(seconds=400)[0]
    assert times_left_s(samples[:200] + samples[235:])[200:] == pytest.approx(calm_s[235:], rel=0.08)


def test_it_never_rises_in_steady_flight(calm_s):
    assert np.diff(calm_s[50:]).max() < 0.5


@pytest.mark.parametrize("watts", [60, 900])
def test_on_a_new_airframe_the_power_forecast_does_not_swing_about_a_flat_load(watts):
    rows = flown(hover_on(watts=watts, ah=watts / 50, sag_v=30 / watts, seconds=120)[0])[1]
    assert column(rows[25:], "power_forecast_w") == pytest.approx(watts, rel=0.03)
