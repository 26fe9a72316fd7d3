"""The trip home and the advice, against figures worked out by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgecast.edge.drone import Estimate
from edgecast.edge.drone.advice import AdviceLatch, judge
from edgecast.edge.drone.battery.pack import Usable
from edgecast.edge.drone.navigation.handling import Handling
from edgecast.edge.drone.navigation.return_trip import ReturnTrip, time_until_turn_s

URGENCY = [None, "continue", "shorten", "return", "land"]


def power_at(speed_m_s, climb_m_s):
    return 360.0 + 18 * max(speed_m_s - 5, 0) + (360 if climb_m_s > 0 else 0)  # 0.1 Wh a second in hover


def trip_wh(east_m, up_m, wind_m_s=None):
    settings = Handling(climb_speed_m_s=2, descent_speed_m_s=2, land_speed_m_s=0.5)
    return ReturnTrip(settings, 60, power_at, wind_m_s).energy_wh(np.array([[east_m], [0.0], [up_m]]))[0]


def test_it_climbs_cruises_descends_lands_and_keeps_the_reserve():
    assert trip_wh(1000, 10) == pytest.approx(10 * 0.2 + (200 + 10 + 20 + 60) * 0.1)


def test_above_the_return_height_it_stays_there():
    assert trip_wh(1000, 90) == pytest.approx((200 + 40 + 20 + 60) * 0.1)


def test_over_home_it_only_lands():
    assert trip_wh(0, 5) == pytest.approx((10 + 60) * 0.1)


def test_a_head_wind_costs_airspeed_and_then_headway():
    assert trip_wh(1000, 30, (5, 0)) == pytest.approx(200 * 450 / 3600 + 9)
    assert trip_wh(1000, 30, (13, 0)) == pytest.approx(500 * 540 / 3600 + 9)


def test_a_tail_wind_is_not_counted_on():
    assert trip_wh(1000, 30, (-5, 0)) == pytest.approx(trip_wh(1000, 30))


@pytest.mark.parametrize(("available_wh", "expected_s"), [(1, 0), (15, 50), (25, 125), (99, 200)])
def test_the_turn_is_where_need_first_meets_supply(available_wh, expected_s):
    assert time_until_turn_s(np.array([0.0, 100, 200]), np.array([10.0, 20, 40]), available_wh) == expected_s


@pytest.mark.parametrize(
    ("likely_wh", "low_wh", "return_wh", "route_wh", "route_lands", "expected"),
    [
        (30, 25, 15, None, False, "continue"),
        (30, 25, 15, 28, False, "shorten"),
        (18, 14, 15, None, False, "return"),
        (9, 7, 15, None, False, "land"),
        (9, 7, None, None, False, "continue"),
        (7, 5, None, None, False, "land"),
        (18, 14, 15, 12, True, "return"),
        (12, 9, 40, 8, True, "continue"),
        (7, 5, 40, 8, True, "land"),
    ],
)
def test_what_a_moment_calls_for(likely_wh, low_wh, return_wh, route_wh, route_lands, expected):
    outlook = Estimate(time_s=0, status="ok", return_wh=return_wh, route_wh=route_wh, route_wh_high=route_wh)
    assert judge(outlook, Usable(likely_wh, low_wh), 5.0, route_lands) == expected


def test_a_brief_case_changes_nothing_and_a_lasting_one_latches():
    latch = AdviceLatch()
    cases = ["continue"] * 8 + ["land"] * 4 + ["continue"] + ["return"] * 6 + ["continue"] * 9
    given_advice = [latch.update(time_s, case) for time_s, case in enumerate(cases)]
    assert given_advice == [None] * 5 + ["continue"] * 13 + ["return"] * 10


@pytest.mark.parametrize(("before", "after"), [("shorten", "continue"), ("return", "return")])
def test_a_new_route_clears_only_the_advice_to_shorten(before, after):
    latch = AdviceLatch(before)
    latch.route_changed()
    assert latch.advice == after


@given(st.lists(st.sampled_from(URGENCY[1:]), max_size=60))
def test_advice_never_falls(cases):
    latch = AdviceLatch()
    ranks = [URGENCY.index(latch.update(time_s, case)) for time_s, case in enumerate(cases)]
    assert ranks == sorted(ranks)
