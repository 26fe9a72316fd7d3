"""The routes, and what guards them."""

import json
import socket

import pytest
from prometheus_client.parser import text_string_to_metric_families

from edgecast.firmware_bridge.web import guard
from support.gateway import HOUR, NOW, PUSHED, Site, forecast_of, hourly_meter, source_of
from support.peers import eventually

TOKEN = "a-token-for-the-tests"
ODD_NAME = 'A "wing" \\ <b>'


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("http"))
    site.configure(hourly_meter(), {"name": ODD_NAME, "unit": "kW", "source": PUSHED}).remember()
    with site.serving() as client:
        yield client


def test_the_forecast_has_every_meter_and_null_for_what_is_unknown(client):
    known, new = client.get("/api/forecast").json()["meters"]
    assert (known["name"], known["status"], len(known["hours"])) == ("main", "ok", 24)
    hour = known["hours"][1]
    assert list(hour) == ["origin", "time", "forecast", "low", "high", "status"]
    assert (hour["origin"], hour["time"]) == ("2025-06-11T07:00:00+02:00", "2025-06-11T08:00:00+02:00")
    assert hour["low"] < hour["forecast"] < hour["high"]
    assert (new["status"], new["peak_kwh"], new["hours"][0]["forecast"]) == ("warming_up", None, None)
    assert client.get("/api/forecast?meter=nobody").status_code == 404
    assert client.get("/healthz").json() == {"status": "ok"}


def test_metrics(client):
    samples = [s for family in text_string_to_metric_families(client.get("/metrics").text) for s in family.samples]
    values = {(sample.name, *sample.labels.values()): sample.value for sample in samples}
    assert all(sample.name.startswith("edgecast_") for sample in samples)
    assert values["edgecast_forecast_peak_kwh", "main"] == pytest.approx(forecast_of(client)["peak_kwh"])
    assert values["edgecast_last_reading_timestamp_seconds", "main"] == NOW
    assert values["edgecast_forecast_status", ODD_NAME, "warming_up"] == 1


@pytest.mark.parametrize(
    ("item", "cause"),
    [
        ({"name": "mian", "value": 1}, "no point named 'mian'"),
        ({"name": ["main"], "value": 1}, "no point named"),
        ({"name": "main", "value": 1}, "needs `time`"),
        ({"name": "main", "kwh": 1}, "'kwh' is not one of name, value, time"),
        ({"name": "main", "time": NOW}, "`value` is missing"),
        ({"name": "main", "value": "nan", "time": NOW}, "not a possible reading"),
        ({"name": "main", "value": 1, "time": "11/06/2025 07:00"}, "not a likely time"),
        ({"name": "main", "value": 1, "time": "1970-01-01T00:00:07"}, "not a likely time"),
        ({"name": "main", "value": 1, "time": NOW + HOUR}, "60 minutes ahead"),
    ],
)
def test_a_list_with_one_bad_reading_is_refused_whole(client, item, cause):
    answer = client.post("/api/readings", json=[{"name": ODD_NAME, "value": 5}, item])
    assert answer.status_code == 400 and answer.json()["error"].startswith("item 2: ")
    assert cause in answer.json()["error"]
    assert source_of(client, ODD_NAME)["value"] is None


@pytest.mark.parametrize(
    ("path", "body", "code", "cause"),
    [
        ("readings", "main=5", 400, "JSON"),
        ("readings", '{"name": ' + "[" * 100_000, 400, "JSON"),
        ("readings", " " * (1 << 20) + "[]", 413, "over 1 MB"),
        ("weather", json.dumps({"time": NOW, "temperature_c": 290}), 400, "check its unit"),
        ("weather", json.dumps({"time": NOW, "temp": 20}), 400, "temperature_c"),
        ("weather", json.dumps({"time": NOW + 1000 * HOUR}), 400, "16 days"),
    ],
    ids=range(6),
)
def test_bad_bodies(client, path, body, code, cause):
    answer = client.post(f"/api/{path}", content=body)
    assert answer.status_code == code and cause in answer.json()["error"]


def test_other_sites_pages_are_kept_out(client):
    assert client.get("/api/forecast", headers={"Host": "elsewhere.invalid"}).status_code == 403
    assert client.post("/api/readings", json=[], headers={"Origin": "http://elsewhere.invalid"}).status_code == 403


def test_pushed_readings_count_once_in_any_order_and_encoding(site):
    readings = [{"name": "main", "value": 30 + hour, "time": f"2025-06-11 0{hour}:00"} for hour in (7, 6, 5)]
    with site.configure().serving() as client:
        assert client.post("/api/readings", json=readings).json() == {"accepted": 3, "ignored": 0}
        again = client.post("/api/readings", content=json.dumps(readings).encode("utf-16"))
        assert again.json() == {"accepted": 0, "ignored": 3}
        assert client.get("/page.json").json()["measured"][-4:] == [None, 35, 36, 37]
        eventually(lambda: forecast_of(client)["status"] == "degraded")


def test_a_token_guards_all_but_the_health_check(site):
    (site.folder / "token").write_text(f"{TOKEN}\n")
    with site.configure(http={"token_file": "token"}).serving() as client:
        for path in ("/", "/page.json", "/api/forecast", "/metrics"):
            assert client.get(path).status_code == 401
            assert client.get(path, headers={"Authorization": f"Bearer {TOKEN}x"}).status_code == 401
            assert client.get(path, headers={"Authorization": f"Bearer {TOKEN}"}).status_code == 200
            assert client.get(path, auth=("anyone", TOKEN)).status_code == 200
        assert client.post("/api/readings", json=[]).status_code == 401
        assert client.get("/healthz").status_code == 200


def test_the_rate_is_limited(site, monkeypatch):
    monkeypatch.setattr(guard, "MAX_REQUESTS_PER_WINDOW", 3)
    monkeypatch.setattr(guard, "RATE_WINDOW_S", 10**12)
    with site.configure().serving() as client:
        assert [client.get("/healthz").status_code for _ in range(5)] == [200, 200, 200, 429, 429]


@pytest.mark.parametrize("table", ["http", "modbus"])
def test_a_taken_port_is_refused(site, cli, table):
    with socket.create_server(("127.0.0.1", 0)) as other:
        site.configure(**{table: {"listen": f"127.0.0.1:{other.getsockname()[1]}"}})
        assert f"change `{table}.listen`" in cli("gateway", site.path).refusal()
