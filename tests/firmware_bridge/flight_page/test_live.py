"""The daemon's live page."""

import os
import socket
import subprocess
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import httpx
import pytest

from edgecast.edge import EdgecastError
from edgecast.edge.drone import Estimate
from edgecast.edge.drone.navigation.mission import Home, Position
from edgecast.firmware_bridge.flight_page.live import LivePage
from edgecast.firmware_bridge.simulation.multirotor import FIELD
from support.browser import MARKUP
from support.peers import eventually, free_port, running

TOKEN = "a-token-of-enough-length"
FLYING = Estimate(
    time_s=100.0,
    used_wh=10.0,
    time_left_s=605.9,
    time_left_s_low=480.0,
    turn_home_in_s=185.0,
    advice="continue",
    status="ok",
    wind_m_s=6.0,
    wind_from_deg=270.0,
)


def square(west_m, east_m):
    return tuple(FIELD.to_degrees(*corner) for corner in [(west_m, 500), (east_m, 500), (east_m, -500), (west_m, -500)])


VEHICLE = SimpleNamespace(
    home=Home(*FIELD.to_degrees(0, 0)),
    position=Position(*FIELD.to_degrees(300, 400), 30.0),
    route=None,
    range_ring=lambda: SimpleNamespace(likely=square(-900, 700), safe=square(-800, 400)),
)


@pytest.fixture
def page():
    with closing(LivePage("127.0.0.1:0")) as live:
        yield live


def show_until(page, estimate, condition):
    """Rows keep coming, as they do from the daemon."""
    eventually(lambda: page.show(estimate, VEHICLE) or condition())


@pytest.mark.parametrize("width, height", [(1280, 800), (390, 800)])
def test_it_shows_the_times_large_and_the_ring_to_scale(page, browser, width, height):
    browser.visit(page.url, width, height)
    show_until(page, FLYING, lambda: browser.text("#advice") == "Continue")
    assert browser.texts("#clocks dd") == ["3:05", "500 m from home", "10:05", "at least 8:00"]
    assert browser.box("#turn")["height"] > 48 and not browser.is_too_wide()
    assert browser.text(".wind") == "Wind 6.0 m/s from W"
    assert browser.metres_from_home(".vehicle") == pytest.approx((300, 400), abs=20)
    assert browser.metres_from_home("path.ring-safe") == pytest.approx((-200, 0), abs=20)
    assert all(url.startswith(page.url) for url in browser.fetched()) and browser.complaints() == []


def test_advice_is_spoken_once_and_only_when_asked_and_a_reason_stays_text(page, browser):
    def spoken():  # a loaded machine may make the page late, which it rightly announces
        said = (words.removeprefix("Continue. ") for words in browser.value("spoken"))
        return [words for words in said if words not in ("No data", "Continue")]

    browser.visit(page.url)
    browser.value("(window.spoken = [], speechSynthesis.speak = ({ text }) => spoken.push(text), null)")
    show_until(page, FLYING, lambda: browser.text("#advice") == "Continue")
    assert browser.value("spoken") == []
    browser.click("#speak")
    for turn_s in 58, 50:
        show_until(page, replace(FLYING, turn_home_in_s=turn_s), lambda s=turn_s: browser.text("#turn") == f"0:{s}")
    warned = replace(FLYING, advice="return", status="degraded", reason=f"no way home: {MARKUP}")
    show_until(page, warned, lambda: browser.text("#reason") == f"No way home: {MARKUP}")
    assert spoken()[:2] == ["Turn home in 58 seconds", "Return home. No way home"]
    assert browser.value("[document.images.length, document.title]") == [0, "Return home · edgecast"]
    show_until(page, replace(warned, return_phase="cruise"), lambda: browser.text("#advice") == "Returning")
    assert spoken()[-1] == "Returning"


def test_every_kind_of_silence_is_unmistakable(page, browser):
    def says(cause):
        return cause in browser.text("#reason") and browser.texts(".out-of-date #advice") == ["No data"]

    browser.visit(page.url)
    eventually(lambda: says("No telemetry yet"))
    silent = replace(FLYING, status="stale", reason="no battery telemetry for 4 s")
    show_until(page, silent, lambda: says("No battery telemetry for 4 s. Last advice: continue"))
    assert browser.texts("path.ring-safe") == []
    show_until(page, FLYING, lambda: browser.texts(".out-of-date") == [])
    eventually(lambda: says("No new estimate"))
    page.close()
    eventually(lambda: says("No answer from the daemon"))


def test_the_daemon_shows_a_simulated_flight_with_its_wind_and_ring(browser, edgecast_command, tmp_path):
    port = free_port(socket.SOCK_DGRAM)
    daemon = "daemon", "--connect", f"udpin:127.0.0.1:{port}", "--http", "127.0.0.1:0", "-o", "rows.csv"
    vehicle = "simulate", "--connect", f"udpout:127.0.0.1:{port}", "--course", 90, "--wind-m-s", 6, "--speed", 15
    own_files = {"cwd": tmp_path, "env": os.environ | {"XDG_STATE_HOME": str(tmp_path)}}
    with running(*edgecast_command, *daemon, stderr=subprocess.PIPE, **own_files) as process:
        browser.visit(next(line.split()[-1] for line in process.stderr if "live page" in line))
        with running(*edgecast_command, *vehicle):
            eventually(lambda: browser.text("#advice") == "Continue" and browser.texts("path.ring-safe"))
            eventually(lambda: browser.text(".wind").endswith("from W"))
        eventually(lambda: "No battery telemetry" in browser.text("#reason"))
        assert browser.metres_from_home(".vehicle")[0] > 100 and browser.complaints() == []


def test_a_browser_that_never_reads_holds_up_neither_the_rows_nor_other_browsers(page):
    url = httpx.URL(page.url)
    with socket.create_connection((url.host, url.port)) as stalled:
        stalled.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n" * 100)  # far more than its buffers hold
        page.show(FLYING, VEHICLE)
        page.show(replace(FLYING, advice="land"), VEHICLE)
        assert httpx.get(f"{page.url}live.json", trust_env=False).json()["scene"]["advice"] == "land"


def test_a_new_pack_starts_a_new_track(page):
    for used_wh, advice in (10.0, "continue"), (20.0, "return"), (0.0, None):
        page.show(replace(FLYING, used_wh=used_wh, advice=advice), VEHICLE)
    assert [kind for *_, kind in httpx.get(f"{page.url}live.json", trust_env=False).json()["track"]] == ["none"]


def test_it_is_read_only_and_asks_for_its_token():
    with closing(LivePage("127.0.0.1:0", TOKEN)) as page, httpx.Client(base_url=page.url, trust_env=False) as client:
        assert [client.get(path).status_code for path in ("/", "/live.json")] == [401, 401]
        assert client.get("/live.json", auth=("", TOKEN)).status_code == 200
        assert client.post("/live.json", auth=("", TOKEN)).status_code == 405


@pytest.mark.parametrize(
    "listen, token, cause",
    [("0.0.0.0:0", None, "needs a token"), ("127.0.0.1:0", "short", "under 16"), ("8080", None, "not HOST:PORT")],
)
def test_it_refuses_to_start_unsafely(listen, token, cause):
    with pytest.raises(EdgecastError, match=cause):
        LivePage(listen, token)


def test_a_port_in_use_is_named(page):
    with pytest.raises(EdgecastError, match=r"in use; change --http"):
        LivePage(f"127.0.0.1:{httpx.URL(page.url).port}")
