"""gateway.toml. These tests only load it: nothing listens, and nothing is sent."""

from pathlib import Path

import pytest

from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.gateway.config.document import load_config
from support.gateway import PUSHED, hourly_meter

SAMPLE = Path(__file__).parents[4] / "deploy" / "gateway.toml"
REGISTER = {"protocol": "modbus-rtu", "serial_port": "tty", "address": 0, "type": "uint16"}
POINT = {"protocol": "bacnet", "host": "192.0.2.1", "object": "analog-input:1"}


def meter(source=PUSHED, **keys):
    return {"name": "main", "unit": "kWh", "source": source, **keys}


def test_the_sample_loads():
    config = load_config(SAMPLE)
    assert config.slots == {"main": 0, "chiller": 1}
    assert len({type(point.source) for point in config.points}) == 5


def test_by_default_everything_is_on_loopback_and_paths_start_at_the_file(site):
    site.configure(meter(backfill={"file": "old.csv"}), meter(name="b"), bacnet={"device_id": 1}, modbus={}, mqtt={})
    site.path.write_text(site.path.read_text().replace("listen =", "# listen ="))
    config = load_config(site.path)
    hosts = {config.http.endpoint.host, config.modbus.endpoint.host, config.mqtt.host, config.bacnet.address}
    assert hosts == {"127.0.0.1", "127.0.0.1/32"}
    assert config.meters[0].backfill.file == str(site.folder / "old.csv")
    assert config.slots == {"main": 0, "b": 1}


@pytest.mark.parametrize("listen", ["0.0.0.0:8080", "[::]:8080", "192.0.2.1:80", "plant-room.invalid:80"])
def test_http_beyond_loopback_needs_a_token(site, monkeypatch, listen):
    with pytest.raises(EdgecastError, match="needs a token"):
        load_config(site.configure(http={"listen": listen}).path)
    with pytest.raises(EdgecastError, match="needs a token"):
        load_config(site.configure().path, listen)
    monkeypatch.setenv("PLANT_TOKEN", "x" * 16)
    assert str(load_config(site.configure(http={"token_env": "PLANT_TOKEN"}).path, listen).http.endpoint) == listen
    monkeypatch.setenv("PLANT_TOKEN", "short")
    with pytest.raises(EdgecastError, match="under 16 characters"):
        load_config(site.path, listen)


@pytest.mark.parametrize(
    ("meters", "tables", "cause"),
    [
        ([meter({**REGISTER, "adress": 1})], {}, "unknown field `adress` - at `meter[0].source`"),
        ([meter({**REGISTER, "byte_order": "big"})], {}, "`meter[0].source.byte_order`"),
        ([meter(backfill={"file": "a", "colum": "b"})], {}, "`colum`"),
        ([meter(scale=float("nan"))], {}, "`meter[0].scale`"),
        ([meter(scale=0)], {}, "`scale`"),
        ([meter(), meter()], {}, "the same `name`, 'main'"),
        ([meter(slot=1), meter(name="b", slot=1)], {}, "the same `slot`"),
        ([meter(REGISTER), meter({**REGISTER, "baud": 9600}, name="b")], {}, "`baud`"),
        ([meter(unit="kW", readings="counter")], {}, "kW is power"),
        ([hourly_meter(source=REGISTER)], {}, "must carry their time"),
        ([meter(readings="interval")], {}, "`interval_s`"),
        ([meter(group="campus")], {}, "no [[group]]"),
        ([meter({"protocol": "mqtt", "topic": "a"})], {}, "add an [mqtt] table"),
        ([meter({"protocol": "mqtt", "topic": "a/#"})], {"mqtt": {}}, "one topic"),
        ([meter(POINT)], {}, "add a [bacnet] table"),
        ([meter(POINT)], {"bacnet": {"device_id": 1}}, "`bacnet.address`"),
        ([meter({**POINT, "network": 5})], {}, "`network` and `mac` go together"),
        ([meter({**POINT, "network": 5, "mac": "5"})], {}, "`meter[0].source.mac`"),
        ([meter({"protocol": "bacnet", "object": "analog-input:1"})], {}, "say where the device is"),
        ([meter({"protocol": "bacnet", "object": "a:1", "device_id": 5})], {"bacnet": {"device_id": 1}}, "broadcast"),
        ([], {"bacnet": {"device_id": 1, "bbmd": "plant:47808"}}, "`bbmd` is an IPv4 address"),
        ([], {"tariff": {"demand_minutes": 25}}, "`tariff.demand_minutes`"),
        ([], {"weather_forecast": {"url": "file:///a", "latitude": 0, "longitude": 0}}, "`weather_forecast.url`"),
        ([], {"weather": [{"name": "temperature_c", "unit": "mph", "source": PUSHED}]}, "one of C, F, K"),
        ([], {"timezone": "Rome"}, "not a time zone"),
        ([], {"http": {"listen": "8080"}}, "HOST:PORT"),
        ([], {"http": {"token_file": "absent"}}, "`http.token_file`"),
        ([], {"mqtt": {"password": "secret"}}, "unknown field `password`"),
        ([], {"mqtt": {"ca_file": "ca.pem"}}, "`tls = true`"),
        ([], {"format_version": 2, "new_key": 1}, "upgrade edgecast"),
    ],
)
def test_a_mistake_is_named(site, meters, tables, cause):
    with pytest.raises(EdgecastError, match=r"gateway\.toml") as refusal:
        load_config(site.configure(*meters, **tables).path)
    assert cause in str(refusal.value)
