import dataclasses
import math

import numpy as np
import pytest

from edgecast.edge import EdgecastError, load_bundle
from edgecast.edge.drone import Route, Sample
from edgecast.edge.drone.power.forecaster import PowerForecaster
from edgecast.firmware_bridge.simulation.multirotor import Airframe, fly, random_route

HOVER = Route([(0, 50, 4, 30), (600, 50, 4, 30)])


def hovering(watts, seconds):
    still = {"velocity_east_m_s": 0.0, "velocity_north_m_s": 0.0, "velocity_up_m_s": 0.0}
    return (Sample(t, 20, watts / 20, altitude_m=30, airborne=True, **still) for t in seconds)


def after(samples, model=None):
    forecaster = PowerForecaster(model or load_bundle("drone"))
    for sample in samples:
        forecaster.push(sample)
    return forecaster


@pytest.mark.parametrize("watts", [35, 200, 3000])
def test_a_hover_costs_its_power_times_its_length_on_any_airframe(watts):
    energy = after(hovering(watts, range(61))).route_energy(HOVER, 60)
    assert energy.wh == pytest.approx(watts * 540 / 3600, rel=0.02)
    assert energy.low_wh < watts * 540 / 3600 < energy.high_wh


def test_a_dropped_payload_is_learned_within_seconds():
    forecaster = after([*hovering(2000, range(100)), *hovering(1000, range(100, 112))])
    assert forecaster.steady_power_w == pytest.approx(1000, rel=0.03)


def test_a_route_on_an_unseen_airframe_costs_what_the_simulator_then_uses():
    route = random_route(3, legs=10)
    samples = list(fly(route, Airframe(mass_kg=1.2)))
    used_wh = sum(sample.power_w / 5 / 3600 for sample in samples if 100 < sample.time_s <= route.end_s)
    energy = after(sample for sample in samples if sample.time_s <= 100).route_energy(route, 100)
    assert energy.wh == pytest.approx(used_wh, rel=0.06)


def test_a_climb_costs_more_than_a_descent_and_a_finished_route_nothing():
    forecaster = after(hovering(300, range(61)))
    up, down = (Route([(60, 50, 4, 100), (90, 50, 4, 100 + metres)]) for metres in (90, -90))
    assert forecaster.route_energy(up, 60).wh > 300 * 30 / 3600 > forecaster.route_energy(down, 60).wh
    assert forecaster.route_energy(up, 90).high_wh == 0


def test_status_says_what_is_missing():
    assert after(hovering(300, range(3))).status == "warming_up"
    assert after(hovering(300, range(20))).status == "ok"
    blind = after(Sample(t, 20, 15) for t in range(20))
    assert (blind.status, blind.next_power_w()) == ("degraded", pytest.approx(300, rel=0.1))


def test_the_power_curve_answers_when_the_network_gives_nonsense():
    class Broken:
        def __init__(self, session):
            self.session = session

        def run(self, *inputs):
            return [np.full_like(output, np.nan) for output in self.session.run(*inputs)]

    class BrokenModel:
        shipped = load_bundle("drone")
        card, input_specs = shipped.card, shipped.input_specs

        def session(self, graph):
            return Broken(self.shipped.session(graph))

    forecaster = after(hovering(300, range(30)), BrokenModel())
    assert forecaster.next_power_w() == pytest.approx(300, rel=0.01)
    assert forecaster.status == "degraded" and "power curve" in forecaster.reason


def test_a_diverged_position_does_not_reach_the_forecast():
    wild = (dataclasses.replace(sample, velocity_east_m_s=9e5) for sample in hovering(300, range(30, 40)))
    forecaster = after([*hovering(300, range(30)), *wild])
    assert (forecaster.status, forecaster.next_power_w()) == ("degraded", pytest.approx(300, rel=0.1))


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ((0, 50, 4, 9), "not later"),
        ((9, 95, 4, 9), "out of range"),
        ((9, 50, 4, math.nan), "not a number"),
        ((1e6, 50, 4, 9), "6 hours"),
    ],
)
def test_a_wrong_waypoint_is_named(second, cause):
    with pytest.raises(EdgecastError, match=f"waypoint 2 .*{cause}"):
        Route([(0, 50, 4, 0), second])


def test_a_route_may_cross_the_date_line():
    east_m = Route([(0, 0, 179.999, 0), (10, 0, -179.999, 0)]).position_m(np.array([10.0]))[0, 0]
    assert east_m == pytest.approx(0.002 / 360 * 40_030_000, rel=1e-3)


@pytest.mark.parametrize("lift_off_s", [5.0, 5.2, 5.6])
def test_the_second_that_holds_the_lift_off_does_not_make_the_route_look_cheap(lift_off_s):
    forecaster = PowerForecaster(load_bundle("drone"), hover_w=200)
    for time_s in np.arange(60) / 5:
        flying = bool(time_s >= lift_off_s)
        forecaster.push(Sample(time_s, 20, 10 if flying else 0.4, altitude_m=30 * flying, airborne=flying))
        assert forecaster.route_energy(HOVER, time_s).wh == pytest.approx(200 * (600 - time_s) / 3600, rel=0.15)
