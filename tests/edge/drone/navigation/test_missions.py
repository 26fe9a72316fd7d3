from dataclasses import replace

import numpy as np
import pytest

from edgecast.edge import EdgecastError
from edgecast.edge.drone import DroneEstimator, DroneSettings, MissionItem, Parameters, plan_flight, replay
from edgecast.edge.drone.navigation.handling import read_handling
from edgecast.edge.drone.navigation.mission import Command, Home, Mission
from edgecast.edge.drone.navigation.mission_timing import Legs
from edgecast.edge.drone.navigation.waypoints import unroll
from edgecast.edge.drone.navigation.wind import Wind
from edgecast.firmware_bridge.simulation.guided import Conditions, GuidedFlight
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


def handling_of(autopilot, **values):
    return read_handling(DroneSettings(), Parameters(autopilot, values)).handling


def unrolled(*items, autopilot=None, **values):
    return unroll(mission(*items), HOME, handling_of(autopilot, **values))


def path_of(waypoints):
    """East and up."""
    return [(round(FIELD.to_metres(*w.position[:2])[0]), round(w.position.altitude_m)) for w in waypoints]


def duration_s(*items, wind_m_s=0j):
    legs = Legs(HOME, unrolled(*items, autopilot="ardupilot"), handling_of("ardupilot"))
    return legs.time(Wind(wind_m_s, 15.0, 30.0)).route.end_s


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
        (item(25), "item 2 has command 25"),
        (item(Command.WAYPOINT, 5, frame=1), "item 2 is in frame 1"),
    ],
)
def test_a_mission_that_cannot_be_timed_says_why(wrong, message):
    with pytest.raises(EdgecastError, match=message):
        unrolled(EAST, wrong)


@pytest.mark.parametrize("command", [Command.TAKEOFF, Command.VTOL_TAKEOFF])
def test_only_px4_flies_to_the_take_offs_position(command):
    assert path_of(unrolled(item(command, 50, 0, 20), autopilot="ardupilot")) == [(0, 20)]
    assert path_of(unrolled(item(command, 50, 0, 20), autopilot="px4")) == [(0, 20), (50, 20)]


@pytest.mark.parametrize(
    ("autopilot", "options", "after", "last_seq"),
    [("ardupilot", 0, TAKEOFF, 2), ("ardupilot", 4, TAKEOFF, 4), ("ardupilot", 4, EAST, 2), ("px4", 0, EAST, 4)],
)
def test_a_landing_in_mid_mission_ends_it_unless_the_autopilot_flies_on(autopilot, options, after, last_seq):
    waypoints = unrolled(EAST, item(Command.VTOL_LAND, 200), after, CORNER, autopilot=autopilot, MIS_OPTIONS=options)
    assert waypoints[-1].seq == last_seq


@pytest.mark.parametrize(("radius_m", "turn_s"), [(5, 18.0), (50, 39.7), (200, 125.7)], ids=["rate", "lean", "speed"])
def test_a_loiter_turn_is_as_slow_as_its_tightest_limit(radius_m, turn_s):
    (rim,) = unrolled(item(Command.LOITER_TURNS, 300, 0, 30, params=(2, 0, radius_m)), autopilot="ardupilot")
    assert rim.hold_s == pytest.approx(2 * turn_s, abs=0.2)
    assert path_of([rim]) == [(300 - radius_m, 30)]


def test_placing_a_payload_descends_and_climbs_back():
    assert path_of(unrolled(item(Command.PAYLOAD_PLACE, 80, 0, 30, params=(12,)))) == [(80, 30), (80, 18), (80, 30)]


def test_a_held_attitude_takes_its_time_and_climbs():
    attitude = item(Command.ATTITUDE_TIME, params=(10,))
    assert unrolled(TAKEOFF, attitude)[-1].hold_s == 10
    assert path_of(unrolled(TAKEOFF, replace(attitude, latitude=1.5))) == [(0, 30), (0, 45)]


def test_px4_refuses_what_it_would_refuse_at_upload():
    with pytest.raises(EdgecastError, match="item 1 has command 94, which PX4 refuses"):
        unrolled(item(Command.PAYLOAD_PLACE, 80, 0, 30), autopilot="px4")


def test_a_corner_costs_more_than_going_straight_on_and_less_than_stopping():
    first, on, aside = (item(Command.WAYPOINT, *place) for place in ((300, 0), (600, 0), (300, 300)))
    ramp_s = 10 / 2.5 + 2.5 / 1
    assert duration_s(first, on) == pytest.approx(60 + ramp_s)
    assert duration_s(replace(first, command=Command.LOITER_TIME), on) == pytest.approx(60 + 2 * ramp_s)
    assert 61 + ramp_s < duration_s(first, aside) < 59 + 2 * ramp_s


def test_a_wind_slows_only_the_legs_that_run_out_of_lean():
    out, back = item(Command.WAYPOINT, 3000), item(Command.WAYPOINT, 0)
    assert duration_s(out, wind_m_s=10) == pytest.approx(300, abs=7)
    assert duration_s(out, back, wind_m_s=10) == pytest.approx(300 + 600, abs=12)


def test_the_pace_so_far_corrects_a_speed_that_was_only_assumed():
    laps = mission(TAKEOFF, item(Command.WAYPOINT, 500, 0, 30), item(Command.WAYPOINT, 500, 500, 30), RETURN)
    rows = follow(laps, GuidedFlight.along(laps, Conditions()).samples(2))[1]  # at 10 m/s, where 5 is assumed
    early, later = (next(row for row in rows if row.time_s >= time_s) for time_s in (24, 110))
    really_early_wh, really_later_wh = (rows[-1].used_wh - row.used_wh for row in (early, later))
    assert early.route_wh > 1.4 * really_early_wh
    assert later.route_wh == pytest.approx(really_later_wh, rel=0.1)
    assert later.route_wh_low < really_later_wh < later.route_wh_high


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
    assert column(rows, "route_wh")[25:167] == pytest.approx(really_wh[25:167], abs=0.7)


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
    row = follow(mission(EAST, item(25)), samples[:60])[1][-1]
    assert (row.status, row.route_wh) == ("degraded", None)
    assert "command 25" in row.reason and row.return_wh > 0


def test_a_plan_times_and_costs_each_leg():
    holding = item(Command.LOITER_TIME, 200, 0, 30, params=(20,))
    plan = plan_flight(CurveModel(360), mission(TAKEOFF, holding, RETURN), DroneSettings(battery_wh=74))
    ramps_s = np.array([2.5 / 2 + 2 / 4, 5 / 2.5 + 2.5 / 4, 5 / 2.5 + 2.5 / 4 + 1.25 + 0.84])
    durations_s = np.array([30 / 2.5, 40 + 20, 40 + 20 / 1.5 + 10 / 0.7]) + ramps_s
    assert [leg.to for leg in plan.legs] == ["1 takeoff", "2 loiter time", "3 return to launch"]
    assert [leg.duration_s for leg in plan.legs] == pytest.approx(durations_s, abs=0.1)
    assert [leg.energy_wh for leg in plan.legs] == pytest.approx(durations_s / 10, rel=0.01)
    assert plan.legs[1].return_wh == pytest.approx((durations_s[2] + 60) / 10, abs=0.2)
    assert (plan.verdict, plan.after_route_wh) == ("fits", pytest.approx(6))


def test_a_plan_shows_the_speed_that_it_was_timed_at():
    plan = plan_flight(CurveModel(360), replace(TRIANGLE, speed_m_s=8.0), DroneSettings(battery_wh=74))
    assert (plan.settings["cruise_speed_m_s"].value, plan.settings["cruise_speed_m_s"].source) == (8.0, "stated")


@pytest.mark.parametrize(("charge", "verdict"), [(1.0, "fits"), (0.5, "tight"), (0.25, "too_long")])
def test_the_verdict_follows_the_charge(charge, verdict):
    assert plan_flight(CurveModel(360), TRIANGLE, DroneSettings(battery_wh=74), charge).verdict == verdict


def test_a_route_that_ends_in_the_air_must_still_get_home():
    plan = plan_flight(CurveModel(360), route_through((0, 0, 0, 30), (300, 3000, 0, 30)), DroneSettings(battery_wh=74))
    assert plan.route_wh < plan.usable_wh_low and plan.verdict == "too_long"


def test_a_plan_in_wind_is_slower_and_has_a_point_of_no_return():
    far, settings = mission(TAKEOFF, item(Command.WAYPOINT, 2000, 0, 30), RETURN), DroneSettings(battery_wh=90)
    still, windy, gale = (
        plan_flight(
            CurveModel(300), far, settings, parameters=Parameters("ardupilot"), wind_m_s=speed, wind_from_deg=270
        )
        for speed in (0, 11, 16)
    )
    assert [plan.verdict for plan in (still, windy, gale)] == ["fits", "too_long", "too_long"]
    assert windy.legs[1].duration_s == pytest.approx(still.legs[1].duration_s)
    assert windy.legs[2].duration_s > 2 * still.legs[2].duration_s
    assert still.course.no_return is None and 15 < windy.course.no_return[0] < 215
    assert gale.warnings[0].startswith("no way home")
