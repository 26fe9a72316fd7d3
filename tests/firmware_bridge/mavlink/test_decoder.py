"""Each field's unit and its value for unknown, and finding frames among other bytes."""

import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.dialects.v20 import ardupilotmega as mav

from edgecast.edge.drone import Sample
from edgecast.edge.drone.navigation.mission import Mission
from edgecast.firmware_bridge.mavlink.clock import VehicleClock
from edgecast.firmware_bridge.mavlink.decoder import VehicleDecoder
from edgecast.firmware_bridge.mavlink.frames import FrameScanner
from support.mavlink_rig import battery, heartbeat, packed, position

PACK = battery([16000], 1000)
ARDUPILOT, PX4 = mav.MAV_AUTOPILOT_ARDUPILOTMEGA, mav.MAV_AUTOPILOT_PX4


class Listener:
    def __init__(self, first=heartbeat(), **options):
        self.warnings, self.time_s = [], 0.0
        self.decoder = VehicleDecoder(self.warnings.append, **options)
        self.hear(first)

    def hear(self, *messages):
        data = b"".join(message if isinstance(message, bytes) else packed(message) for message in messages)
        return [event for frame in FrameScanner().feed(data) for event in self.decoder.push(frame, self.time_s)]

    def sample(self, *messages, **place):
        """The sample that these messages and the next position give, if any."""
        self.time_s += 0.2
        events = self.hear(*messages, position(round(self.time_s * 1000), **place))
        return next((event for event in events if isinstance(event, Sample)), None)


def system_status(millivolts, centiamps, percent=50):
    return mav.MAVLink_sys_status_message(0, 0, 0, 0, millivolts, centiamps, percent, 0, 0, 0, 0, 0, 0)


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (battery([4000, 4010, 4020], 1234), (12.03, 12.34, 50)),
        (battery([65534, 10466], 100), (76.0, 1, 50)),
        (battery([4000] * 10, 100, extra=(4000, 4000, 0, 0)), (48.0, 1, 50)),
        (battery([4000] * 10, 100, extra=(4000, 4000, 65535, 65535)), (48.0, 1, 50)),
        (battery([16000], 100, percent=-1), (16, 1, None)),
        (battery([16000], -2), (16, -0.02, 50)),
        (battery([], 100), None),
        (battery([16000], -1), None),
        (battery([16000], -100), None),
        (battery([16000], 100, function=4), None),
        (system_status(16000, 250), (16, 2.5, 50)),
        (system_status(16000, 250, percent=-1), (16, 2.5, None)),
        (system_status(65535, 250), None),
        (system_status(16000, -1), None),
        (system_status(0, 0), None),
    ],
)
def test_battery_units_and_unknowns(message, expected):
    """`battery` leaves consumed charge, consumed energy and time remaining unknown, and `position` the heading."""
    sample = Listener().sample(message)
    assert (sample and (sample.voltage_v, sample.current_a, sample.battery_pct)) == expected


def test_a_missing_current_sensor_is_named():
    listener = Listener()
    listener.sample(battery([16000], -1))
    assert "no current" in listener.warnings[0]


def test_system_status_stands_in_only_while_battery_status_is_silent():
    listener = Listener()
    assert listener.sample(PACK, system_status(12000, 100)).voltage_v == 16
    later = [listener.sample(system_status(12000, 100)) for _ in range(60)]
    assert later[10] is None and later[-1].voltage_v == 12


def test_position_units_and_no_fix():
    listener = Listener()
    sample = listener.sample(PACK, latitude=-35.5, longitude=149.25, height_mm=12500, velocity=(100, 200, 300))
    assert (sample.latitude, sample.longitude, sample.altitude_m) == (-35.5, 149.25, 12.5)
    assert (sample.velocity_north_m_s, sample.velocity_east_m_s, sample.velocity_up_m_s) == (1, 2, -3)
    assert listener.sample(PACK, latitude=0, longitude=0).latitude is None


@pytest.mark.parametrize(
    ("message", "east"),
    [
        (mav.MAVLink_wind_message(270, 5, 0), 5),
        (mav.MAVLink_wind_cov_message(0, 0, 5, 0, 0, 0, 0, 0, 0), 5),
        (mav.MAVLink_wind_message(0, 0, 0), None),
        (mav.MAVLink_wind_cov_message(0, 0, 5, 0, 50, 0, 0, 0, 0), None),
        (mav.MAVLink_wind_message(math.inf, 5, 0), None),
        (mav.MAVLink_wind_cov_message(0, *[math.nan] * 8), None),
    ],
)
def test_a_west_wind_blows_east_in_both_dialects(message, east):
    assert Listener().sample(message, PACK).wind_east_m_s == pytest.approx(east)


@pytest.mark.parametrize(
    ("messages", "airborne"),
    [
        ([heartbeat(armed=False)], False),
        ([heartbeat()], None),
        ([heartbeat(mav.MAV_AUTOPILOT_ARDUPILOTMEGA, state=mav.MAV_STATE_ACTIVE)], True),
        ([heartbeat(mav.MAV_AUTOPILOT_ARDUPILOTMEGA, state=mav.MAV_STATE_CRITICAL)], None),
        ([mav.MAVLink_extended_sys_state_message(0, 4), heartbeat()], True),
        ([mav.MAVLink_extended_sys_state_message(0, 1)], False),
        ([mav.MAVLink_extended_sys_state_message(0, 0)], None),
    ],
)
def test_airborne(messages, airborne):
    assert Listener().sample(*messages, PACK).airborne is airborne


ROTATION = [battery([12000], 100, 1), battery([16000], 1000, 0), battery([14000], 1100, 2)] * 4


def test_several_batteries_are_not_added_unasked():
    listener = Listener()
    assert {sample.power_w for sample in map(listener.sample, ROTATION) if sample} == {160}
    assert "several batteries" in listener.warnings[0]


def test_named_batteries_are_in_parallel_and_all_needed():
    listener = Listener(battery_ids=[0, 1])
    powers_w = [sample.power_w for sample in map(listener.sample, ROTATION) if sample]
    assert powers_w == pytest.approx([172] * 7)
    assert [listener.sample(PACK) for _ in range(60)][-1] is None


def test_a_lone_battery_need_not_have_id_0():
    listener = Listener()
    assert [listener.sample(battery([16000], 100, 1)) for _ in range(3)][-1].voltage_v == 16


def test_stations_and_other_vehicles_are_ignored():
    listener = Listener(first=packed(heartbeat(mav.MAV_AUTOPILOT_INVALID, mav.MAV_TYPE_GCS), 255, 190))
    listener.hear(heartbeat(), packed(heartbeat(), 2))
    assert listener.sample(PACK, packed(battery([9000], 5), 2), packed(battery([9000], 5), 1, 154)).power_w == 160
    assert listener.warnings == ["several vehicles are on the link: following system 1"]
    chosen = Listener(system_id=2)
    chosen.hear(packed(heartbeat(), 2))
    assert chosen.decoder.address == (2, 1)


@pytest.mark.parametrize(
    ("autopilot", "kind", "component"),
    [(ARDUPILOT, mav.MAV_TYPE_GIMBAL, 154), (0, 0, 100), (PX4, mav.MAV_TYPE_QUADROTOR, 191), (ARDUPILOT, 5, 1)],
    ids=["gimbal", "camera", "companion", "antenna tracker"],
)
def test_a_peripheral_is_not_taken_for_the_autopilot(autopilot, kind, component):
    listener = Listener(first=packed(heartbeat(autopilot, kind), 1, component))
    assert listener.decoder.address is None
    listener.hear(heartbeat())
    assert listener.sample(PACK).power_w == 160


@pytest.mark.parametrize("ground_mm", [500_000, 7_000], ids=["above the sea", "above the origin"])
def test_px4s_height_with_no_home_counts_from_the_ground(ground_mm):
    listener = Listener(first=heartbeat(armed=False))
    listener.sample(PACK, height_mm=ground_mm)
    assert listener.sample(heartbeat(), PACK, height_mm=ground_mm + 12_000).altitude_m == 12


def test_px4s_height_above_the_sea_is_unknown_when_joined_in_the_air():
    assert Listener().sample(PACK, height_mm=500_000).altitude_m is None


@pytest.mark.parametrize("vz_cm_s", [-200, 200], ids=["today", "old ArduCopter"])
def test_a_climb_is_a_climb_whichever_way_vz_counts(vz_cm_s):
    listener = Listener(first=heartbeat(ARDUPILOT))
    samples = [listener.sample(PACK, height_mm=400 * step, velocity=(0, 0, vz_cm_s)) for step in range(8)]
    assert samples[-1].velocity_up_m_s == 2


def test_attitude_is_in_degrees_and_soon_too_old():
    listener = Listener()
    sample = listener.sample(mav.MAVLink_attitude_message(100, 0.1, -0.2, -math.pi / 2, 0, 0, 0), PACK)
    assert (sample.roll_deg, sample.pitch_deg, sample.yaw_deg) == pytest.approx((5.73, -11.46, 270), abs=0.01)
    assert [listener.sample(PACK) for _ in range(10)][-1].roll_deg is None


@pytest.mark.parametrize(
    ("autopilot", "modes"),
    [(ARDUPILOT, (3, 6, 9, 5)), (PX4, (0x04040000, 0x05040000, 0x06040000, 0x03040000))],
)
def test_flight_modes(autopilot, modes):
    heard = [Listener().sample(heartbeat(autopilot, mode=mode), PACK).flight_mode for mode in modes]
    assert heard == ["mission", "return", "land", "other"]


@pytest.mark.parametrize(("slots", "cells"), [([4000, 4100], (4.0, 4.1)), ([16000], None), ([65534, 3000], None)])
def test_slots_are_cells_only_when_they_look_it(slots, cells):
    assert Listener().sample(battery(slots, 100)).cell_voltages_v == cells


def parameters_heard(listener, *messages):
    listener.time_s += 2
    return listener.hear(*messages, position(round(listener.time_s * 1000)))[0].values


@pytest.mark.parametrize(("autopilot", "six"), [(ARDUPILOT, 6.0), (PX4, *struct.unpack("<f", struct.pack("<i", 6)))])
def test_an_integer_parameter_in_each_autopilots_encoding(autopilot, six):
    value = mav.MAVLink_param_value_message(b"SIXTEEN_LETTERS_", six, mav.MAV_PARAM_TYPE_INT32, 1, 0)
    assert parameters_heard(Listener(first=heartbeat(autopilot)), value, PACK) == {"SIXTEEN_LETTERS_": 6}


@pytest.mark.parametrize(
    ("battery_ids", "expected"),
    [([1], {"BATT_CAPACITY": 8000}), ([0, 1], {"BATT_CAPACITY": 13000, "BATT_LOW_VOLT": 14})],
)
def test_the_parameters_of_the_batteries_in_use_stand_for_the_firsts(battery_ids, expected):
    stated = {b"BATT_CAPACITY": 5000, b"BATT_LOW_VOLT": 14, b"BATT2_CAPACITY": 8000}
    values = [mav.MAVLink_param_value_message(name, value, 9, 3, 0) for name, value in stated.items()]
    listener = Listener(first=heartbeat(ARDUPILOT), battery_ids=battery_ids)
    assert parameters_heard(listener, *values, PACK, battery([16000], 9, 1)) == expected | {"BATT2_CAPACITY": 8000}


def test_an_overheard_upload_counts_once_it_is_accepted():
    def upload(opening, command, x):
        item = mav.MAVLink_mission_item_int_message(1, 1, 0, 3, command, 0, 1, 0, 0, 0, 0, x, 0, 30)
        assert not listener.hear(packed(opening, 255, 190), packed(item, 255, 190))
        events = listener.hear(mav.MAVLink_mission_ack_message(255, 190, mav.MAV_MISSION_ACCEPTED))
        return [(item.command, item.latitude) for event in events if isinstance(event, Mission) for item in event.items]

    listener = Listener(first=heartbeat(mode=0x04040000))
    assert upload(mav.MAVLink_mission_count_message(1, 1, 1), 16, 470_000_000) == [(16, 47)]
    assert upload(mav.MAVLink_mission_write_partial_list_message(1, 1, 0, 0), 42703, 2) == [(42703, 2)]


def test_a_vehicle_that_sends_no_time_is_timed_by_arrival():
    listener, times_s = Listener(), []
    for listener.time_s in (1.0, 2.0, 3.0):
        times_s += [sample.time_s for sample in listener.hear(PACK) if isinstance(sample, Sample)]
    assert times_s == [2, 3]


@pytest.mark.parametrize(
    ("boot_s", "arrival_s", "step_s"),
    [(100.2, 13, 0.2), (101, 10.01, 1), (130, 40, 30), (4, 28.8, 19), (9e5, 11, 1), (99.9, 10.1, 0)],
    ids=["late", "fast simulator", "lost link", "reboot", "leap", "out of order"],
)
def test_clock_steps(boot_s, arrival_s, step_s):
    clock = VehicleClock()
    clock.stamp(100, 10)
    clock.stamp(boot_s, arrival_s)
    assert clock.time_s == pytest.approx(10 + step_s)


def test_a_paused_simulator_catches_up_with_the_rows():
    clock = VehicleClock()
    clock.stamp(100, 0)
    clock.free_running(60)
    clock.stamp(100.2, 60)
    assert clock.time_s == 60


noise = st.lists(
    st.sampled_from([b"\xfd", b"\xfe", b"\x00", b"\xff", packed(PACK)[:20]]) | st.binary(max_size=9), max_size=6
)


@given(st.lists(noise.map(b"".join), min_size=3, max_size=3), st.integers(1, 90))
def test_garbage_and_chunking_cost_no_frame(garbage, size):
    frames = [packed(PACK), packed(heartbeat(), force_mavlink1=True), packed(position(5))]
    data = b"".join(junk + frame for junk, frame in zip(garbage, frames, strict=True)) + bytes(280)
    scanner = FrameScanner()
    assert [frame.data for at in range(0, len(data), size) for frame in scanner.feed(data[at : at + size])] == frames
