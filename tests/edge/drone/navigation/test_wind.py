"""Learning the wind from simulated flights, whose drag is written another way than the estimator's."""

import math
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from edgecast.edge.drone import DroneSettings, Parameters, Sample
from edgecast.edge.drone.navigation.handling import Handling, as_flown, read_handling
from edgecast.edge.drone.navigation.wind import WindEstimator, blowing_from
from edgecast.firmware_bridge.simulation.guided import SETUP, Conditions, GuidedFlight


def flown(wind_m_s, from_deg, turn_s=70, end_s=110):
    flight = GuidedFlight.straight_out(90, Conditions(wind_m_s=wind_m_s, wind_from_deg=from_deg))
    for sample in islice(flight.samples(4), 4 * end_s):
        if sample.time_s >= turn_s:
            flight.turn_home()
        yield sample


def learned(samples, drag=None):
    estimator = WindEstimator(drag)
    for sample in samples:
        estimator.push(sample, sample.airborne is not False)
    return estimator


def steady(lean_deg, north_m_s=0.0, seconds=40, **others):
    motion = {"velocity_east_m_s": 0.0, "velocity_north_m_s": north_m_s, "altitude_m": 30.0}
    attitude = {"roll_deg": 0.0, "pitch_deg": -lean_deg, "yaw_deg": 0.0}
    return [Sample(time_s, 16.0, 10.0, **motion | attitude | others) for time_s in range(seconds)]


def true_top_airspeed_m_s():
    speeds_m_s = np.linspace(1, 40, 400)
    drags = [Conditions().airframe.drag_per_s(speed) * speed for speed in speeds_m_s]
    return np.interp(9.81 * math.tan(math.radians(SETUP.lean_limit_deg)), drags, speeds_m_s)


@pytest.mark.parametrize(("wind_m_s", "from_deg"), [(0, 0), (4, 20), (7, 270), (9, 150)])
def test_out_and_back_shows_the_wind_and_the_top_airspeed(wind_m_s, from_deg):
    wind = learned(flown(wind_m_s, from_deg)).wind(SETUP)
    assert abs(wind.toward_m_s - blowing_from(from_deg, wind_m_s)) < 1.2
    assert wind.top_airspeed_m_s == pytest.approx(true_top_airspeed_m_s(), rel=0.12)


def test_a_vehicle_that_leans_north_to_stand_still_has_a_wind_from_the_north():
    wind = learned(steady(10)).wind(SETUP)
    assert (wind.from_deg + 1) % 360 == pytest.approx(1) and 3 < wind.speed_m_s < 9


def test_a_straight_run_says_less_than_a_turn():
    samples = list(flown(5, 270))
    straight, turned = (learned(part) for part in (samples[4 * 40 : 4 * 70], samples[4 * 40 :]))
    assert straight.drag()[1] > 2 * turned.drag()[1]


def test_steady_flight_in_gusts_teaches_nothing_about_drag():
    leans_deg = 12 + np.convolve(np.random.default_rng(0).normal(0, 1, 600), np.ones(5), "same")
    gusty = [replace(s, pitch_deg=-lean) for s, lean in zip(steady(12, seconds=600), leans_deg, strict=True)]
    assert learned(gusty).drag()[:2] == pytest.approx(learned(steady(12)).drag()[:2], abs=0.05)


def test_remembered_drag_is_surer_sooner_and_damaged_drag_is_passed_over():
    drag, straight = learned(flown(5, 270)).drag(), list(flown(5, 270))[4 * 40 : 4 * 60]
    fresh, remembering, damaged = (learned(straight, given).wind(SETUP) for given in (None, drag, (math.nan, -1.0)))
    assert remembering.adverse_m_s < fresh.adverse_m_s and damaged == fresh
    assert remembering.top_airspeed_m_s == pytest.approx(true_top_airspeed_m_s(), rel=0.12)


def test_without_attitude_the_wind_is_unknown_and_allowed_for():
    wind = learned(steady(10, roll_deg=None, wind_east_m_s=0.0, wind_north_m_s=0.0)).wind(SETUP)
    assert (wind.speed_m_s, wind.from_deg, wind.problem) == (None, None, "") and wind.adverse_m_s > 4


def test_the_autopilots_wind_serves_without_attitude_and_loses_to_it():
    reported = {"wind_east_m_s": 6.0, "wind_north_m_s": 0.0}
    wind = learned(steady(10, roll_deg=None, **reported)).wind(SETUP)
    assert (wind.speed_m_s, wind.from_deg) == pytest.approx((6, 270))
    assert learned(steady(0.1, **reported)).wind(SETUP).speed_m_s < 0.5


@pytest.mark.parametrize(
    ("lean_deg", "north_m_s", "problem"), [(15, 0, ""), (28, 0, "thin headway"), (30, -2, "no way home")]
)
def test_headway_is_warned_of_before_it_is_gone(lean_deg, north_m_s, problem):
    wind = learned(steady(lean_deg, north_m_s)).wind(SETUP)
    assert wind.problem.partition(":")[0] == problem and wind.leaves_no_way == (problem == "no way home")


@pytest.mark.parametrize(
    ("parameters", "lean_deg", "return_m_s"),
    [(Parameters(), 44, 10), (Parameters("ardupilot"), 44, 10), (Parameters("px4", {"MPC_TILTMAX_AIR": 20}), 20, 5)],
)
def test_only_what_was_assumed_gives_way_to_what_is_flown(parameters, lean_deg, return_m_s):
    meter = learned(steady(44.5, 20)).meter
    handling = as_flown(read_handling(DroneSettings(), parameters), meter.steepest_deg, meter.fastest_m_s).handling
    assert (handling.lean_limit_deg, handling.return_speed_m_s) == (lean_deg, return_m_s)


def test_a_wing_that_flies_level_in_circles_has_no_known_wind():
    velocities = [20 * np.exp(1j * (second // 15) * math.pi / 2) for second in range(120)]
    samples = [
        replace(sample, velocity_east_m_s=velocity.real, velocity_north_m_s=velocity.imag)
        for sample, velocity in zip(steady(-2, seconds=120), velocities, strict=True)
    ]
    assert not learned(samples).wind(Handling()).is_known
