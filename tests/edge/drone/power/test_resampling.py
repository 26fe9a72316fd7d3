import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgecast.edge.drone import Sample
from edgecast.edge.drone.power.resampling import Resampler

readings = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 50)), min_size=2, max_size=60)


def steps_of(samples):
    resampler = Resampler()
    return [step for sample in samples for step in resampler.push(sample)]


@given(readings)
def test_a_step_is_the_mean_of_the_readings_held_over_its_tenths(tenths_and_amps):
    ticks = np.cumsum([tenths for tenths, _ in tenths_and_amps])
    steps = steps_of(Sample(tick / 10, 10.0, amps) for tick, (_, amps) in zip(ticks, tenths_and_amps, strict=True))
    held_w = [math.nan] * ticks[0] + [10.0 * amps for tenths, amps in tenths_and_amps[1:] for _ in range(tenths)]
    seconds = range(ticks[0] // 10 + 1, ticks[-1] // 10 + 1)
    assert [step.end_s for step in steps] == list(seconds)
    expected_w = [np.nanmean(held_w[10 * second - 10 : 10 * second]) for second in seconds]
    np.testing.assert_allclose([step.power_w for step in steps], expected_w, atol=1e-6)


def test_a_long_silence_is_unknown_and_costs_a_bounded_number_of_steps():
    steps = steps_of([Sample(0, 10, 10), Sample(1e9, 10, 10), Sample(1e9 + 1, 10, 20)])
    assert len(steps) < 200 and all(math.isnan(step.power_w) for step in steps[:-1])
    assert steps[-1].power_w == 200


def test_velocity_comes_from_positions_when_it_is_not_reported():
    a_metre_north = 1 / 111_195
    flown = (Sample(t, 10, 10, latitude=50 + 8 * t * a_metre_north, longitude=4, altitude_m=2 * t) for t in range(4))
    step = steps_of(flown)[-1]
    assert (step.east_m_s, step.north_m_s, step.up_m_s) == pytest.approx((0, 8, 2), abs=1e-3)
