import contextlib
import csv
import gzip
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink import mavutil

from edgecast.edge.drone import Sample
from edgecast.edge.drone.navigation.mission import Home
from edgecast.edge.drone.parameters import Parameters
from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.flights import describe_flight, looks_like_flight, read_flight
from support.flight_logs import dataflash, tlog, ulog
from support.mavlink_rig import battery, heartbeat, packed, position

TOPICS = {
    "battery_status": {"voltage_v": "float", "current_a": "float", "remaining": "float", "connected": "bool"},
    "vehicle_global_position": {"lat": "double", "lon": "double"},
    "vehicle_local_position": dict.fromkeys(("z", "vx", "vy", "vz"), "float")
    | dict.fromkeys(("z_valid", "v_xy_valid", "v_z_valid"), "bool"),
    "vehicle_land_detected": {"landed": "bool"},
    "home_position": {"lat": "double", "lon": "double", "alt": "float", "z": "float", "valid_hpos": "bool"},
    "wind": {"windspeed_north": "float", "windspeed_east": "float"},
}
FORMATS = {
    "BAT": ("QBffB", "TimeUS,Inst,Volt,Curr,RemPct"),
    "POS": ("QLLff", "TimeUS,Lat,Lng,Alt,RelHomeAlt"),
    "XKF1": ("QBfff", "TimeUS,C,VN,VE,VD"),
    "GPS": ("QBBLLfff", "TimeUS,I,Status,Lat,Lng,Spd,GCrs,VZ"),
    "EV": ("QB", "TimeUS,Id"),
    "ORGN": ("QBLLe", "TimeUS,Type,Lat,Lng,Alt"),
}
SECONDS = range(37)  # at 100 W, one watt-hour
STEADY = {
    "ulog": ulog(TOPICS, [(second, "battery_status", 0, 12.5, 8, 0.5, True) for second in SECONDS]),
    "dataflash": dataflash(FORMATS, [("BAT", (9 + second) * 10**6, 0, 12.5, 8, 50) for second in SECONDS]),
    "tlog": tlog(
        (second, b"".join(map(packed, [heartbeat(), battery([12500], 800), position(9000 + 1000 * second)])))
        for second in SECONDS
    ),
}


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "log").write_bytes(content)
        assert looks_like_flight(tmp_path / "log")
        return read_flight(tmp_path / "log")

    return read


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("kind", STEADY)
def test_a_whole_log(read, kind, pack):
    summary = describe_flight(read(pack(STEADY[kind])))
    assert (summary["energy_wh"], summary["duration_s"], summary["warnings"]) == (1.0, 36, [])


@pytest.mark.parametrize("kind", STEADY)
def test_a_cut_off_log_gives_what_it_has(read, kind, capsys):
    whole = list(read(STEADY[kind]).samples())
    flight = read(STEADY[kind][:-5])
    assert list(flight.samples()) == whole[:-1]
    assert "cut off" in flight.warnings[0] and capsys.readouterr().out == ""


@given(st.sampled_from(list(STEADY)), st.floats(0.02, 1), st.binary(max_size=40), st.booleans())
def test_damage_never_crashes_or_turns_time_back(tmp_path_factory, kind, share, noise, ends_there):
    path, whole = tmp_path_factory.getbasetemp() / "damaged", STEADY[kind]
    at = int(share * len(whole))
    path.write_bytes(whole[:at] + noise + (b"" if ends_there else whole[at + len(noise) :]))
    with contextlib.suppress(EdgecastError):
        times_s = [sample.time_s for sample in read_flight(path).samples()]
        assert times_s == sorted(times_s) and times_s[-1] < 200


def test_ulog_fields(read):
    records = [
        (0, "vehicle_land_detected", 0, True),
        (0, "home_position", 0, 47.0, 8.0, 488, 2, True),
        (1, "vehicle_land_detected", 0, False),
        (1, "vehicle_global_position", 0, 47.5, 8.5),
        (1, "vehicle_local_position", 0, -10, 1, 2, -3, True, True, True),
        (1, "wind", 0, 4, 5),
        (1, "battery_status", 0, 16, 10, 0.75, True),
        (1.5, "battery_status", 0, 16, -1, 0.75, True),
        (1.6, "battery_status", 0, 16, 3, 0.75, False),
        (1.7, "battery_status", 1, 12, 1, 0.75, True),
        (2, "vehicle_local_position", 0, 5e10, 1, 2, -3, True, False, True),
        (1e9, "battery_status", 0, 16, 10, 0.75, True),
        (2, "battery_status", 0, 16, 10, math.nan, True),
        (9, "battery_status", 0, 16, 10, -1, True),
    ]
    flight = read(ulog(TOPICS, records))
    home, _, first, diverged, late = flight.events()
    assert home == Home(47, 8, 488)
    assert (first.latitude, first.longitude, first.altitude_m, first.battery_pct, first.airborne) == (
        47.5,
        8.5,
        12,
        75,
        True,
    )
    assert (first.velocity_north_m_s, first.velocity_east_m_s, first.velocity_up_m_s) == (1, 2, 3)
    assert (first.wind_north_m_s, first.wind_east_m_s) == (4, 5)
    assert (diverged.altitude_m, diverged.velocity_east_m_s, diverged.battery_pct) == (None, None, None)
    assert (late.time_s, late.latitude, late.battery_pct) == (9, None, None)
    assert "several batteries" in flight.warnings[0]


def test_ulog_parameters_attitude_mode_and_cells(read):
    topics = {
        "battery_status": {"voltage_v": "float", "current_a": "float", "discharged_mah": "float"}
        | {"capacity": "uint16_t", "voltage_cell_v": "float[4]"},
        "vehicle_attitude": {"q": "float[4]"},
        "vehicle_status": {"nav_state": "uint8_t"},
        "vehicle_global_position": {"lat": "double", "lon": "double", "lat_lon_valid": "bool"},
        "wind": dict.fromkeys(("windspeed_north", "windspeed_east", "variance_north", "variance_east"), "float"),
    }
    half = math.radians(-10)
    records = [
        (1, "vehicle_attitude", 0, math.cos(half), 0, math.sin(half), 0),
        (1, "vehicle_status", 0, 5),
        (1, "vehicle_global_position", 0, 47, 8, False),
        (1, "wind", 0, 3, 3, 25, 25),
        (1, "battery_status", 0, 12, 10, 250, 5000, 4, 4.25, 3.75, 0),
        (2, "vehicle_status", 0, 3),
        ("RTL_RETURN_ALT", 50.0),
        (3, "battery_status", 0, 12, 10, -1, 5000, 0, 0, 0, 0),
    ]
    flight = read(ulog(topics, records, parameters=[("RTL_RETURN_ALT", 30.1), ("BAT1_N_CELLS", 3)]))
    initial, smart, changed, plain = flight.events()
    assert initial == Parameters("px4", {"RTL_RETURN_ALT": 30.1, "BAT1_N_CELLS": 3})
    assert changed.values["RTL_RETURN_ALT"] == 50 and not flight.warnings
    assert (smart.roll_deg, smart.pitch_deg, smart.yaw_deg) == pytest.approx((0, -20, 0), abs=1e-4)
    assert (smart.flight_mode, smart.latitude, smart.wind_east_m_s) == ("return", None, None)
    assert (smart.cell_voltages_v, smart.used_mah, smart.capacity_mah) == ((4, 4.25, 3.75), 250, 5000)
    assert (plain.flight_mode, plain.pitch_deg) == ("mission", None)
    assert (plain.cell_voltages_v, plain.used_mah, plain.capacity_mah) == (None, None, None)


MORE_FORMATS = {
    "BAT": ("QBfff", "TimeUS,Inst,Volt,Curr,CurrTot"),
    "BCL": ("QB" + "H" * 12, "TimeUS,Instance," + ",".join(f"V{cell}" for cell in range(1, 13))),
    "BCL2": ("QBHH", "TimeUS,Instance,V13,V14"),
    "PARM": ("QNf", "TimeUS,Name,Value"),
    "MODE": ("QMB", "TimeUS,Mode,ModeNum"),
    "ATT": ("QccC", "TimeUS,Roll,Pitch,Yaw"),
    "XKF2": ("QBcc", "TimeUS,C,VWN,VWE"),
    "MSG": ("QZ", "TimeUS,Message"),
}
AS_TEXT = """FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns
FMT, 1, 24, BAT, QBfff, TimeUS,Inst,Volt,Curr,CurrTot
FMT, 2, 31, PARM, QNf, TimeUS,Name,Value
FMT, 3, 13, MODE, QMB, TimeUS,Mode,ModeNum
FMT, 4, 17, ATT, QccC, TimeUS,Roll,Pitch,Yaw
FMT, 5, 75, MSG, QZ, TimeUS,Message
MSG, 0, Frame: QUAD, "X
PARM, 0, RTL_ALT, 4000
MODE, 0, RTL, 6
ATT, 0, 1.5, -20, 270
BAT, 0, 0, 56, NaN, NaN
BAT, 500000, 0, 56, 10.5, 75
"""
AS_BINARY = [("PARM", 0, b"RTL_ALT", 4000), ("MODE", 0, 6, 6), ("ATT", 0, 150, -2000, 27000)]
AS_BINARY += [("BAT", 500_000, 0, 56, 10.5, 75)]


@pytest.mark.parametrize(
    "content",
    [
        dataflash(MORE_FORMATS, AS_BINARY),
        AS_TEXT.encode(),
        gzip.compress(AS_TEXT.replace("\n", "\r\n").encode("utf-16")),
        ("ArduCopter\n\n" + AS_TEXT.replace(",", ";").replace(".", ",").replace("\n", ";;\n")).encode(),
    ],
    ids=["binary", "text", "windows", "spreadsheet"],
)
def test_dataflash_parameters_attitude_and_mode(read, content):
    flight = read(content)
    leaning = {"roll_deg": 1.5, "pitch_deg": -20, "yaw_deg": 270}
    assert list(flight.events()) == [
        Parameters("ardupilot", {"RTL_ALT": 4000}),
        Sample(0.5, 56, 10.5, used_mah=75, flight_mode="return", **leaning),
    ]
    assert not flight.warnings


def test_text_dataflash_that_stops_in_mid_line(read):
    flight = read(AS_TEXT.encode() + b"BAT, 600000, 0, 5")
    assert len(list(flight.samples())) == 1 and "cut off" in flight.warnings[0]


def test_dataflash_cells_count_only_when_all_are_there(read):
    twelve, pack = ("BCL", 0, 0, *[4001] * 12), ("BAT", 0, 0, 56, 10, 0)
    short, whole = read(dataflash(MORE_FORMATS, [twelve, pack, twelve, ("BCL2", 0, 0, 4001, 4001), pack])).samples()
    assert (short.cell_voltages_v, whole.cell_voltages_v) == (None, (4.0,) * 14)


@pytest.mark.parametrize(("drag", "east_m_s"), [(0.0, None), (0.2, 3)])
def test_ardupilots_wind_counts_only_if_it_is_set_up_to_measure_any(read, drag, east_m_s):
    records = [("PARM", 0, b"EK3_DRAG_BCOEF_X", 0), ("PARM", 0, b"EK3_DRAG_MCOEF", drag), ("XKF2", 0, 0, 0, 300)]
    (sample,) = read(dataflash(MORE_FORMATS, [*records, ("BAT", 0, 0, 16, 10, 0)])).samples()
    assert sample.wind_east_m_s == east_m_s


@pytest.mark.parametrize(
    "content",
    [
        dataflash(MORE_FORMATS, [("MSG", 0, b"ArduPlane V4.5.7"), ("BAT", 0, 0, 16, 10, 0)]),
        dataflash(MORE_FORMATS, [("PARM", 0, b"AIRSPEED_MIN", 9), ("BAT", 0, 0, 16, 10, 0)]),
        (AS_TEXT + "MSG, 600000, ArduPlane V4.5.7\n").encode(),
        ulog(TOPICS, [(0, "battery_status", 0, 16, 8, 0.5, True)], parameters=[("MAV_TYPE", 22)]),
        tlog([(0, b"".join(map(packed, [heartbeat(kind=1), battery([12500], 800), position(9000)])))]),
        b"Date,Time,RxBt(V),Curr(A),FM\n2025-04-12,13:00:00.000,8,2,MANU\n",
        b"loopIteration, time (us), vbat (V), amperage (A), motor[0], servo[0]\n0, 0, 8.1, 2, 1400, 1500\n",
    ],
    ids=["dataflash", "a maker's build", "text", "ulog", "tlog", "edgetx", "blackbox"],
)
def test_wings_get_their_warning_in_every_format(read, content):
    assert ["wings" in warning for warning in describe_flight(read(content))["warnings"]] == [True]


def test_a_start_byte_in_the_last_timestamp_is_no_cut(read):
    last_s = (0x00060A241BB2FEC8 - 1_700_000_000 * 10**6) / 1e6
    content = tlog([(last_s - 1, packed(heartbeat()) + packed(battery([12500], 800))), (last_s, packed(position(9)))])
    assert b"\xfe" in content[-len(packed(position(9))) - 8 : -len(packed(position(9)))]
    summary = describe_flight(read(content))
    assert (summary["samples"], summary["warnings"]) == (1, [])


def test_dataflash_fields(read):
    records = [
        ("ORGN", 5_000_000, 0, 100_000_000, 100_000_000, 0),
        ("ORGN", 5_000_000, 1, 470_000_000, 80_000_000, 48800),
        ("GPS", 5_000_000, 0, 3, 471_000_000, 81_000_000, 5, 90, 1),
        ("BAT", 5_000_000, 0, 16, 1, 90),
        ("EV", 6_000_000, 28),
        ("POS", 6_000_000, 475_000_000, 85_000_000, 500, 12),
        ("XKF1", 6_000_000, 0, 1, 2, -3),
        ("XKF1", 6_000_000, 1, 9, 9, 9),
        ("GPS", 6_000_000, 0, 3, 471_000_000, 81_000_000, 5, 90, 1),
        ("BAT", 6_000_000, 1, 12, 1, 90),
        ("BAT", 6_500_000, 0, 15, 10, 80),
    ]
    home, _, by_gps, by_ekf = read(dataflash(FORMATS, records)).events()
    assert (home.latitude, home.longitude, home.altitude_amsl_m) == pytest.approx((47, 8, 488))
    assert (by_gps.latitude, by_gps.velocity_east_m_s, by_gps.velocity_up_m_s) == pytest.approx((47.1, 5, -1))
    assert (by_ekf.time_s, by_ekf.power_w, by_ekf.latitude, by_ekf.altitude_m) == pytest.approx((1.5, 150, 47.5, 12))
    assert (by_ekf.velocity_north_m_s, by_ekf.velocity_up_m_s, by_ekf.battery_pct, by_ekf.airborne) == (1, 3, 80, True)


@pytest.mark.parametrize(("codes", "volts", "amps"), [("Ihh", 1650, 1025), ("Icc", 1650, 1025), ("Iff", 16.5, 10.25)])
def test_old_dataflash_currents(read, codes, volts, amps):
    log = dataflash({"CURR": (codes, "TimeMS,Volt,Curr")}, [("CURR", 900, volts, amps), ("CURR", 1000, volts, amps)])
    _, sample = read(log + b"\xff" * 300).samples()
    assert (sample.time_s, sample.voltage_v, sample.current_a) == pytest.approx((0.1, 16.5, 10.25))


def test_what_an_older_flight_left_in_flash_is_skipped(read):
    records = [("BAT", second * 10**6, 0, 16, 1, 50) for second in (500, 501, 502, 20, 21, 22)]
    flight = read(dataflash(FORMATS, records))
    assert len(list(flight.samples())) == 3 and "another log" in flight.warnings[0]


@pytest.mark.parametrize("jump_s", [-3600, 86400 * 365])
def test_a_jump_of_the_ground_stations_clock_changes_nothing(read, jump_s):
    timed = [
        (
            second + jump_s * (second > 9),
            b"".join(map(packed, [heartbeat(), battery([12500], 800), position(1000 * second)])),
        )
        for second in SECONDS
    ]
    assert describe_flight(read(tlog(timed)))["duration_s"] == 36


@pytest.mark.parametrize("log", [ulog(TOPICS, []), dataflash(FORMATS, []), tlog([(0, packed(heartbeat()))])])
def test_a_log_with_no_battery_is_refused(read, log):
    with pytest.raises(EdgecastError, match="power module"):
        describe_flight(read(log))


REAL_WH = {f"px4_log_{n}.ulg": wh for n, wh in {24: 1.12, 25: 1.49, 27: 3.55, 59: 0.99, 81: 0.10, 82: 3.24}.items()}
REAL_WH |= {"arducopter.tlog": 20.8, "arducopter_3.3.bin": 11.2, "dji_air2s_airdata.csv.gz": 30.1}


@pytest.mark.parametrize("name", REAL_WH)
def test_real_energy(real_data, name):
    summary = describe_flight(read_flight(real_data / "drone/logs" / name))
    assert summary["energy_wh"] == pytest.approx(REAL_WH[name], rel=0.01)


@pytest.mark.parametrize(
    ("name", "statuses"), [("px4_log_81.ulg", {"warming_up"}), ("px4_log_59.ulg", {"warming_up", "degraded"})]
)
def test_real_logs_that_cannot_be_trusted_say_so(real_data, cli, name, statuses):
    rows = list(csv.DictReader(cli("replay", real_data / "drone/logs" / name).out.splitlines()))
    assert {row["status"] for row in rows} == statuses and not any(row["return_wh"] for row in rows)


def test_real_dataflash_agrees_with_pymavlink(real_data):
    path = real_data / "drone/logs/arducopter_3.3.bin"
    theirs = mavutil.mavlink_connection(str(path))
    for sample in read_flight(path).samples():
        record = theirs.recv_match(type="CURR")
        assert (sample.voltage_v, sample.current_a) == pytest.approx((record.Volt / 100, record.Curr / 100))
    assert theirs.recv_match(type="CURR") is None
