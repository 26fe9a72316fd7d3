import math
from dataclasses import replace
from itertools import groupby

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgecast.edge import EdgecastError
from edgecast.edge.drone import DroneEstimator, DroneSettings, Sample, replay
from edgecast.edge.drone.estimator import EstimatorState
from edgecast.firmware_bridge.simulation.multirotor import FIELD, fly
from support.curve_model import CurveModel
from support.draining import SMALL_PACK, column, drain, route_through

OUTBOUND = route_through((5, 0, 0, 0), (17, 0, 0, 30), (1017, 5000, 0, 30))


def new_estimator(**settings):
    return DroneEstimator(CurveModel(), DroneSettings(**{"battery_wh": 30, **settings}))


@pytest.fixture(scope="module")
def outbound():
    return drain(route=OUTBOUND)[0]


def test_used_energy_is_the_sum_of_power_over_real_steps():
    time_s = np.cumsum(np.random.default_rng(0).uniform(0.02, 0.9, 200))
    estimator = new_estimator()
    rows = [estimator.push(Sample(t, 16.0, 10.0 + t / 10)) for t in time_s.tolist()]
    assert rows[-1].used_wh == pytest.approx(16 * (10 + time_s[1:] / 10) @ np.diff(time_s) / 3600)


def test_advice_only_rises_and_the_turn_counts_down_to_it(outbound):
    rows = list(replay(new_estimator(), outbound))
    assert [advice for advice, _ in groupby(row.advice for row in rows)] == [None, "continue", "return", "land"]
    turn = next(row for row in rows if row.advice == "return")
    assert 0 < rows[int(turn.time_s) - 30].turn_home_in_s < 60
    assert turn.turn_home_in_s == 0


def test_turning_when_told_gets_home_with_the_reserve(outbound):
    turn_s = next(row.time_s for row in replay(new_estimator(), outbound) if row.advice == "return")
    out_m, home_s = 5 * (turn_s - 17), 2 * turn_s - 17
    points = (5, 0, 0, 0), (17, 0, 0, 30), (turn_s, out_m, 0, 30), (home_s, 0, 0, 30), (home_s + 28, 0, 0, 0)
    samples, spent_s = drain(route=route_through(*points, (3000, 0, 0, 0)))
    assert 60 <= spent_s - (home_s + 28) < 220
    homeward = [row for row in replay(new_estimator(), samples) if turn_s + 1 < row.time_s < home_s + 28]
    assert {row.advice for row in homeward} == {"return"}


def test_the_turn_allows_for_flying_further_out_on_the_route_or_at_the_present_velocity(outbound):
    routed = new_estimator()
    routed.set_route(OUTBOUND)
    with_route, without = list(replay(routed, outbound[:61])), list(replay(new_estimator(), outbound[:250]))
    turn_s = next(row.time_s for row in without if row.advice == "return")
    assert [60 + rows[60].turn_home_in_s for rows in (with_route, without)] == pytest.approx([turn_s] * 2, abs=30)
    assert with_route[60].advice == "shorten"


def test_a_one_way_route_that_fits_is_not_sent_home():
    route = route_through((5, 0, 0, 0), (17, 0, 0, 30), (217, 2000, 0, 30), (240, 2000, 0, 0))
    estimator = new_estimator()
    estimator.set_route(route)
    samples = list(fly(route, SMALL_PACK, rate_hz=1))
    rows = list(replay(estimator, samples))
    assert {row.advice for row in rows} == {None, "continue"}
    assert rows[200].return_wh > rows[200].remaining_wh
    really_wh = sum(sample.power_w for sample in samples[101:241]) / 3600
    assert rows[100].route_wh_low < really_wh < rows[100].route_wh_high


def test_range_is_the_time_left_at_cruise_speed(outbound):
    row = list(replay(new_estimator(), outbound[:120]))[-1]
    assert row.range_m == pytest.approx(5 * row.time_left_s, rel=0.03)


def test_joining_in_flight_has_no_home_until_one_is_given(outbound):
    estimator = new_estimator()
    row = list(replay(estimator, outbound[60:100]))[-1]
    assert (row.status, row.return_wh, row.turn_home_in_s) == ("degraded", None, None)
    assert "home" in row.reason and row.time_left_s > 100
    estimator.set_home(FIELD.latitude, FIELD.longitude)
    row = estimator.push(outbound[100])
    assert row.status == "ok" and row.return_wh > outbound[100].power_w * (83 + 60) / 3600


def test_a_fix_that_comes_just_after_take_off_is_home(outbound):
    late = [replace(s, latitude=0.0, longitude=0.0) if s.time_s < 12 else s for s in outbound[:60]]
    rows = [list(replay(new_estimator(), samples))[-1] for samples in (late, outbound[:60])]
    assert rows[0].return_wh == pytest.approx(rows[1].return_wh)


def test_a_diverged_position_gives_no_trip_home(outbound):
    wild = [replace(s, latitude=s.latitude + 0.01 * (s.time_s - 50)) if s.time_s > 50 else s for s in outbound[:70]]
    row = list(replay(new_estimator(), wild))[-1]
    assert (row.status, row.return_wh, row.advice) == ("degraded", None, "continue")
    assert "diverged" in row.reason


def test_on_the_ground_nothing_is_claimed_about_flight():
    rows = list(replay(new_estimator(battery_wh=None), (Sample(t, 16.6, 0.4, airborne=False) for t in range(60))))
    assert {(r.status, r.time_left_s, r.range_m, r.power_forecast_w, r.advice) for r in rows} == {
        ("warming_up", None, None, None, None)
    }


def test_a_land_detector_that_lags_does_not_make_the_trip_home_free(outbound):
    idle = [replace(s, current_a=0.1, voltage_v=16.0) for s in outbound[60:66]]
    rows = list(replay(new_estimator(), outbound[:60] + idle))
    assert rows[-1].return_wh > 0.55 * rows[59].return_wh


def test_silence_gives_a_row_a_second_that_counts_down(outbound):
    rows = list(replay(new_estimator(), outbound[:80] + outbound[100:110]))
    assert np.diff(column(rows, "time_s")).max() <= 1
    assert [row.status for row in rows[82:84] + rows[99:100]] == ["ok", "stale", "stale"]
    assert rows[99].time_left_s == pytest.approx(rows[79].time_left_s - 20)
    assert rows[99].power_w is None and rows[-1].status == "ok"


def test_fast_samples_give_five_rows_a_second():
    rows = list(replay(new_estimator(), (Sample(index / 50, 16.6, 0.4) for index in range(500))))
    assert len(rows) == 50


def test_a_restored_estimator_carries_on(outbound):
    whole, first, second = new_estimator(), new_estimator(), new_estimator()
    expected = list(replay(whole, outbound[:160]))[-1]
    list(replay(first, outbound[:100]))
    second.restore(msgspec.json.decode(msgspec.json.encode(first.snapshot()), type=EstimatorState))
    row = list(replay(second, outbound[120:160]))[-1]
    for name in ("used_wh", "time_left_s", "return_wh"):
        assert getattr(row, name) == pytest.approx(getattr(expected, name), rel=0.05)


def test_time_must_not_run_backwards():
    estimator = new_estimator()
    estimator.push(Sample(10.0, 16.0, 1.0))
    with pytest.raises(EdgecastError, match="backwards"):
        estimator.push(Sample(9.0, 16.0, 1.0))


def test_settings_are_checked():
    with pytest.raises(EdgecastError, match="cells"):
        new_estimator(cells=0)


_wild = st.none() | st.floats() | st.floats(-100, 100)
_stretches = st.tuples(
    st.sampled_from([0.0, 0.3, 1.0, 4.0, 40.0, 1e6]),
    st.floats(0, 60) | st.floats(),
    st.floats(-20, 200) | st.floats(),
    st.fixed_dictionaries(
        dict.fromkeys(
            ("latitude", "longitude", "altitude_m", "velocity_up_m_s", "wind_east_m_s", "wind_north_m_s"), _wild
        )
        | {"airborne": st.none() | st.booleans()}
    ),
)


@given(st.lists(_stretches, min_size=1, max_size=5), st.sampled_from([None, 30.0]))
def test_any_telemetry_gives_finite_ordered_figures_and_a_state_that_loads(stretches, battery_wh):
    estimator, time_s = new_estimator(battery_wh=battery_wh), 0.0
    for step_s, voltage_v, current_a, others in stretches:
        for _ in range(12):
            time_s += step_s
            row = estimator.push(Sample(time_s, voltage_v, current_a, **others))
            assert all(math.isfinite(value) for value in row.row().values() if isinstance(value, float))
            assert row.time_left_s is None or 0 <= row.time_left_s_low <= row.time_left_s
            assert row.turn_home_in_s is None or row.turn_home_in_s <= row.time_left_s_low + 1e-6
    msgspec.json.decode(msgspec.json.encode(estimator.snapshot()), type=EstimatorState | None)
