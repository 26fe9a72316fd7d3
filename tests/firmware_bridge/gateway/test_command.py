"""`edgecast gateway`, as an installer and systemd use it."""

import socket

import pytest

from support.gateway import hourly_meter
from support.peers import PATIENCE_S, Mosquitto, bacnet_peer, free_port


def test_check_reads_each_point_once_and_writes_nothing(site, cli):
    with Mosquitto(site.folder).up() as broker, bacnet_peer() as (port, ask):
        broker.publish("plant/total", "1234", "-r")
        ask("set", instance=1, value=21.5, fault=False)
        point = {"protocol": "bacnet", "host": "127.0.0.1", "port": port, "object": "analog-input:1", "timeout_s": 60}
        dead = {"protocol": "modbus-tcp", "host": "127.0.0.1", "port": free_port(), "address": 0, "type": "uint16"}
        site.configure(
            hourly_meter("pushed"),
            {"name": "heard", "unit": "kWh", "scale": 0.1, "source": {"protocol": "mqtt", "topic": "plant/total"}},
            {"name": "dead", "unit": "kW", "source": dead},
            weather=[{"name": "temperature_c", "unit": "C", "source": point}],
            mqtt={"port": broker.port},
            bacnet={"device_id": 1, "port": free_port(socket.SOCK_DGRAM)},
        )
        outcome = cli("gateway", "--check", site.path)
    lines = {line.split()[1].rstrip(":"): line for line in outcome.out.splitlines()}
    assert [line.split()[0] for line in lines.values()] == ["ok", "ok", "waiting", "ok", "failed", "ok"]
    assert lines["heard"].endswith("123.4 kWh") and lines["temperature_c"].endswith("21.5 C")
    assert "1 of 6 checks failed, first 'dead'" in outcome.refusal()
    assert not list(site.folder.glob("gateway.db*"))


def test_check_names_the_wrong_key(site, cli):
    assert "`retention`" in cli("gateway", "--check", site.configure(retention=30).path).refusal()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [([], "CONFIG"), (["--demo", "--check"], "CONFIG"), (["--demo", "--http", "80"], "HOST:PORT")],
)
def test_wrong_use(cli, arguments, cause):
    assert cause in cli("gateway", *arguments).refusal()


def test_systemd_hears_that_it_is_ready_and_alive(site, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        monkeypatch.chdir(site.folder)  # a socket's path must be short
        systemd.bind("notify")
        systemd.settimeout(PATIENCE_S)
        monkeypatch.setenv("NOTIFY_SOCKET", "notify")
        monkeypatch.setenv("WATCHDOG_USEC", "1000000")
        with site.configure().serving():
            assert [systemd.recv(100), systemd.recv(100)] == [b"READY=1", b"WATCHDOG=1"]
