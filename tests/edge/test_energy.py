from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgecast.edge.energy import EnergyCounter, cumulative_energy_wh

steps = st.lists(st.tuples(st.integers(0, 5000), st.integers(-50, 2000)), min_size=1, max_size=50)


@given(steps, st.integers(0, 100))
def test_both_forms_give_the_exact_sum_over_irregular_steps(steps_ms_w, start_wh):
    time_s = np.cumsum([ms for ms, _ in steps_ms_w]) / 1000
    power_w = np.array([watts for _, watts in steps_ms_w], float)
    exact_wh = start_wh + sum(Fraction(ms * watts, 3_600_000) for ms, watts in steps_ms_w[1:])
    counter = EnergyCounter(start_wh)
    counted_wh = [counter.add(*sample) for sample in zip(time_s, power_w, strict=True)]
    np.testing.assert_allclose(cumulative_energy_wh(time_s, power_w, start_wh), counted_wh, atol=1e-9)
    assert counted_wh[-1] == pytest.approx(float(exact_wh), abs=1e-9)
