"""The page in headless Chromium, with no way to the internet."""

import signal
import subprocess
from pathlib import Path

import httpx
import pytest

from support.gateway import PUSHED, forecast_of, hourly_meter
from support.peers import PATIENCE_S, chromium, eventually, running

MARKUP = '<img src=x onerror="document.title=1">&amp;'


@pytest.fixture(scope="module")
def browser():
    with chromium() as command:
        yield command


def script(browser, code):
    return browser("execute/sync", script=f"return {code}", args=[])


def text(browser, selector):
    return script(browser, f"document.querySelector('{selector}').innerText")


def visit(browser, url):
    browser("url", url=url)
    eventually(lambda: text(browser, "#name"))


def test_the_page_draws_what_the_api_says_and_names_stay_text(site, browser):
    site.configure(hourly_meter(demand_limit_kw=50), {"name": MARKUP, "unit": "kW", "source": PUSHED}).remember()
    with site.serving() as client:
        visit(browser, str(client.base_url))
        hours = forecast_of(client)["hours"]
        assert (text(browser, "#name"), text(browser, "#status")) == ("main", "ok")
        assert "limit of 50 kW" in text(browser, "#alerts")
        assert float(text(browser, "dd").split()[0]) == pytest.approx(max(h["forecast"] for h in hours), abs=0.5)
        assert f"{MARKUP}\tHTTP push\tnone yet\twaiting" in text(browser, "#sources")

        assert "81 kW" in text(browser, "#demand") and "Hourly means" in text(browser, "#basis")

        def box(kind):
            return script(browser, f"document.querySelector('path.{kind}').getBoundingClientRect().toJSON()")

        measured, forecast, band = map(box, ("measured", "forecast", "band"))
        assert measured["width"] > forecast["width"] > 0 and measured["right"] < forecast["left"]
        assert box("over-limit")["height"] > box("new-peak")["height"]
        assert band["top"] < forecast["top"] < forecast["bottom"] < band["bottom"]

        script(browser, "document.body.style.width = '300px'")  # as a scrollbar does, with no resize of the window
        script(browser, "new Promise(drawn => requestAnimationFrame(() => requestAnimationFrame(drawn)))")
        assert box("band")["right"] < script(browser, "document.body.getBoundingClientRect().right")

        option = browser("element", using="css selector", value="option:last-child")
        browser(f"element/{next(iter(option.values()))}/click")
        eventually(lambda: text(browser, "#name") == MARKUP)
        assert text(browser, "#status") == "warming up"
        assert script(browser, "[document.images.length, document.title]") == [0, "edgecast gateway"]
        fetched = script(browser, "performance.getEntriesByType('resource').map(entry => entry.name)")
        assert fetched and all(url.startswith(str(client.base_url)) for url in fetched)
        assert browser("se/log", type="browser") == []
    script(browser, "refresh()")
    assert "not answering" in text(browser, "#alerts")


def test_the_demo_shows_a_scored_forecast_and_leaves_nothing_behind(browser, edgecast_command, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with running(*edgecast_command, "gateway", "--demo", "--http", "127.0.0.1:0", stderr=subprocess.PIPE) as process:
        url = next(line.split()[1] for line in process.stderr if line.startswith("serving "))
        visit(browser, url)
        assert text(browser, "#name") == "Simulated office"
        assert "RMSE over 336 hours" in text(browser, "#figures")
        assert len(httpx.get(f"{url}api/forecast", trust_env=False).json()["meters"][0]["hours"]) == 24
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE_S) == 0
    assert list(Path(tmp_path).glob("edgecast-*")) == []
