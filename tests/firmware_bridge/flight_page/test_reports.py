"""The reports of `replay` and `plan` in headless Chromium, with no way to the internet."""

import math
import re
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from edgecast.firmware_bridge.flights import write_flight_csv
from edgecast.firmware_bridge.simulation.flight_logs import write_route_csv
from edgecast.firmware_bridge.simulation.multirotor import FIELD, fly
from support.browser import MARKUP
from support.draining import route_through
from support.peers import eventually

# 5 m/s east from 17 s, then north from 77 s.
ROUTE = route_through((5, 0, 0, 0), (17, 0, 0, 30), (77, 300, 0, 30), (157, 300, 400, 30))


@pytest.fixture(scope="module")
def samples():
    return list(fly(ROUTE, rate_hz=2))


@pytest.fixture
def open_report(cli, browser, tmp_path):
    def run(*arguments, width=1280):
        outcome = cli(*arguments, "--report", "report.html", "-o", "rows.csv")
        assert outcome.code == 0, outcome.err
        browser.visit((tmp_path / "report.html").as_uri(), width)

    return run


@pytest.fixture
def open_replay(open_report, tmp_path):
    def run(samples, *flags, name="flight.csv", width=1280):
        write_flight_csv(tmp_path / name, samples)
        open_report("replay", name, *flags, width=width)

    return run


@pytest.fixture
def route(tmp_path):
    write_route_csv(tmp_path / f"{MARKUP}-route.csv", ROUTE)
    return tmp_path / f"{MARKUP}-route.csv"


def seconds(text):
    minutes, rest = re.search(r"(\d+):(\d\d)", text).groups()
    return 60 * int(minutes) + int(rest)


def place_at(time_s):
    return 5 * min(time_s - 17, 60), 5 * max(time_s - 77, 0)


@pytest.mark.parametrize("width", [1280, 390])
def test_the_slider_moves_the_vehicle_the_route_and_every_cursor(open_replay, browser, samples, route, width):
    open_replay(samples, "--route", route, "--battery-wh", 74, width=width)
    browser.click(".views button")
    for share in 0.3, 0.7:
        browser.slide_to(share)
        time_s = seconds(browser.text("#time"))
        east_m, north_m = place_at(time_s)
        assert time_s == pytest.approx(share * samples[-1].time_s, abs=2)
        assert browser.metres_from_home(".vehicle") == pytest.approx((east_m, north_m), abs=15)
        assert browser.metres_from_home("path.route") == pytest.approx((east_m / 2 + 150, north_m / 2 + 200), abs=15)
        for plot in range(1, 5):
            area, cursor = (browser.box(f"section:nth-child({plot}) {part}") for part in (".u-over", ".u-cursor-x"))
            assert (cursor["x"] - area["x"]) / area["width"] == pytest.approx(share, abs=0.02)
    assert browser.texts("#legend li")[-2:] == ["Safe range", "Likely range"]
    assert browser.box("path.ring-safe")["width"] > 0 and not browser.is_too_wide()
    assert browser.fetched() == [] and browser.complaints() == []


def test_the_track_turns_colour_where_the_advice_does(open_replay, browser, samples, tmp_path):
    open_replay(samples, "--battery-wh", 74, "--reserve-s", 1200)
    turn_s = next(float(row.split(",")[0]) for row in (tmp_path / "rows.csv").open() if ",return," in row)
    assert seconds(browser.text(".mark.return")) == int(turn_s) == seconds(browser.text("#summary").split("Advice")[1])
    browser.click(".views button")
    east_m, north_m = place_at(turn_s)
    assert browser.metres_from_home("path.return") == pytest.approx((east_m / 2 + 150, north_m / 2 + 200), abs=15)
    browser.click("section .u-over")  # the middle of a plot
    assert seconds(browser.text("#time")) == pytest.approx(samples[-1].time_s / 2, abs=2)


def test_a_gap_shows_the_last_known_place_and_no_ring(open_replay, browser, samples):
    open_replay([sample for sample in samples if not 57 < sample.time_s < 110], "--battery-wh", 74)
    browser.slide_to(0.5)
    browser.click(".views button")
    assert browser.text("#advice") == "No telemetry" and browser.texts("path.ring-safe") == []
    assert browser.metres_from_home(".vehicle") == pytest.approx(place_at(57), abs=15)


def test_a_log_with_no_position_has_plots_but_no_map_and_its_name_stays_text(open_replay, browser, samples):
    open_replay([replace(sample, latitude=None, longitude=None) for sample in samples[:80]], name=f"{MARKUP}.csv")
    assert browser.text("h1") == browser.value("document.title") == f"Replay of {MARKUP}.csv"
    assert "no map" in browser.text("#summary") and "Power" in browser.texts("h2")
    assert browser.box("#map")["height"] == 0 and browser.value("document.images.length") == 0
    assert browser.complaints() == []


def test_tiles_come_from_the_url_given_and_cover_the_flight(open_replay, browser, samples):
    asked = []

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(tuple(map(int, re.findall(r"\d+", self.path))))
            self.send_response(204)
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        open_replay(samples[:80], "--map-tiles", f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png")
        zoom = eventually(lambda: asked)[-1][0]
        x = (FIELD.longitude + 180) / 360 * 2**zoom
        y = (1 - math.asinh(math.tan(math.radians(FIELD.latitude))) / math.pi) / 2 * 2**zoom
        eventually(lambda: (zoom, int(x), int(y)) in asked)
        server.shutdown()
    assert browser.text(".credit") == "Map: 127.0.0.1"


@pytest.mark.parametrize("url", ["127.0.0.1/{z}/{x}/{y}", "http://127.0.0.1/{z}/{x}", "http://[/{z}/{x}/{y}/{key}"])
def test_a_url_that_is_not_of_tiles_is_refused(cli, route, url):
    assert "not a URL of map tiles" in cli("plan", route, "--report", "r.html", "--map-tiles", url).refusal()


def test_a_plan_shows_its_point_of_no_return_on_the_route(open_report, browser, route):
    open_report("plan", route, "--battery-wh", 20, "--hover-w", 200, "--wind-m-s", 4, "--wind-from", 180)
    assert browser.text("h1") == f"Plan for {route.name}" and browser.text(".wind") == "Wind 4.0 m/s from S"
    browser.click(".views button")
    turn_s = ROUTE.start_s + seconds(browser.text(".mark"))
    assert 17 < turn_s < 157 and browser.metres_from_home(".mark") == pytest.approx(place_at(turn_s), abs=15)
    assert browser.texts("#legend li")[:2] == ["Route", "Past the point of no return"]
    assert browser.fetched() == [] and browser.complaints() == []


def test_a_plan_that_fits_has_no_such_point(open_report, browser, route):
    open_report("plan", route, "--battery-wh", 100, "--hover-w", 200, width=390)
    assert "The route fits." in browser.text("#summary") and browser.texts(".mark") == []
    legs = [row for row in browser.texts(".table tr") if re.match(r"waypoint \d", row)]
    assert len(legs) == 3 and not browser.is_too_wide()
