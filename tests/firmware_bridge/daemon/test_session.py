"""The daemon against a simulated vehicle, in simulated time."""

import hashlib
import random
import struct
from dataclasses import replace
from itertools import groupby, pairwise

import msgspec
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from edgecast.edge.drone import DroneEstimator, DroneSettings
from edgecast.firmware_bridge.daemon.config import DaemonConfig
from edgecast.firmware_bridge.daemon.saved_state import load_state
from edgecast.firmware_bridge.flights import Feed, read_flight
from edgecast.firmware_bridge.mavlink.signing import Signing, read_key
from edgecast.firmware_bridge.simulation.playback import built_in_mission
from support.curve_model import CurveModel
from support.flight_logs import tlog
from support.mavlink_rig import CONFIG, Rig, cut, heartbeat, packed, position
from support.stored import STORED

KEY = bytes(range(32))
both = pytest.mark.parametrize("autopilot", ["px4", "ardupilot"])


@pytest.fixture(scope="module", params=["px4", "ardupilot"])
def flown(request):
    rig = Rig(request.param, charge=0.3, system=7)
    rig.run(300)
    return rig


def framed(kind, payload):
    body = bytes([len(payload), 0, 0, 0, 1, 1]) + kind.id.to_bytes(3, "little") + payload
    return b"\xfd" + body + struct.pack("<H", mav.x25crc(body + bytes([kind.crc_extra])).crc)


def mission_requests(rig):
    return [message for message in rig.sent_of("MISSION_REQUEST_LIST") if message.mission_type == 0]


def keeps_count(rig, tolerance_wh=0.05):
    last = rig.rows[-1]
    return last.status != "stale" and last.used_wh == pytest.approx(rig.true_wh, abs=tolerance_wh)


def test_it_asks_for_what_it_needs_and_counts_the_energy(flown):
    assert keeps_count(flown) and flown.vehicle.rates_hz["BATTERY_STATUS"] == 5
    assert all(row.return_wh and row.route_wh for row in flown.rows if row.time_s > 30)
    assert max(b.time_s - a.time_s for a, b in pairwise(flown.rows)) <= 1.001


def test_it_never_commands_the_vehicle(flown):
    kinds = {"HEARTBEAT", "NAMED_VALUE_FLOAT", "STATUSTEXT", "COMMAND_LONG"}
    kinds |= {"MISSION_REQUEST_LIST", "MISSION_REQUEST_INT", "MISSION_ACK", "PARAM_REQUEST_READ"}
    assert {message.get_type() for _, message in flown.sent} == kinds
    assert {message.command for message in flown.sent_of("COMMAND_LONG")} == {511, 512}
    assert {message.param1 for message in flown.sent_of("COMMAND_LONG", since_s=30)} <= {mav.MAVLINK_MSG_ID_WIND_COV}
    senders = {(m.get_srcSystem(), m.get_srcComponent(), m.get_msgbuf()[0]) for _, m in flown.sent}
    assert senders == {(7, 191, 0xFD)}
    assert {(beat.type, beat.autopilot) for beat in flown.sent_of("HEARTBEAT")} == {(18, 8)}


def busiest_second_bytes(rig):
    sizes = [
        (time_s, len(m.get_msgbuf())) for time_s, m in rig.sent if not m.get_type().startswith(("MISSION", "PARAM"))
    ]
    return max(
        sum(size for time_s, size in sizes[n : n + 9] if time_s < start_s + 0.99)
        for n, (start_s, _) in enumerate(sizes)
    )


def test_it_publishes_the_rows_within_its_budget(flown):
    assert 100 < busiest_second_bytes(flown) <= 150
    rows = {int(row.time_s * 1000): row for row in flown.rows}
    left = [value for value in flown.sent_of("NAMED_VALUE_FLOAT") if value.name == "EC_LEFT_S"]
    assert len(left) > 80 and left[0].value == -1
    assert all(value.value == pytest.approx(rows[value.time_boot_ms].time_left_s) for value in left[20:])


def test_the_turn_is_announced_at_once_and_stands(flown):
    advice = [advice for advice, _ in groupby(row.advice for row in flown.rows)]
    assert "return" in advice and len(advice) == len(set(advice))
    turn_s = next(row.time_s for row in flown.rows if row.advice == "return")
    time_s, text = next((t, m) for t, m in flown.sent if "turn home now" in getattr(m, "text", ""))
    assert abs(time_s - turn_s) < 2 and text.severity == mav.MAV_SEVERITY_CRITICAL


def test_replaying_a_tlog_of_the_link_gives_the_same_rows(flown, tmp_path):
    (tmp_path / "link.tlog").write_bytes(tlog(flown.downlink))
    feed = Feed(DroneEstimator(CurveModel(), CONFIG.vehicle))
    replayed = [row for event in read_flight(tmp_path / "link.tlog").events() for row in feed.push(event)]
    assert [row for row in replayed if row.time_s > 5] == [row for row in flown.rows if row.time_s > 5]


@both
def test_joining_in_flight_with_no_home_or_mission(autopilot):
    rig = Rig(autopilot)
    home, rig.daemon, rig.vehicle.home, rig.vehicle.items = rig.vehicle.home, None, None, ()
    rig.run(60)
    rig.start_daemon()
    last = rig.run(30)[-1]
    assert last.time_left_s and (last.return_wh, last.route_wh, last.status) == (None, None, "degraded")
    rig.vehicle.home = home
    assert rig.run(60)[-1].return_wh


@both
def test_a_lost_link_goes_stale_and_the_gap_is_bridged(autopilot):
    rig = Rig(autopilot)
    before = rig.run(50)[-1]
    silent = rig.run(20, downlink=cut)
    assert len(silent) >= 19 and {row.status for row in silent[3:]} == {"stale"}
    assert silent[-1].time_left_s == pytest.approx(before.time_left_s - 19, abs=2)
    assert [value.value for value in rig.sent_of("NAMED_VALUE_FLOAT") if value.name == "EC_STATUS"][-1] == 3
    rig.run(5)
    assert keeps_count(rig, 0.25)


@both
def test_after_a_reboot_it_asks_again(autopilot):
    rig = Rig(autopilot)
    rig.run(50)
    rig.vehicle.reboot()
    rig.run(20)
    assert keeps_count(rig, 0.3) and rig.vehicle.rates_hz["BATTERY_STATUS"] == 5
    assert rig.rows[-1].time_s == pytest.approx(rig.time_s, abs=1.5)


def test_rates_that_a_station_lowers_are_restored_and_faster_ones_left():
    rig = Rig()
    rig.run(20)
    rig.vehicle.rates_hz |= {"BATTERY_STATUS": 1, "GLOBAL_POSITION_INT": 50}
    rig.run(12)
    assert (rig.vehicle.rates_hz["BATTERY_STATUS"], rig.vehicle.rates_hz["GLOBAL_POSITION_INT"]) == (5, 50)


@pytest.mark.parametrize("boot_ms", [0, 2**32 - 1])
def test_a_clock_jump_does_not_bend_the_count(boot_ms):
    rig = Rig()
    rig.run(40)
    rig.run(0.2, downlink=lambda data: data + packed(position(boot_ms, 47.397742, 8.545594)))
    rig.run(10)
    assert keeps_count(rig) and rig.rows[-1].time_s == pytest.approx(rig.time_s, abs=1)


def test_garbage_and_another_vehicle_change_nothing():
    noise, other = random.Random(0), Rig("ardupilot", system=2, charge=0.3)
    other.run(50)
    clean, dirty, others = Rig(), Rig(), iter(other.downlink)
    clean.run(50)
    dirty.run(50, downlink=lambda data: noise.randbytes(40) + data + next(others)[1] + noise.randbytes(40))
    assert dirty.rows[-1].used_wh == pytest.approx(clean.rows[-1].used_wh, abs=0.02)
    assert len(dirty.rows) >= len(clean.rows) - 2


@both
def test_nonsense_in_well_formed_messages_does_not_stop_it(autopilot):
    noise, rig = random.Random(2), Rig(autopilot)
    kinds = [mav.mavlink_map[number] for number in (0, 1, 2, 30, 32, 33, 39, 42, 44, 47, 73, 147, 168, 231, 242, 245)]

    def nonsense(data):
        kind = noise.choice(kinds)
        payload = bytes(noise.choice([0, 0, 255, 127, noise.randrange(256)]) for _ in range(kind.unpacker.size))
        return data + framed(kind, payload)

    rig.run(120, downlink=nonsense)
    assert rig.run(20)[-1].status != "stale"


@both
def test_the_mission_is_downloaded_over_a_lossy_link_and_followed_when_it_changes(autopilot):
    rig, loss = Rig(autopilot), random.Random(1)
    whole_wh = rig.run(40, uplink=lambda data: data if loss.random() < 0.7 else b"")[-1].route_wh
    assert whole_wh == pytest.approx(200 * 340 / 3600, rel=0.15)
    items = rig.vehicle.items
    rig.vehicle.items = (*items[:6], items[-1])
    assert rig.run(10)[-1].route_wh < 0.6 * whole_wh
    rig.vehicle.items = ()  # the pilot takes over
    assert rig.run(3)[-1].route_wh is None


def test_an_edit_that_keeps_the_length_is_found():
    def current(mission_id):
        return framed(mav.MAVLink_mission_current_message, struct.pack("<HHBBI", 2, 11, 0, 0, mission_id))

    for announces, within_s in ((True, 6), (False, 66)):
        rig = Rig()
        rig.vehicle.rates_hz["MISSION_CURRENT"] = 1e-9 if announces else 1
        before_wh = rig.run(30, downlink=lambda data: data + current(1) * announces)[-1].route_wh  # noqa: B023
        rig.vehicle.items = [
            replace(item, latitude=item.latitude + 0.01 * (item.seq == 8)) for item in rig.vehicle.items
        ]
        after = rig.run(within_s, downlink=lambda data: data + current(2) * announces)  # noqa: B023
        assert after[-1].route_wh > before_wh + 2


def test_an_edit_that_ardupilot_mentions_is_fetched_at_once():
    rig = Rig("ardupilot")
    before_wh = rig.run(30)[-1].route_wh
    rig.vehicle.items = [replace(item, latitude=item.latitude + 0.01 * (item.seq == 8)) for item in rig.vehicle.items]
    rig.run(0.2, downlink=lambda data: data + packed(mav.MAVLink_statustext_message(6, b"Flight plan received")))
    assert rig.run(8)[-1].route_wh > before_wh + 2


def test_it_can_speak_as_another_component_and_says_when_it_should(caplog):
    mavros = packed(heartbeat(mav.MAV_AUTOPILOT_INVALID, mav.MAV_TYPE_ONBOARD_CONTROLLER), 1, 191)
    rig = Rig(config=DaemonConfig(component_id=192))
    rig.run(3, downlink=lambda data: data + mavros)
    assert {message.get_srcComponent() for _, message in rig.sent} == {192} and "--component-id" not in caplog.text
    Rig().run(3, downlink=lambda data: data + mavros)
    assert "--component-id" in caplog.text


def test_a_download_that_gets_no_answer_is_given_a_rest():
    rig = Rig()
    rig.run(30, uplink=cut)
    assert len(mission_requests(rig)) == 5
    assert rig.run(15)[-1].route_wh


def test_a_given_route_needs_no_download():
    rig = Rig(route=built_in_mission())
    assert rig.run(30)[-1].route_wh and not mission_requests(rig)


def killed_in_flight(tmp_path, down_s=20):
    rig = Rig()
    rig.run(60)
    (tmp_path / "state.json").write_bytes(msgspec.json.encode(rig.daemon.snapshot()))
    rig.daemon = None
    rig.run(down_s)
    return rig, load_state(tmp_path / "state.json")


@pytest.mark.parametrize("boot_id", ["first", "the companion rebooted too"])
def test_a_restart_resumes_the_count_and_bridges_the_gap(tmp_path, boot_id):
    rig, saved = killed_in_flight(tmp_path)
    rig.start_daemon(saved=saved, boot_id=boot_id)
    assert rig.daemon.snapshot() is None
    last = rig.run(10)[-1]
    assert keeps_count(rig, 0.2) and last.return_wh and last.time_s == pytest.approx(rig.time_s, abs=1)


@pytest.mark.parametrize("change", ["reboot", "vehicle", "age", "pack", "damage"])
def test_state_from_elsewhere_is_not_resumed(tmp_path, change):
    rig, saved = killed_in_flight(tmp_path, down_s=1)
    config, edit = CONFIG, msgspec.structs.replace
    if change == "reboot":
        rig.vehicle.reboot()
    elif change == "vehicle":
        saved = edit(saved, system_id=2)
    elif change == "age":
        saved = edit(saved, host=saved.host.later(-3600))
    elif change == "pack":
        config = DaemonConfig(vehicle=DroneSettings(battery_wh=90))
    else:
        path = tmp_path / "state.json"
        path.write_text(path.read_text().replace('"mean":[', '"mean":[1,'))
        saved = load_state(path)
    rig.start_daemon(config, saved=saved)
    assert 0 < rig.run(10)[-1].used_wh < 1 < rig.true_wh


def test_state_of_version_1_resumes():
    rig = Rig()
    rig.daemon = None
    rig.run(70)
    rig.start_daemon(saved=load_state(STORED / "daemon-state-v1/state.json"))
    rig.run(5)
    assert keeps_count(rig, 0.2)


@pytest.mark.parametrize(
    ("content", "words"), [('{"format_version": 2}', "newer"), ('{"format_version": 1, "sys', "damaged")]
)
def test_unreadable_state_is_passed_over_in_a_line(tmp_path, monkeypatch, content, words):
    lines = []
    monkeypatch.setattr(
        "edgecast.firmware_bridge.daemon.saved_state.log.warning", lambda text, *a: lines.append(text % a)
    )
    (tmp_path / "state.json").write_text(content)
    assert load_state(tmp_path / "state.json") is None and words in lines[0]


def test_signing_works_with_no_clock_on_the_companion():
    rig = Rig("ardupilot", signing=Signing(KEY, timestamp=10**13), key=KEY)
    assert rig.run(40)[-1].route_wh and busiest_second_bytes(rig) <= 150
    checker = mav.MAVLink(None)
    checker.signing.secret_key, checker.signing.timestamp = KEY, 10**13
    assert all(checker.decode(message.get_msgbuf()).get_signed() for _, message in rig.sent)


@pytest.mark.parametrize("signing", [None, Signing(bytes(32))], ids=["unsigned", "another key"])
def test_with_a_key_other_frames_are_ignored(signing):
    assert {row.status for row in Rig(signing=signing, key=KEY).run(5)} == {"stale"}


def test_a_repeated_frame_is_refused_and_a_damaged_one_does_no_harm():
    sender, signing = mav.MAVLink(None, 1, 1), Signing(KEY)
    sender.signing.secret_key, sender.signing.sign_outgoing, sender.signing.timestamp = KEY, True, 10**12
    first, second = (bytes(position(0).pack(sender)) for _ in range(2))
    far_future = second[:-7] + b"\xff" + second[-6:]
    assert [signing.accepts(frame) for frame in (first, first, far_future, second)] == [True, False, False, True]


@pytest.mark.parametrize(
    ("text", "key"), [(KEY.hex() + "\n", KEY), ("\ufeffopen sesame\r\n", hashlib.sha256(b"open sesame").digest())]
)
def test_key_files(tmp_path, text, key):
    (tmp_path / "key").write_bytes(text.encode())
    assert read_key(tmp_path / "key") == key
