"""Each field's unit and its value for unknown, and finding frames among other bytes."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.dialects.v20 import ardupilotmega as mav

from edgecast.edge.drone import Sample
from edgecast.firmware_bridge.mavlink.clock import VehicleClock
from edgecast.firmware_bridge.mavlink.decoder import VehicleDecoder
from edgecast.firmware_bridge.mavlink.frames import FrameScanner
from support.mavlink_rig import battery, heartbeat, packed, position

PACK = battery([16000], 1000)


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
