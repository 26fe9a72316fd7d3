"""The exports that pilots have, each as a small log of our own making."""

import csv
import io
import re
from dataclasses import asdict

import pytest

from edgecast.edge.drone.navigation.mission import Home
from edgecast.edge.drone.parameters import Parameters
from edgecast.firmware_bridge.flights import describe_flight, looks_like_flight, read_flight

MOVING = {"latitude": 47.5, "longitude": 8.25, "altitude_m": 30.48}
MOVING |= {"velocity_north_m_s": 4.4704, "velocity_east_m_s": 0, "velocity_up_m_s": -2.2352}
LEANING = {"roll_deg": 2, "pitch_deg": -12, "yaw_deg": 350}
SMART = {"battery_pct": 80, "cell_voltages_v": (4.0, 4.125), "smart_pack": True, "flight_mode": "return"}
LOGS = {
    "airdata": (
        """time(millisecond),latitude,longitude,height_above_takeoff(feet),voltage(v), xSpeed(mph), ySpeed(mph),\
 zSpeed(mph), compass_heading(degrees), pitch(degrees), roll(degrees),battery_percent,voltageCell1,voltageCell2,\
voltageCell3,current(A),flycState
1500,47.5,8.25,100,8.125,10,0,5,350,-12,2,80,4,4.125,0,10.5,Go_Home
""",
        MOVING | LEANING | SMART,
    ),
    "phantomhelp": (
        """OSD.flyTime,OSD.flyTime [s],OSD.latitude,OSD.longitude,OSD.height [ft],OSD.xSpeed [MPH],OSD.ySpeed [MPH],\
OSD.zSpeed [MPH],OSD.pitch,OSD.roll,OSD.yaw,OSD.flycState,BATTERY.chargeLevel,BATTERY.voltage [V],\
BATTERY.cellVoltage1 [V],BATTERY.cellVoltage2 [V],BATTERY.current [A],BATTERY.currentCapacity [mAh],\
BATTERY.fullCapacity [mAh]
0m 1s,1.5,47.5,8.25,100,10,0,5,-12,2,-10,Go Home,80,8.125,4,4.125,10.5,2000,2500
""",
        MOVING | LEANING | SMART | {"used_mah": 500, "capacity_mah": 2500},
    ),
    "dronedeploy": (
        """#Aircraft Battery
Full Charge Volume (mAh),2500
Date/Time (UTC),Elapsed Time (sec),Aircraft Battery Power (%),Aircraft Battery Charge (mAh),\
Aircraft Battery Current (mA),Aircraft Battery Voltage (mV),Aircraft Battery Cell 1 Voltage,\
Aircraft Battery Cell 2 Voltage,Aircraft Latitude (Degrees),Aircraft Longitude (Degrees),\
Aircraft Barometric Altitude (ft),Aircraft Heading (Degrees),Aircraft Vel - X (mph),Aircraft Vel - Y (mph),\
Aircraft Vel - Z (mph),Aircraft Pitch (Degrees),Aircraft Roll (Degrees),Aircraft Flying,Aircraft Flight Mode,\
Home Latitude (Degrees),Home Longitude (Degrees)
05/23/2018 20:50:18,1.500,80,2000,-10500,8125,4000,4125,47.5,8.25,100,-10,10,0,5,-12,2,1,GoHome,47,8
#Flight Recorder Session End
Date/Time (UTC),05/23/2018 20:54:12
Elapsed Time (sec),2.5
""",
        MOVING | LEANING | SMART | {"used_mah": 500, "capacity_mah": 2500, "airborne": True},
    ),
    "edgetx": (
        """Date,Time,RxBt(V),Curr(A),Capa(mAh),Bat%(%),Ptch(rad),FM,VSpd(m/s),GPS,GSpd(kmh),Hdg(°),Alt(m),Alt(m)
2025-04-12,23:59:59.250,8.4,0,0,100,0,ANGL,0,,0,0,400,0
2025-04-13,00:00:00.750,8.125,10.5,500,80,0.2,RTH,-2.2352,47.5 8.25,16.09344,0,430.48,0
""",
        MOVING | {"used_mah": 500, "battery_pct": 80, "flight_mode": "return"},
    ),
    "opentx with frsky": (
        """Date,Time,RxBt(V),VFAS(V),Curr(A),GPS,GSpd(kts),Hdg(@),GAlt(ft)
2025-04-12,12:59:59.000 PM,5.1,8.4,0,,0,0,1300
2025-04-12,12:59:59.500 PM,5.1,8.4,0,,0,0,0
2025-04-12,1:00:00.500 PM,5.1,8.125,10.5,,0,0,100
""",
        {"altitude_m": 30.48},
    ),
    "blackbox": (
        """loopIteration, time (us), vbatLatest (V), amperageLatest (A), BaroAlt (cm), motor[0], motor[1], motor[2]
0, 1000000, 8.400, 0.000, 50, 0, 0, 0
9, 1500000, 8.125, 10.500, 3098, 900, 900, 900
""",
        {"altitude_m": 30.48},
    ),
    "ulog2csv": (
        """timestamp,voltage_v,current_a,discharged_mah,remaining,voltage_cell_v[0],voltage_cell_v[1],cell_count
1500000,8.125,10.5,500,0.8,0.0,0.0,2
""",
        {"used_mah": 500, "battery_pct": 80},
    ),
}


def rewritten(text, cell=str, **dialect):
    stream = io.StringIO()
    csv.writer(stream, **dialect).writerows([cell(one) for one in row] for row in csv.reader(text.splitlines()))
    return stream.getvalue()


SAVES = {
    "as exported": str.encode,
    "for Excel": lambda text: ("sep=,\n" + text).encode("utf-8-sig"),
    "as Unicode text": lambda text: rewritten(text, delimiter="\t").encode("utf-16"),
    "in Germany": lambda text: rewritten(
        text, lambda cell: re.sub(r"(?<=\d)\.(?=\d)", ",", cell), delimiter=";"
    ).encode("cp1252"),
    "with semicolons alone": lambda text: rewritten(text, delimiter=";").encode(),
    "quoted, in capitals": lambda text: rewritten(text, str.upper, quoting=csv.QUOTE_ALL).encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "log").write_bytes(content)
        assert looks_like_flight(tmp_path / "log")
        return read_flight(tmp_path / "log")

    return read


@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize("name", LOGS)
def test_every_field_however_the_file_was_saved(read, name, save):
    text, expected = LOGS[name]
    flight = read(SAVES[save](text))
    *_, last = flight.samples()
    known = {field: value for field, value in asdict(last).items() if value is not None}
    expected = {"time_s": 1.5, "voltage_v": 8.125, "current_a": 10.5} | expected
    assert known == {field: pytest.approx(value) for field, value in expected.items()}
    assert not flight.warnings


@pytest.mark.parametrize(
    ("name", "first"), [("dronedeploy", Home(47, 8)), ("ulog2csv", Parameters("px4", {"BAT1_N_CELLS": 2}))]
)
def test_what_comes_beside_the_samples(read, name, first):
    assert next(read(LOGS[name][0].encode()).events()) == first


def test_a_clock_that_a_spreadsheet_cut_to_minutes_runs_on_past_the_hour(read):
    flight = read(b"Date,Time,RxBt(V),Curr(A)\n4/12/2025,59:59.5,8,2\n4/12/2025,00:01.0,8,2\n")
    assert [sample.time_s for sample in flight.samples()] == [0, 1.5]


def test_real_exports_give_their_energy(real_data):
    folder = real_data / "drone/field"
    cases = csv.DictReader((folder / "expected.csv").read_text().splitlines())
    expected_wh = {case["file"]: float(case["energy_wh"]) for case in cases if case["file"].startswith("format_")}
    found_wh = {name: describe_flight(read_flight(folder / name))["energy_wh"] for name in expected_wh}
    assert len(found_wh) >= 6 and found_wh == pytest.approx(expected_wh, rel=0.01)
