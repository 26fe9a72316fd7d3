"""The weather forecast, from a mock of Open-Meteo on loopback."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import pytest
from numpy.testing import assert_allclose

from support.gateway import HOUR, NOW, forecast_of
from support.peers import eventually

KEY = "a-key-for-the-tests"


def answer(now_s):
    hours = range(-48, 72)
    hourly = {
        "time": [now_s + hour * HOUR for hour in hours],
        "temperature_2m": [None if hour == 1 else -999 if hour == 2 else 20 + hour / 10 for hour in hours],
        "visibility": [24_000] * len(hours),
        "shortwave_radiation": [500 + hour for hour in hours],
    }
    return json.dumps({"latitude": 45.5, "hourly_units": {"time": "unixtime"}, "hourly": hourly}).encode()


@pytest.fixture
def service(site, monkeypatch):
    mock = SimpleNamespace(code=200, body=answer(NOW), queries=[])

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            mock.queries.append(parse_qs(urlsplit(self.path).query))
            self.send_response(mock.code)
            self.end_headers()
            self.wfile.write(mock.body)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        monkeypatch.setenv("WEATHER_KEY", KEY)
        table = {"url": f"http://127.0.0.1:{server.server_port}/v1/forecast?models=best_match"}
        site.configure(weather_forecast=table | {"latitude": 45.5, "longitude": 9.2, "api_key_env": "WEATHER_KEY"})
        yield mock
        server.shutdown()


def test_the_forecast_is_stored_in_our_units_and_hours_and_outlasts_the_service(site, service):
    site.remember()
    with site.serving():
        eventually(lambda: service.queries)
        eventually(lambda: b"expected/irradiance" in (site.folder / "gateway.db-wal").read_bytes())
    query = service.queries[0]
    assert (query["latitude"], query["apikey"], query["models"]) == (["45.5"], [KEY], ["best_match"])
    assert (query["wind_speed_unit"], query["timeformat"]) == (["ms"], ["unixtime"])
    with site.open() as gateway:
        expected = {"temperature_c": [20, float("nan"), float("nan"), 20.3], "visibility_km": 24}
        for variable, values in (expected | {"irradiance_w_m2": [501, 502, 503, 504]}).items():
            assert_allclose(gateway.history.read("expected", variable, NOW, 4), values)
    service.code = 503
    with site.serving() as client:
        eventually(lambda: client.get("/page.json").json()["problems"])
        assert forecast_of(client)["status"] == "ok"


def test_a_failing_service_only_degrades_the_forecast(site, service):
    service.code = 429
    with site.remember().serving() as client:
        eventually(lambda: forecast_of(client)["status"] == "degraded")
        forecast = forecast_of(client)
        assert forecast["reason"].endswith("answered 429") and forecast["total_kwh"] > 0
        assert "edgecast_weather_service_up 0" in client.get("/metrics").text
        assert KEY not in client.get("/page.json").text


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (None, "71 hours ahead"),
        (b"<html>Log in to the guest network</html>", "does not answer as Open-Meteo does"),
        (b'{"hourly": {"time": ["2025-06-11T00:00"]}}', "does not answer as Open-Meteo does"),
        (answer(NOW), "gives no temperature for the coming hours"),
        (b" " * (2 << 20), "sends over 1 MB"),
    ],
    ids=["good", "html", "text times", "old", "endless"],
)
def test_the_check_tries_the_service(site, cli, service, body, cause):
    service.body = body or answer(int(time.time()))
    assert cause in cli("gateway", "--check", site.path).out
