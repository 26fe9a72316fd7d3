"""MQTT against mosquitto and its clients."""

import json
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgecast.firmware_bridge.gateway.config.source_tables import MqttSource, ReadError
from edgecast.firmware_bridge.gateway.protocols import mqtt_client
from edgecast.firmware_bridge.gateway.protocols.payloads import parse_message
from support.gateway import HOUR, NOW, forecast_of, hourly_meter, source_of
from support.peers import Mosquitto, eventually, program, running

PLAIN = {"name": "plain", "unit": "W", "source": {"protocol": "mqtt", "topic": "plant/power"}}
STAMPED = {"protocol": "mqtt", "topic": "tele/SENSOR", "value_key": "ENERGY.Total", "time_key": "Time"}


def deliver(broker, client, watts):
    """The gateway subscribes a moment after it connects, so send until it has heard."""
    eventually(lambda: broker.publish("plant/power", watts) or source_of(client, "plain")["value"] == watts)


def test_readings_in_and_forecasts_out_across_a_broker_restart(site):
    broker = Mosquitto(site.folder)
    site.configure(hourly_meter("Küche/1"), PLAIN, mqtt={"port": broker.port}).remember("Küche/1")
    with site.serving() as client:
        eventually(lambda: "cannot be reached" in str(client.get("/page.json").json()["problems"]))
        for watts in (1500, 2500):
            site.now_s += 60
            with broker.up():  # and it starts with no retained messages
                deliver(broker, client, watts)
                assert broker.first_message("edgecast/status") == "online"
                retained = json.loads(broker.first_message("edgecast/Küche%2F1/forecast"))
                assert retained == forecast_of(client, "Küche/1")
                assert retained["status"] == "ok"


def test_home_assistant_can_render_every_sensor(site):
    jinja2 = pytest.importorskip("jinja2")
    with Mosquitto(site.folder).up() as broker:
        site.configure(hourly_meter(demand_limit_kw=50), mqtt={"port": broker.port}).remember()
        with site.serving():
            device = json.loads(broker.first_message("homeassistant/device/+/config"))
            topics = {key: one.get("state_topic", device["state_topic"]) for key, one in device["components"].items()}
            states = {topic: json.loads(broker.first_message(topic)) for topic in set(topics.values())}
        assert broker.first_message(device["availability_topic"]) == "offline"

    def render(key, kind="value_template"):
        template = jinja2.Template(device["components"][key][kind], undefined=jinja2.StrictUndefined)
        return template.render(value_json=states[topics[key]])

    shown, state = {key: render(key) for key in topics}, states[device["state_topic"]]
    assert device["device"]["identifiers"] and device["origin"]["name"] == "edgecast"
    assert float(shown["peak"]) == max(hour["forecast"] for hour in state["hours"])
    assert (shown["status"], shown["demand_warning"]) == ("ok", "ON")
    assert (shown["peak_warning"], shown["interval_warning"], shown["alarm"]) == ("ON", "OFF", "OFF")
    assert (shown["period_peak"], shown["projected_demand"]) == ("81.0", "None")
    described = [key for key, one in device["components"].items() if "json_attributes_template" in one]
    attributes = {key: json.loads(render(key, "json_attributes_template")) for key in described}
    assert len(attributes["this_hour"]["hours"]) == len(attributes["peak_chance"]["limit_chances"]) == 24
    assert len(json.dumps(attributes)) < 16000


def test_the_broker_announces_a_killed_gateway(site, edgecast_command):
    with Mosquitto(site.folder).up() as broker:
        site.configure(mqtt={"port": broker.port})
        with running(*edgecast_command, "gateway", site.path):
            assert broker.first_message("edgecast/status") == "online"
        eventually(lambda: broker.first_message("edgecast/status") == "offline")


def test_stamped_readings_sent_while_the_gateway_is_down_are_counted_once(site):
    def send(time, total):
        broker.publish("tele/SENSOR", json.dumps({"Time": time, "ENERGY": {"Total": total}}), "-q", "1", "-r")

    with Mosquitto(site.folder).up() as broker:
        site.configure({"name": "main", "unit": "kWh", "source": STAMPED}, mqtt={"port": broker.port})
        send("2025-06-11T07:00:00", 100)
        with site.serving() as client:
            eventually(lambda: source_of(client, "main")["value"] == 100)
        for time, total in [("2025-06-11T08:00:00", 106), ("2025-06-11T09:00:00", 110), ("2025-06-11T10:00:00", 115)]:
            send(time, total)
        site.now_s = NOW + 3 * HOUR
        with site.serving() as client:
            eventually(lambda: source_of(client, "main")["value"] == 115)
            assert client.get("/page.json").json()["measured"][-4:] == [None, 6, 4, 5]


def test_a_point_with_no_time_does_not_cost_its_topic_the_brokers_keeping(site):
    def send(time, total):
        message = {"Time": time, "ENERGY": {"Total": total, "Power": total / 10}}
        broker.publish("tele/SENSOR", json.dumps(message), "-q", "1")

    power = {"protocol": "mqtt", "topic": "tele/SENSOR", "value_key": "ENERGY.Power"}
    meters = {"name": "main", "unit": "kWh", "source": STAMPED}, {"name": "power", "unit": "kW", "source": power}
    with Mosquitto(site.folder).up() as broker:
        with site.configure(*meters, mqtt={"port": broker.port}).serving() as client:
            eventually(lambda: send("2025-06-11T07:00:00", 100) or source_of(client, "main")["value"] == 100)
        send("2025-06-11T08:00:00", 106)
        site.now_s = NOW + 3 * HOUR
        with site.serving() as client:
            eventually(lambda: source_of(client, "main")["value"] == 106)
            assert source_of(client, "power")["age_s"] == 2 * HOUR


def test_a_publisher_at_qos_0_is_pointed_out(site):
    message = json.dumps({"Time": NOW, "ENERGY": {"Total": 1}})
    with Mosquitto(site.folder).up() as broker:
        site.configure({"name": "main", "unit": "kWh", "source": STAMPED}, mqtt={"port": broker.port})
        with site.serving() as client:
            eventually(lambda: broker.publish("tele/SENSOR", message) or source_of(client, "main")["value"])
            assert "QoS 0" in source_of(client, "main")["note"]


def test_messages_that_find_no_room_are_counted(site, monkeypatch):
    monkeypatch.setattr(mqtt_client, "MAX_WAITING_MESSAGES", 0)
    with Mosquitto(site.folder).up() as broker, site.configure(PLAIN, mqtt={"port": broker.port}).serving() as client:
        eventually(lambda: broker.publish("plant/power", 1) or source_of(client, "plain")["dropped"].get("overflow"))


def test_tls_and_a_password(site, cli, monkeypatch):
    key, certificate, passwords = (site.folder / name for name in ("key.pem", "certificate.pem", "passwords"))
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test"
    request += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([program("openssl"), *request.split(), "-keyout", key, "-out", certificate], check=True)
    subprocess.run([program("mosquitto_passwd"), "-b", "-c", passwords, "plant", "open sesame"], check=True)
    (site.folder / "secret").write_text("open sesame\r\n")
    broker = Mosquitto(
        site.folder,
        f"certfile {certificate}\nkeyfile {key}\npassword_file {passwords}",
        ["--cafile", certificate, "-u", "plant", "-P", "open sesame"],
    )
    mqtt = {"port": broker.port, "tls": True, "username": "plant"}
    trusting = {**mqtt, "ca_file": "certificate.pem"}

    def check(**keys):
        return cli("gateway", "--check", site.configure(mqtt=keys).path)

    with broker.up():
        with site.configure(PLAIN, mqtt={**trusting, "password_file": "secret"}).serving() as client:
            deliver(broker, client, 42)
        monkeypatch.setenv("PLANT_PASSWORD", "open sesame")
        assert check(**trusting, password_env="PLANT_PASSWORD").code == 0
        assert "certificate verify failed" in check(**mqtt, password_env="PLANT_PASSWORD").out
        monkeypatch.setenv("PLANT_PASSWORD", "mistyped")
        assert "refused the connection" in check(**trusting, password_env="PLANT_PASSWORD").out


@pytest.mark.parametrize(
    ("keys", "payload", "expected"),
    [
        ({}, b' "12.5"\r\n', (12.5, None)),
        ({"value_key": "sml.1.8.0"}, b'{"sml": {"1.8.0": "7"}}', (7, None)),
        ({"value_key": "phases.1", "time_key": "t"}, b'{"phases": [1, 2], "t": 1750000000500}', (2, 1750000000.5)),
    ],
)
def test_payloads(keys, payload, expected):
    assert parse_message(MqttSource(topic="t", **keys), payload) == expected


@pytest.mark.parametrize(
    ("key", "payload", "cause"),
    [
        (None, b"unavailable", "not a number"),
        (None, b"1,5", "not a number"),
        (None, b'{"a": 1}', "value_key"),
        (None, b"1" * 70000, "over 64 kB"),
        ("a", b'{"a": true}', "not a number"),
        ("a.b", b'{"a": {"c": 1}}', "has no"),
    ],
    ids=range(6),
)
def test_payloads_of_no_use_say_why(key, payload, cause):
    with pytest.raises(ReadError, match=cause):
        parse_message(MqttSource(topic="t", value_key=key), payload)


@given(st.recursive(st.none() | st.floats() | st.integers() | st.text(), lambda inner: st.lists(inner, max_size=2)))
def test_any_json_is_read_or_refused(value):
    source = MqttSource(topic="t", value_key="v", time_key="t")
    for message in ({"v": value, "t": NOW}, {"v": 1, "t": value}):
        try:
            assert isinstance(parse_message(source, json.dumps(message).encode())[0], float)
        except ReadError as error:
            assert "\n" not in str(error)
