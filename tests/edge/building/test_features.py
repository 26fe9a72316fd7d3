import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from edgecast.edge.building.features import fill_gaps, model_inputs


@given(arrays(bool, 168), st.integers(0, 1000))
def test_a_gap_takes_the_same_hour_of_the_latest_earlier_day(missing, seed):
    load = np.where(missing, np.nan, np.random.default_rng(seed).normal(size=168)).astype(np.float32)
    mean = load[~missing].mean() if not missing.all() else 0
    expected = [next((kwh for kwh in load[hour::-24] if kwh == kwh), mean) for hour in range(168)]
    np.testing.assert_allclose(fill_gaps(load[None])[0], expected, atol=1e-5)


def test_what_is_unknown_is_masked_and_zero_is_a_reading():
    load, weather = np.zeros((1, 168), np.float32), np.full((1, 6, 192), np.nan, np.float32)
    load[0, 30], weather[0, 0, 5] = np.nan, 0
    filled, known, values, weather_known, _ = model_inputs(load, weather, np.zeros((1, 192, 13), np.float32))
    assert np.flatnonzero(known == 0).tolist() == [30] and np.flatnonzero(weather_known).tolist() == [5]
    assert not filled.any() and not values.any() and np.isnan(load[0, 30])
