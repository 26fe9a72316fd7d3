import gzip
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgecast.edge.drone import Sample
from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.flights import describe_flight, looks_like_flight, read_flight, write_flight_csv

OWN = "time_s,voltage_v,current_a\n"
PLAIN = OWN + "0,16.5,10.25\n0.5,16.25,12.5\n2,16.0,9.75\n"
MAPPING = """
time = { column = "Clock", unit = "ms" }
voltage = { column = "Pack", unit = "mV" }
current = { column = "Load", unit = "cA", scale = -1 }
"""


@pytest.fixture
def read(tmp_path):
    def read(content, mapping=None):
        path = tmp_path / "flight.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        (tmp_path / "map.toml").write_text(mapping or "")
        return read_flight(path, tmp_path / "map.toml" if mapping else None)

    return read


def test_energy_holds_each_power_over_the_step_before_it(read):
    summary = describe_flight(read(PLAIN))
    assert summary["energy_wh"] == pytest.approx((16.25 * 12.5 * 0.5 + 16 * 9.75 * 1.5) / 3600, abs=1e-6)
    assert (summary["samples"], summary["longest_gap_s"], summary["warnings"]) == (3, 1.5, [])


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(PLAIN.encode()),
        PLAIN.encode("utf-16"),
        "\ufeff" + PLAIN.replace("\n", "\r\n"),
        PLAIN.replace(",", ";").replace(".", ","),
        "Flight of 3 May\n\n" + PLAIN.upper(),
        PLAIN.replace(OWN, "Time S,Voltage V,Current A\n"),
        PLAIN.replace(OWN, OWN + "(s),(V),(A)\n"),
        PLAIN.rstrip(),
        PLAIN + "3,,\n4,n/a,1\n5,0,0\n",
    ],
    ids=[
        "gzip",
        "utf-16",
        "windows",
        "decimal commas",
        "title",
        "words",
        "units",
        "no last newline",
        "rows with no reading",
    ],
)
def test_resaved_forms_read_alike(read, content):
    expected = list(read(PLAIN).samples())
    flight = read(content)
    assert list(flight.samples()) == expected and not flight.warnings


maybe = st.none() | st.floats(-80, 80).filter(lambda number: abs(number) > 1e-3).map(lambda number: round(number, 7))


@given(st.lists(st.tuples(st.integers(1, 5000), maybe, maybe, st.none() | st.booleans()), min_size=1, max_size=6))
def test_written_samples_read_back(tmp_path_factory, rows):
    path, samples, time_ms = tmp_path_factory.getbasetemp() / "written.csv", [], 0
    for step_ms, degrees, height_m, airborne in rows:
        time_ms += step_ms
        place = {"latitude": degrees, "longitude": degrees, "altitude_m": height_m}
        leaning = {"roll_deg": degrees, "pitch_deg": degrees, "yaw_deg": degrees and abs(degrees)}
        pack = {"cell_voltages_v": (3.9, 3.8, 3.9, 3.9), "used_mah": 0, "smart_pack": True} if airborne else {}
        mode = "return" if airborne else None
        samples.append(
            Sample(time_ms / 1000, 15.5, 7.25, airborne=airborne, flight_mode=mode, **place | leaning | pack)
        )
    write_flight_csv(path, samples)
    assert list(read_flight(path).samples()) == samples


def test_cmu_velocity_is_turned_from_the_body_frame(read):
    half = math.sqrt(0.5)  # a quarter turn to the left: forward is north
    header = "time,wind_speed,battery_voltage,battery_current,position_x,position_y,position_z,"
    header += "orientation_x,orientation_y,orientation_z,orientation_w,velocity_x,velocity_y,velocity_z\n"
    rows = "0,1,24,0,0,0,0,0,0,0,1,0,0,0\n1,1,24,0,-79,40,270,0,0,0,1,0,0,0\n"
    rows += f"2,6,23,20,-79,40,295,0,0,{half},{half},5,1,2\n"
    unfixed, _, flying = read(header + rows).samples()
    assert (unfixed.latitude, unfixed.altitude_m) == (None, None)
    assert (flying.latitude, flying.longitude, flying.altitude_m, flying.airspeed_m_s) == (40, -79, 25, 6)
    assert (flying.velocity_east_m_s, flying.velocity_north_m_s, flying.velocity_up_m_s) == pytest.approx((-1, 5, 2))


def test_ros_attitude_becomes_roll_pitch_and_heading(read):
    """Facing east, which is ROS's yaw of 0, and turned 20 degrees about the left wing: nose down."""
    header = "time,battery_voltage,battery_current,real_lat,real_long,o_x,o_y,o_z,o_w\n"
    (sample,) = read(header + f"0,16,9,34,108,0,{math.sin(math.pi / 18)},0,{math.cos(math.pi / 18)}\n").samples()
    assert (sample.roll_deg, sample.pitch_deg, sample.yaw_deg) == pytest.approx((0, -20, 90))


def test_amovfly(read):
    header = ",time,wind_speed,battery_voltage,battery_current,battery_remain,gps_z,real_lat,real_long,v_x,v_y,v_z\n"
    _, sample = read(header + "0,0,1,16,0,1,0.5,34,108,0,0,0\n1,0.2,,15,9,0.75,10.5,34,108,1,2,3\n").samples()
    velocity = {"velocity_east_m_s": 1, "velocity_north_m_s": 2, "velocity_up_m_s": 3}
    assert sample == Sample(0.2, 15, 9, latitude=34, longitude=108, altitude_m=10, battery_pct=75, **velocity)


@pytest.mark.parametrize(
    ("length", "speed", "metres", "m_s"), [("feet", "mph", 30.48, 4.4704), ("meters", "m/s", 100, 10)]
)
def test_airdata_in_either_units(read, length, speed, metres, m_s):
    header = f"time(millisecond),latitude,longitude,height_above_takeoff({length}),voltage(v), xSpeed({speed}),"
    header += f" zSpeed({speed}),current(A),message\n"
    (sample,) = read(header + "0,0,0,0,0,0,0,0,\n1500,0,0,100,12,10,10,8,Hello\n").samples()
    assert (sample.time_s, sample.latitude) == (1.5, None)
    assert (sample.altitude_m, sample.velocity_north_m_s, sample.velocity_up_m_s) == pytest.approx((metres, m_s, -m_s))


def test_mapping_converts_units(read):
    mapping = MAPPING + 'altitude_above_sea = { column = "Alt", unit = "ft" }'
    _, sample = read("Clock,Pack,Load,Alt\n0,16800,0,1000\n250,15000,-1250,1100\n", mapping).samples()
    assert (sample.time_s, sample.voltage_v, sample.current_a, sample.altitude_m) == pytest.approx(
        (0.25, 15, 12.5, 30.48)
    )


def test_dated_rows_count_from_the_first(read):
    rows = "2024-10-27T02:59:59.5+02:00,16000,-1\n2024-10-27 02:00:01+0100,16000,-1\n2024-10-27T01:00:02.25Z,16000,-1\n"
    flight = read("Clock,Pack,Load\n" + rows, MAPPING.replace('"ms"', '"iso8601"'))
    assert [sample.time_s for sample in flight.samples()] == [0, 1.5, 2.75]


def test_sensors_on_rows_of_their_own_are_joined_from_the_past(read):
    samples = list(read("time_s,voltage_v,current_a,altitude_m\n0,,,5\n1,16,2,\n2,,,7\n20,16,2,\n").samples())
    assert [(sample.time_s, sample.altitude_m) for sample in samples] == [(1, 5), (20, None)]


@pytest.mark.parametrize(
    ("content", "mapping", "message"),
    [
        ("", None, "is empty"),
        ("a,b\n1,2\n", None, "known layout.*--mapping"),
        ("time_s,voltage_v\n1,16\n", None, "no column `current_a`"),
        ("time_s,voltage_v,current_a,current_a\n1,16,1,2\n", None, "two columns"),
        (OWN, None, "no row with"),
        (PLAIN + "-9,16,1\n", None, "line 5: time runs backwards"),
        (OWN + "0.4,16,1\n0.2,16,1\n0,16,1\n", None, "line 4: time runs backwards"),
        (PLAIN + "3,16,lots\n", None, "line 5: in `current_a`, 'lots'"),
        (OWN + "0,16800,1\n", None, "16800 V"),
        ("time_s,voltage_v,current_a,latitude,longitude\n0,16,1,108,34\n", None, "line 2: latitude 108"),
        ("H Product:Blackbox flight data recorder\n", None, "blackbox_decode"),
        (PLAIN, MAPPING, "no column `Clock`"),
        (PLAIN, MAPPING.replace('"mV"', '"kV"'), "cannot be in 'kV'"),
        (PLAIN, MAPPING.replace("voltage", "volts"), "unknown quantity `volts`"),
        (PLAIN, 'time = "Clock"', "write time = "),
        (PLAIN, 'time = { column = "Clock", unit = "s" }', "which column is `voltage`"),
        (PLAIN, "format_version = 2\n" + MAPPING, "newer"),
    ],
)
def test_refusals(read, content, mapping, message):
    with pytest.raises(EdgecastError, match=message):
        list(read(content, mapping).samples())


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (PLAIN + "2.5,1", "cut off"),
        (PLAIN + "2.5,1\0\0\0", "cut off"),
        (PLAIN + "1.9,16,1\n", "steps back"),
        (OWN + "0,16,-10\n1,16,-10\n2,16,-10\n", "mostly negative"),
        (OWN + "0,16,1\n200,16,1\n400,16,1\n", "unit of time"),
    ],
)
def test_warnings(read, content, warning):
    summary = describe_flight(read(content))
    assert summary["samples"] == 3 and warning in summary["warnings"][0]


def test_a_cut_off_archive_gives_what_it_has(read):
    whole = gzip.compress((OWN + "".join(f"{second},16.123456789,10.123456789\n" for second in range(20_000))).encode())
    summary = describe_flight(read(whole[: len(whole) * 3 // 4]))
    assert 12_000 < summary["samples"] < 16_000 and "cut off" in summary["warnings"][0]


def test_only_flights_look_like_flights(tmp_path):
    files = {
        "flight": PLAIN,
        "meter": "time,kwh\n2024-01-01 00:00,1\n",
        "split": "file,split\na.csv,test\n",
        "none": "",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert [name for name in [*files, "missing", "."] if looks_like_flight(tmp_path / name)] == ["flight"]
