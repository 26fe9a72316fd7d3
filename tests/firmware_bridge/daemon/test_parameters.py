"""Reading the autopilot's parameters over the link."""

import logging
import random

import pytest

from edgecast.firmware_bridge.daemon.config import DaemonConfig
from support.mavlink_rig import Rig

RETURN_HEIGHTS = [("px4", "RTL_RETURN_ALT", 1), ("ardupilot", "RTL_ALT", 100), ("ardupilot", "RTL_ALT_M", 1)]


def return_height(rig):
    fact = rig.daemon.estimator.facts()["return_altitude_m"]
    return fact.value, fact.origin


@pytest.mark.parametrize(("autopilot", "name", "per_metre"), RETURN_HEIGHTS)
def test_they_are_fetched_over_a_lossy_link_and_logged(autopilot, name, per_metre, caplog):
    caplog.set_level(logging.INFO, "edgecast")
    rig, loss = Rig(autopilot), random.Random(0)
    rig.vehicle.parameters.pop("RTL_ALT", None)
    rig.vehicle.parameters[name] = 55.0 * per_metre
    rig.run(35, uplink=lambda data: data if loss.random() < 0.8 else b"")
    assert return_height(rig) == (55, name)
    assert caplog.text.count("return_altitude_m: ") == 1 and f"return_altitude_m: 55 (stated: {name})" in caplog.text


@pytest.mark.parametrize(("is_announced", "within_s"), [(True, 2), (False, 70)])
def test_a_change_is_followed(is_announced, within_s):
    rig = Rig()
    rig.run(25)
    rig.vehicle.parameters["RTL_RETURN_ALT"] = 80.0
    rig.run(0.2, downlink=lambda data: data + rig.vehicle.announce("RTL_RETURN_ALT") * is_announced)
    rig.run(within_s)
    assert return_height(rig) == (80, "RTL_RETURN_ALT")


def test_with_no_answer_the_defaults_hold_and_the_asking_stops():
    rig = Rig("ardupilot")
    rig.vehicle.parameters.clear()
    rig.run(70)
    assert return_height(rig) == (15, "ArduPilot's default") and not rig.sent_of("PARAM_REQUEST_READ", since_s=40)


def test_the_chosen_battery_is_the_one_asked_about():
    rig = Rig("ardupilot", config=DaemonConfig(battery_ids=(1,)))
    rig.run(9)
    names = {request.param_id for request in rig.sent_of("PARAM_REQUEST_READ")}
    assert "BATT2_CAPACITY" in names and "BATT_CAPACITY" not in names


def test_px4s_rally_points_are_counted_and_the_transfer_closed(monkeypatch):
    rig, told = Rig(), []
    rig.vehicle.rally_points = 2
    monkeypatch.setattr(rig.daemon.estimator, "set_parameters", told.append)
    rig.run(9)
    assert told[-1].values["RALLY_TOTAL"] == 2
    assert [ack.mission_type for ack in rig.sent_of("MISSION_ACK")].count(2) == 1
