from dataclasses import replace

import numpy as np
import pytest

from edgecast.edge import EdgecastError
from edgecast.edge.drone import DroneEstimator, DroneSettings, MissionItem, plan_flight, replay
from edgecast.edge.drone.navigation.handling import Handling, read_handling
from edgecast.edge.drone.navigation.mission import Command, Home, Mission, unroll
from edgecast.firmware_bridge.simulation.multirotor import FIELD, fly
from support.curve_model import CurveModel
from support.draining import column, route_through

HOME = Home(FIELD.latitude, FIELD.longitude, 500.0)


def item(command, east_m=None, north_m=0.0, altitude_m=0.0, params=(), frame=3):
    latitude, longitude = (0.0, 0.0) if east_m is None else FIELD.to_degrees(east_m, north_m)
    place = {"latitude": latitude, "longitude": longitude, "altitude_m": altitude_m}
    return MissionItem(seq=0, command=command, frame=frame, params=(*params, 0, 0, 0, 0)[:4], **place)


def mission(*items):
    return Mission([replace(each, seq=seq) for seq, each in enumerate(items, 1)], HOME)


TAKEOFF, RETURN = item(Command.TAKEOFF, altitude_m=30), item(Command.RETURN_TO_LAUNCH)
EAST, CORNER = item(Command.WAYPOINT, 200, 0, 30), item(Command.WAYPOINT, 200, 150, 30)
TRIANGLE = mission(TAKEOFF, EAST, CORNER, RETURN)
FLOWN = route_through(
    (5, 0, 0, 0), (17, 0, 0, 30), (57, 200, 0, 30), (88, 200, 150, 30), (140, 0, 0, 30), (153, 0, 0, 10), (167, 0, 0, 0)
)


def unrolled(*items):
    return unroll(mission(*items), HOME, Handling())


def test_a_jump_repeats_its_loop():
    waypoints = unrolled(TAKEOFF, EAST, CORNER, item(Command.JUMP, params=(2, 2)), item(Command.WAYPOINT, 0, 0))
    assert [waypoint.seq for waypoint in waypoints] == [1, 2, 3, 2, 3, 2, 3, 5]


def test_speed_changes_hold_until_they_are_undone():
    change = Command.CHANGE_SPEED
    waypoints = unrolled(
        EAST, item(change, params=(1, 12)), CORNER, item(206), EAST, item(change, params=(1, -2)), CORNER
    )
    assert [waypoint.speed_m_s for waypoint in waypoints] == [5, 12, 12, 5]


@pytest.mark.parametrize(("setting", "expected"), [(None, 8), (11, 11)])
def test_the_operators_speed_comes_before_the_planners(setting, expected):
    (waypoint,) = unroll(
        replace(mission(EAST), speed_m_s=8), HOME, read_handling(DroneSettings(cruise_speed_m_s=setting)).handling
    )
    assert waypoint.speed_m_s == expected


def test_heights_above_sea_level_become_heights_above_home():
    assert unrolled(item(Command.WAYPOINT, 10, 0, 540, frame=0))[0].position.altitude_m == 40


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (item(Command.JUMP, params=(1, -1)), "runs past"),
        (item(Command.JUMP, params=(9, 1)), "item 2 jumps to 9"),
        (item(84), "item 2 has command 84"),
        (item(Command.WAYPOINT, 5, frame=1), "item 2 is in frame 1"),
    ],
)
def test_a_mission_that_cannot_be_timed_says_why(wrong, message):
    with pytest.raises(EdgecastError, match=message):
        unrolled(EAST, wrong)


def follow(plan, samples):
    estimator = DroneEstimator(CurveModel(climb=0.2, descent=-0.2), DroneSettings(battery_wh=74))
    estimator.set_route(plan)
    return estimator, list(replay(estimator, samples))


@pytest.fixture(scope="module")
def samples():
    return list(fly(FLOWN, rate_hz=1))


@pytest.mark.parametrize("plan", [TRIANGLE, mission(EAST, CORNER, RETURN)], ids=["take-off", "no take-off"])
def test_progress_is_followed_by_position(plan, samples):
    rows = follow(plan, samples)[1]
    really_wh = rows[167].used_wh - column(rows, "used_wh")
    assert column(rows, "route_wh")[25:167] == pytest.approx(really_wh[25:167], abs=0.6)


def test_a_mission_flown_twice_starts_again(samples):
    rows = follow(TRIANGLE, samples + [replace(s, time_s=s.time_s + len(samples)) for s in samples[:40]])[1]
    assert rows[-1].route_wh == pytest.approx(rows[39].route_wh, rel=0.1)


def test_the_autopilots_progress_and_a_new_mission_take_effect(samples):
    estimator, rows = follow(TRIANGLE, samples[:41])
    second_wh = rows[-1].power_w / 3600
    estimator.set_mission_progress(3)  # cuts the corner: 172 m in place of 85 and 150
    assert rows[-1].route_wh - estimator.push(samples[41]).route_wh == pytest.approx(14 * second_wh, rel=0.2)
    estimator.set_mission(mission(TAKEOFF, item(Command.LAND, 125, 0)).items, current_seq=2)
    assert estimator.push(samples[42]).route_wh == pytest.approx((20 / 1.5 + 10 / 0.7) * second_wh, rel=0.15)
    estimator.set_mission([])
    assert estimator.push(samples[43]).route_wh is None


def test_a_bad_mission_costs_only_the_route_columns(samples):
    row = follow(mission(EAST, item(84)), samples[:60])[1][-1]
    assert (row.status, row.route_wh) == ("degraded", None)
    assert "command 84" in row.reason and row.return_wh > 0


def test_a_plan_times_and_costs_each_leg():
    holding = item(Command.LOITER_TIME, 200, 0, 30, params=(20,))
    plan = plan_flight(CurveModel(360), mission(TAKEOFF, holding, RETURN), DroneSettings(battery_wh=74))
    durations_s = np.array([30 / 2.5, 40 + 20, 40 + 2 + 20 / 1.5 + 10 / 0.7])
    assert [leg.to for leg in plan.legs] == ["1 takeoff", "2 loiter time", "3 return to launch"]
    assert [leg.duration_s for leg in plan.legs] == pytest.approx(durations_s, abs=0.1)
    assert [leg.energy_wh for leg in plan.legs] == pytest.approx(durations_s / 10, abs=0.02)
    assert plan.legs[1].return_wh == pytest.approx((durations_s[2] - 2 + 60) / 10, abs=0.02)
    assert (plan.verdict, plan.after_route_wh) == ("fits", pytest.approx(6))


@pytest.mark.parametrize(("charge", "verdict"), [(1.0, "fits"), (0.5, "tight"), (0.25, "too_long")])
def test_the_verdict_follows_the_charge(charge, verdict):
    assert plan_flight(CurveModel(360), TRIANGLE, DroneSettings(battery_wh=74), charge).verdict == verdict


def test_a_route_that_ends_in_the_air_must_still_get_home():
    plan = plan_flight(CurveModel(360), route_through((0, 0, 0, 30), (300, 3000, 0, 30)), DroneSettings(battery_wh=74))
    assert plan.route_wh < plan.usable_wh_low and plan.verdict == "too_long"
