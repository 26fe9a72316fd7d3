"""The way home and the ring on simulated flights, against what the vehicle then really does."""

from dataclasses import replace
from itertools import groupby, islice

import numpy as np
import pytest

from edgecast.edge.drone import DroneEstimator, DroneSettings, Parameters, replay
from edgecast.firmware_bridge.simulation.guided import SETUP, Conditions, GuidedFlight
from edgecast.firmware_bridge.simulation.multirotor import FIELD
from support.curve_model import CurveModel

AS_SET_UP = {"RTL_ALT": 3000, "LAND_SPEED": 70, "WPNAV_JERK": 20, "WPNAV_ACCEL_Z": 500, "WPNAV_SPEED": 1000}


def new_estimator(lean_limit_deg=SETUP.lean_limit_deg, battery_wh=74, **values):
    estimator = DroneEstimator(CurveModel(), DroneSettings(battery_wh=battery_wh, reserve_s=0))
    estimator.set_parameters(Parameters("ardupilot", AS_SET_UP | {"ANGLE_MAX": 100 * lean_limit_deg} | values))
    return estimator


def downwind(wind_m_s, lean_limit_deg=SETUP.lean_limit_deg, turn_s=80, end_s=900, then=GuidedFlight.turn_home):
    flight = GuidedFlight.straight_out(
        90, Conditions(wind_m_s=wind_m_s, setup=replace(SETUP, lean_limit_deg=lean_limit_deg))
    )
    for sample in islice(flight.samples(2), 2 * end_s):
        if sample.time_s >= turn_s:
            then(flight)
        yield sample


def east_m(outline):
    return np.array([FIELD.to_metres(*place)[0] for place in outline])


@pytest.fixture(scope="module")
def windy():
    return list(downwind(8, lean_limit_deg=22))


@pytest.fixture(scope="module")
def rows(windy):
    return list(replay(new_estimator(22), windy))


def test_the_trip_home_in_wind_is_what_it_then_takes(rows):
    at_turn = next(row for row in rows if row.time_s == 80)
    really_wh = rows[-1].used_wh - at_turn.used_wh
    assert 0.9 * really_wh < at_turn.return_wh < 1.3 * really_wh and really_wh < at_turn.return_wh_high
    assert at_turn.wind_m_s == pytest.approx(8, abs=1.5) and at_turn.wind_from_deg == pytest.approx(270, abs=10)


def test_under_way_it_follows_the_phase_and_asks_for_no_turn(rows):
    homeward = [row for row in rows if row.return_phase]
    assert [phase for phase, _ in groupby(row.return_phase for row in homeward)] == ["cruise", "wait", "descent"]
    assert {(row.turn_home_in_s, row.advice) for row in homeward} == {(None, "continue")}
    for row in homeward[60::20]:
        assert row.return_wh == pytest.approx(rows[-1].used_wh - row.used_wh, rel=0.2, abs=0.15)


def test_a_return_below_its_height_climbs_first():
    samples = downwind(0, turn_s=14, end_s=30)
    assert "climb" in {row.return_phase for row in replay(new_estimator(RTL_CONE_SLOPE=0), samples)}


def test_a_landing_away_from_home_counts_only_the_descent():
    rows = list(replay(new_estimator(), downwind(0, then=GuidedFlight.land)))
    row = next(row for row in rows if row.time_s == 90)
    assert row.return_phase == "descent"
    assert row.return_wh == pytest.approx(rows[-1].used_wh - row.used_wh, abs=0.2)


def test_no_way_home_is_an_alarm_on_a_full_pack():
    estimator = new_estimator(12)
    row = list(replay(estimator, downwind(11, lean_limit_deg=12, end_s=60)))[-1]
    assert (row.advice, row.status, row.turn_home_in_s) == ("return", "degraded", 0)
    assert row.reason.startswith("no way home: a wind of") and row.time_left_s > 600
    assert estimator.range_ring().likely == ()


def test_without_attitude_a_return_that_comes_no_nearer_is_an_alarm():
    blind = [replace(sample, roll_deg=None) for sample in downwind(11, lean_limit_deg=12, turn_s=45, end_s=100)]
    rows = list(replay(new_estimator(12), blind))
    assert {(row.advice, row.wind_m_s) for row in rows if 41 < row.time_s < 45} == {("continue", None)}
    assert rows[-1].advice == "return" and rows[-1].reason.startswith("no way home")


def test_without_attitude_the_safe_trip_allows_for_a_head_wind():
    blind = [replace(sample, roll_deg=None) for sample in downwind(0, end_s=75)]
    row = list(replay(new_estimator(), blind))[-1]
    assert row.return_wh_high > 1.1 * row.return_wh and row.status != "degraded"


@pytest.mark.parametrize(("includes_home", "status"), [(1, "ok"), (0, "degraded")])
def test_rally_points_make_home_an_assumption(windy, includes_home, status):
    row = list(replay(new_estimator(22, RALLY_TOTAL=2, RALLY_INCL_HOME=includes_home), windy[:150]))[-1]
    assert row.status == status and row.reason.startswith("home is assumed")


def test_the_turn_reaches_zero_on_the_safe_ring():
    estimator, foretold = new_estimator(battery_wh=25), []
    for sample in downwind(5, turn_s=900):
        row = estimator.push(sample)
        if row.turn_home_in_s and row.time_s > 45 and row.time_s % 5 == 0:
            ring, here_m = estimator.range_ring(), FIELD.to_metres(sample.latitude, sample.longitude)[0]
            assert east_m(ring.safe).max() - here_m == pytest.approx(10 * row.turn_home_in_s, rel=0.08, abs=10)
            assert east_m(ring.likely).max() > east_m(ring.safe).max()
            foretold.append(east_m(ring.safe).max())
        if row.turn_home_in_s == 0:
            break
    assert len(foretold) > 5
    assert FIELD.to_metres(sample.latitude, sample.longitude)[0] == pytest.approx(foretold[-1], abs=25)


def test_the_ring_is_shorter_along_the_wind_than_in_still_air(windy):
    reaches_m = []
    for samples in (windy[:140], downwind(0, lean_limit_deg=22, end_s=70)):
        list(replay(estimator := new_estimator(22), samples))
        reaches_m.append(east_m(estimator.range_ring().likely).max())
    assert reaches_m[0] < 0.85 * reaches_m[1]
