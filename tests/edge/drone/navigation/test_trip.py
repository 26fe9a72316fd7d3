"""The trip home, against figures worked out by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgecast.edge.drone.navigation.handling import Handling
from edgecast.edge.drone.navigation.homing.trip import ReturnTrip
from edgecast.edge.drone.navigation.moves import move
from edgecast.edge.drone.navigation.wind import Wind

AT_ONCE = {"acceleration_m_s2": 1e3, "vertical_acceleration_m_s2": 1e3, "jerk_m_s3": 1e6}
SPEEDS = {"climb_speed_m_s": 2, "landing_descent_m_s": 2, "land_speed_m_s": 0.5}


def power_at(airspeed_m_s, climb_m_s):
    return 360.0 + 18 * np.maximum(airspeed_m_s - 7, 0) + 360 * (climb_m_s > 0)  # 0.1 Wh a second in hover


def trip_wh(east_m, up_m, wind_m_s=0j, velocity_m_s=0j, **handling):
    trip = ReturnTrip(Handling(**AT_ONCE | SPEEDS | handling), Wind(wind_m_s, 15.0, 30.0), power_at, 60)
    return pytest.approx(trip.energy_wh(np.array(complex(east_m)), np.array(up_m), velocity_m_s, 0.0), abs=0.02)


def test_it_climbs_cruises_waits_descends_lands_and_keeps_the_reserve():
    assert trip_wh(1000, 10, return_wait_s=7) == 10 * 0.2 + (200 + 7 + 10 + 20 + 60) * 0.1


def test_above_the_return_height_it_climbs_only_what_it_must():
    assert trip_wh(1000, 90) == (200 + 40 + 20 + 60) * 0.1
    assert trip_wh(1000, 90, return_climb_m=4) == 2 * 0.2 + (200 + 42 + 20 + 60) * 0.1


def test_near_home_it_climbs_only_to_the_cone():
    assert trip_wh(0, 5) == (10 + 60) * 0.1
    assert trip_wh(5, 5, cone_slope=3, cone_radius_m=100) == 5 * 0.2 + (1 + 2.5 + 20 + 60) * 0.1


def test_it_has_to_brake_and_fly_back_over_the_overshoot():
    assert trip_wh(1000, 30, velocity_m_s=10, acceleration_m_s2=2) == (5 + 205 + 2.5 + 30 + 60) * 0.1


def test_a_head_wind_costs_airspeed_and_then_headway():
    assert trip_wh(1000, 30, 5) == 200 * 414 / 3600 + 9
    assert trip_wh(1000, 30, 13) == 500 * 504 / 3600 + 9


def test_a_cross_wind_takes_its_share_of_the_top_airspeed():
    assert trip_wh(900, 30, 12j, return_speed_m_s=12) == 100 * 504 / 3600 + 9


@given(st.floats(0.5, 500), st.floats(0.5, 20), st.floats(0.5, 5), st.floats(0.5, 10))
def test_a_move_takes_as_long_as_an_s_curve_that_is_integrated(length_m, speed_m_s, acceleration_m_s2, jerk_m_s3):
    duration_s, ramp_s = move(np.array(length_m), speed_m_s, acceleration_m_s2, jerk_m_s3)
    time_s = np.linspace(0, ramp_s, 2001)
    acceleration = np.minimum(jerk_m_s3 * np.minimum(time_s, ramp_s - time_s), acceleration_m_s2)
    speeds_m_s = acceleration.cumsum() * time_s[1]
    cruise_s = duration_s - 2 * ramp_s
    assert 2 * speeds_m_s.sum() * time_s[1] + speeds_m_s[-1] * cruise_s == pytest.approx(length_m, rel=0.01)
    assert speeds_m_s[-1] == pytest.approx(speed_m_s, rel=0.01) or cruise_s == pytest.approx(0, abs=1e-3)
