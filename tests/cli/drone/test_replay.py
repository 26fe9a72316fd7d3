"""`replay` and `plan`, with the shipped model."""

import csv
import io
import json
import subprocess
import sys
from itertools import pairwise
from xml.etree import ElementTree

import pytest

from edgecast.firmware_bridge.flights import write_flight_csv
from edgecast.firmware_bridge.simulation.multirotor import FIELD, fly
from support.draining import route_through

POINTS = (5, 0, 0, 0), (17, 0, 0, 30), (47, 200, 0, 30), (77, 0, 0, 30), (100, 0, 0, 0)
COLUMNS = (
    "time_s power_w power_forecast_w used_wh remaining_wh time_left_s time_left_s_low range_m route_wh route_wh_low "
    "route_wh_high return_wh turn_home_in_s advice status reason wind_m_s wind_from_deg return_wh_high return_phase"
)
OUT_AND_BACK = """QGC WPL 110
0 1 0 16 0 0 0 0 47.3977 8.5456 488 1
1 0 3 22 0 0 0 0 0 0 40 1
2 0 3 16 0 0 0 0 47.4050 8.5456 40 1
3 0 3 20 0 0 0 0 0 0 0 1
"""


def area(points):
    """Positive if they run anticlockwise."""
    return sum(x * next_y - next_x * y for (x, y), (next_x, next_y) in pairwise(points)) / 2


def write_route(path, later_s=0):
    lines = [",".join(map(str, (t + later_s, *FIELD.to_degrees(east, north), up))) for t, east, north, up in POINTS]
    path.write_text("\n".join(["time_s,latitude,longitude,altitude_m", *lines]))
    return path


@pytest.fixture(scope="module")
def samples():
    return list(fly(route_through(*POINTS), rate_hz=2))


@pytest.fixture
def log(tmp_path, samples):
    write_flight_csv(tmp_path / "<b>flight.csv", samples)
    return tmp_path / "<b>flight.csv"


@pytest.fixture
def route(tmp_path):
    return write_route(tmp_path / "route.csv")


def rows_of(outcome):
    assert outcome.code == 0, outcome.err
    return list(csv.DictReader(io.StringIO(outcome.out)))


def test_every_column_is_filled_in_flight(cli, log, route, samples):
    rows = rows_of(cli("replay", log, "--route", route, "--battery-wh", 74))
    middle = next(row for row in rows if float(row["time_s"]) == 50)
    assert " ".join(middle) == COLUMNS
    assert [column for column, cell in middle.items() if not cell] == [
        "reason",
        "wind_m_s",
        "wind_from_deg",
        "return_phase",
    ]
    really_wh = sum(sample.power_w for sample in samples if 50 < sample.time_s <= 100) / 2 / 3600
    assert float(middle["route_wh"]) == pytest.approx(really_wh, rel=0.08)


def test_cutting_the_log_short_changes_no_earlier_row(cli, log, route, samples, tmp_path):
    write_flight_csv(tmp_path / "cut.csv", samples[:120])
    whole, part = (rows_of(cli("replay", path, "--route", route)) for path in (log, "cut.csv"))
    assert whole[:120] == part


def test_the_report_stands_alone_and_keeps_names_as_text(cli, log, route, tmp_path):
    assert cli("replay", log, "--route", route, "--report", "r.html", "-o", "rows.jsonl").out == ""
    page = (tmp_path / "r.html").read_text()
    assert "Energy for the route" in page and "Really used" in page
    assert "&lt;b&gt;flight.csv" in page and "<b>" not in page
    assert json.loads((tmp_path / "rows.jsonl").read_text().splitlines()[0])["time_left_s"] is None


def test_a_log_of_one_sample_has_a_report(cli, samples, tmp_path):
    write_flight_csv(tmp_path / "one.csv", samples[:1])
    assert len(rows_of(cli("replay", "one.csv", "--report", "r.html"))) == 1
    assert "No advice was given" in (tmp_path / "r.html").read_text()


def test_a_route_on_another_clock_is_warned_of(cli, log, tmp_path):
    assert "outside the log" in cli("replay", log, "--route", write_route(tmp_path / "late.csv", 5000)).err


def test_bad_flags_get_one_line_and_lose_nothing(cli, log):
    before = log.read_bytes()
    assert "also an input" in cli("replay", log, "-o", log).refusal()
    assert "also an input" in cli("replay", log, "--report", log).refusal()
    assert "same file" in cli("replay", log, "--report", "a.csv", "-o", "a.csv").refusal()
    assert "--landing-cell-v 14.4 is out of range" in cli("replay", log, "--landing-cell-v", 14.4).refusal()
    assert log.read_bytes() == before


def test_replay_imports_neither_torch_nor_pandas(log, route):
    script = (
        "import sys; from edgecast.cli.main import main; main(sys.argv[1:]); "
        "sys.exit(sorted({'torch', 'pandas', 'matplotlib'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script, "replay", log, "--route", route], capture_output=True)
    assert done.returncode == 0, done.stderr


def test_plan_lists_the_legs_and_gives_a_verdict(cli, route):
    fits, too_long = (cli("plan", route, "--battery-wh", wh, "--hover-w", 200) for wh in (74, 8))
    assert fits.out.count("waypoint") == 4 and "The route fits." in fits.out and fits.err == ""
    assert "does not fit" in too_long.out and "too little left to get home" in too_long.out


def test_plan_as_json_says_whose_vehicle_it_assumed(cli, route):
    outcome = cli("plan", route, "--battery-wh", 100, "--json")
    plan = json.loads(outcome.out)
    assert plan["route_wh"] == pytest.approx(plan["hover_w"] * 95 / 3600, rel=0.15)
    assert "--hover-w" in outcome.err


def test_plan_takes_the_autopilots_parameters_and_a_wind(cli, tmp_path):
    (tmp_path / "out.waypoints").write_text(OUT_AND_BACK)
    (tmp_path / "copter.param").write_text("WPNAV_SPEED,1000\nRTL_SPEED,800\nLAND_SPEED,0\n")
    flags = "plan", "out.waypoints", "--battery-wh", 74, "--hover-w", 200, "--parameters", "copter.param", "--json"
    still, windy = (cli(*flags, *wind) for wind in ((), ("--wind-m-s", 9, "--wind-from", "s")))
    assert "LAND_SPEED is 0" in still.err
    still, windy = json.loads(still.out), json.loads(windy.out)
    assert still["settings"]["return_speed_m_s"] == {"value": 8, "source": "stated", "origin": "RTL_SPEED"}
    assert still["legs"][1]["duration_s"] == pytest.approx(812 / 10 + 6.5, abs=0.5)
    assert windy["legs"][2]["duration_s"] > still["legs"][2]["duration_s"] + 50
    assert "together" in cli(*flags, "--wind-m-s", 9).refusal()


@pytest.mark.parametrize("command", ["replay", "plan"])
def test_the_ring_is_the_same_closed_shape_in_geojson_and_kml(cli, log, route, tmp_path, command):
    for name in ("ring.geojson", "ring.kml"):
        source = log if command == "replay" else route
        assert cli(command, source, "--battery-wh", 74, "--hover-w", 200, "--ring", name).code == 0
    features = json.loads((tmp_path / "ring.geojson").read_text())["features"]
    shapes = {feature["properties"]["name"]: feature["geometry"]["coordinates"] for feature in features}
    assert shapes["home"] == pytest.approx([FIELD.longitude, FIELD.latitude], abs=1e-5)
    assert area(shapes["likely"][0]) > area(shapes["safe"][0]) > 0 and shapes["safe"][0][0] == shapes["safe"][0][-1]
    texts = [found.text for found in ElementTree.parse(tmp_path / "ring.kml").findall(".//{*}coordinates")]
    assert [list(map(float, pair.split(","))) for pair in texts[1].split()] == shapes["safe"][0]


def test_the_ring_is_of_the_furthest_point_unless_a_time_is_given(cli, log, tmp_path):
    for flags, time_s in (((), 47), (("--ring-at", 30.5), 30)):
        cli("replay", log, "--ring", "ring.geojson", *flags)
        ring = json.loads((tmp_path / "ring.geojson").read_text())["features"][0]
        assert ring["properties"]["time_s"] == pytest.approx(time_s, abs=1)
    assert "gives no ring" in cli("replay", log, "-o", "rows.csv", "--ring", "early.kml", "--ring-at", 1).refusal()
    assert ".geojson or .kml" in cli("replay", log, "--ring", "ring.png").refusal()


def test_plan_needs_the_size_of_the_pack(cli, route):
    assert "--battery-wh" in cli("plan", route).refusal()


@pytest.mark.parametrize(
    ("name", "energy_wh", "statuses"),
    [
        ("px4_log_24.ulg", 1.12, None),
        ("px4_log_25.ulg", 1.49, None),
        ("px4_log_27.ulg", 3.55, None),
        ("px4_log_82.ulg", 3.24, {"warming_up", "degraded"}),
        ("px4_log_81.ulg", 0.10, {"warming_up"}),
        ("px4_log_59.ulg", 0.99, {"warming_up", "degraded"}),
        ("arducopter.tlog", 20.8, None),
        ("arducopter_3.3.bin", 11.2, {"warming_up", "ok"}),
        ("dji_air2s_airdata.csv.gz", 30.1, None),
    ],
)
def test_real_logs_replay(cli, real_data, name, energy_wh, statuses):
    rows = rows_of(cli("replay", real_data / "drone" / "logs" / name))
    assert float(rows[-1]["used_wh"]) == pytest.approx(energy_wh, rel=0.03)
    assert statuses is None or {row["status"] for row in rows} == statuses
    assert all(float(row["time_left_s"] or 0) < 2400 for row in rows)
