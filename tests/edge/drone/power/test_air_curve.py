import math

import numpy as np
import pytest

from edgecast.edge.drone.navigation.lean import Push
from edgecast.edge.drone.navigation.wind import Wind
from edgecast.edge.drone.power.air_curve import AirCurve

WIND = Wind(0j, top_airspeed_m_s=14.0, lean_limit_deg=30.0)


def after_flying(airspeeds_m_s, power_w):
    curve = AirCurve(lambda speed_m_s, climb_m_s: 200.0)
    for second, airspeed_m_s in enumerate(airspeeds_m_s):
        thrust_g = float(WIND.thrust_g(np.array(airspeed_m_s)))
        curve.learn(Push(second, 1.0, 0j, 0j, 1.0, 0.0, 0.0, thrust_g, power_w(airspeed_m_s)), airspeed_m_s)
        curve.power_in(WIND)
    return curve


def test_the_dip_of_gentle_flight_is_not_carried_on_to_top_speed():
    curve = after_flying(np.tile([3.0, 4.0, 5.0], 40), lambda airspeed_m_s: 200 - airspeed_m_s**2)
    gentle_w, top_w = curve.power_in(WIND)(np.array([4.0, 14.0]), np.zeros(2))
    assert gentle_w == pytest.approx(184, rel=0.02)
    assert top_w == pytest.approx(175 / math.cos(math.radians(30)) ** 1.5, rel=0.03)


def test_power_is_in_doubt_only_above_the_airspeeds_that_were_flown():
    slow, fast = (after_flying([flown_m_s] * 60, lambda _: 200).doubt_in(WIND) for flown_m_s in (4.0, 14.0))
    at_m_s = np.array([2.0, 4.0, 14.0])
    assert slow(at_m_s)[:2] == pytest.approx(0, abs=1e-6) and slow(at_m_s)[2] > 0.2
    assert fast(at_m_s) == pytest.approx(0, abs=1e-6)
