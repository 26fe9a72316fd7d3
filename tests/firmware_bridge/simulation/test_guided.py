import math
from dataclasses import replace
from itertools import islice

import pytest

from edgecast.firmware_bridge.simulation.guided import SETUP, Conditions, GuidedFlight


def test_the_lean_limit_sets_the_speed_into_wind():
    """At 30 degrees, 9.81 tan 30 = 0.15 v + 0.01875 v² gives 13.8 m/s through the air."""
    flight = GuidedFlight.straight_out(270, Conditions(wind_m_s=8, wind_from_deg=270))
    cruise = list(islice(flight.samples(), 250, 2250))
    assert sum(sample.velocity_east_m_s for sample in cruise) / 2000 == pytest.approx(-(13.8 - 8), abs=0.3)
    assert (cruise[-1].pitch_deg, cruise[-1].yaw_deg) == pytest.approx((-30, 270), abs=1)


def test_a_wind_from_the_right_is_met_by_rolling_right():
    *_, last = islice(GuidedFlight.straight_out(0, Conditions(wind_m_s=5, wind_from_deg=90)).samples(), 300)
    assert last.roll_deg > 5 and math.hypot(last.velocity_east_m_s, last.velocity_north_m_s - 10) < 0.5


@pytest.mark.parametrize(("order", "top_m", "ends_at_home"), [("turn_home", 70, True), ("land", 40, False)])
def test_it_returns_or_lands_when_told(order, top_m, ends_at_home):
    flight = GuidedFlight.straight_out(90, Conditions(wind_m_s=4, setup=replace(SETUP, return_altitude_m=70)))
    samples = flight.samples()
    next(islice(samples, 250, None))
    getattr(flight, order)()
    rest = list(samples)
    assert max(sample.altitude_m for sample in rest) == pytest.approx(top_m, abs=0.5)
    assert (flight.from_home_m < 2, rest[-1].altitude_m, rest[-1].airborne) == (ends_at_home, 0, False)
