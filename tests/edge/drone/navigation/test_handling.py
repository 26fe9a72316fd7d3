import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgecast.edge.drone import DroneSettings, Parameters
from edgecast.edge.drone.navigation.handling import PARAMETER_NAMES, read_handling

OLD = {"WPNAV_SPEED": 800, "RTL_SPEED": 0, "RTL_ALT": 4000, "ANGLE_MAX": 2500, "PSC_ANGLE_MAX": 0, "LAND_SPEED": 30}
NEW = {"WP_SPD": 8, "RTL_SPEED_MS": 0, "RTL_ALT_M": 40, "ATC_ANGLE_MAX": 25, "LAND_SPD_MS": 0.3}
PX4 = {"MPC_XY_CRUISE": 8, "RTL_RETURN_ALT": 40, "MPC_TILTMAX_AIR": 25, "MPC_LAND_SPEED": 0.3}


def read(values, autopilot="ardupilot", **settings):
    return read_handling(DroneSettings(**settings), Parameters(autopilot, values))


@pytest.mark.parametrize("values", [OLD, NEW, PX4], ids=["centimetres", "metres", "px4"])
def test_each_spelling_gives_the_same_settings(values):
    handling, facts, _ = read(values, autopilot=None)
    assert (handling.return_speed_m_s, handling.return_altitude_m) == (8, 40)
    assert (handling.lean_limit_deg, handling.land_speed_m_s) == (25, 0.3)
    assert facts["return_speed_m_s"].source == "stated" and facts["return_speed_m_s"].origin in values


def test_a_flag_wins():
    facts = read(OLD | {"RTL_SPEED": 1200}, cruise_speed_m_s=6, return_altitude_m=30).facts
    assert str(facts["return_speed_m_s"]) == "6 (given: --cruise-speed-m-s)"
    assert str(facts["return_altitude_m"]) == "30 (given: --return-altitude-m)"


def test_the_position_controllers_own_lean_limit_comes_first():
    assert read(OLD | {"PSC_ANGLE_MAX": 15}).handling.lean_limit_deg == 15


@pytest.mark.parametrize(
    ("autopilot", "expected"), [("ardupilot", (10, 15, 5)), ("px4", (5, 30, 0)), (None, (5, 30, 0))]
)
def test_with_no_parameters_that_autopilots_defaults_are_assumed(autopilot, expected):
    handling, facts, warnings = read({}, autopilot)
    assert (handling.return_speed_m_s, handling.return_altitude_m, handling.return_wait_s) == expected
    assert {fact.source for fact in facts.values()} == {"assumed"} and not warnings


@pytest.mark.parametrize("absurd", [0, -5, 1e9, math.nan, math.inf])
def test_an_absurd_parameter_falls_back_with_a_warning(absurd):
    handling, _, warnings = read(OLD | {"WPNAV_SPEED": absurd})
    assert handling.return_speed_m_s == 10 and "WPNAV_SPEED" in warnings[0]


def test_half_a_download_is_warned_of():
    (warning,) = read(OLD).warnings
    assert "climb_speed_m_s" in warning and "return_altitude_m" not in warning


@given(st.sampled_from(list(PARAMETER_NAMES)), st.data())
def test_any_values_give_usable_settings(autopilot, data):
    values = data.draw(st.dictionaries(st.sampled_from(PARAMETER_NAMES[autopilot]), st.floats() | st.floats(-2, 100)))
    facts = read(values, autopilot).facts
    assert all(0 <= fact.value <= 5000 for fact in facts.values())
    assert all(fact.value > 0 for name, fact in facts.items() if "_m_s" in name)
