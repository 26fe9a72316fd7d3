"""`--check` passes only if the gateway will start, or is running."""

import os
import shutil
import socket
import sqlite3
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from support.gateway import Site, hourly_meter
from support.peers import Mosquitto, bacnet_peer, free_port
from support.stored import STORED

NOBODY = 65534


def listeners():
    bacnet = {"device_id": 1, "port": free_port(socket.SOCK_DGRAM)}
    return {"bacnet": bacnet, "modbus": {"listen": f"127.0.0.1:{free_port()}"}}


def failures(cli, site):
    outcome = cli("gateway", "--check", site.path)
    failed = [line for line in outcome.out.splitlines() if line.startswith("failed")]
    assert outcome.code == bool(failed), outcome
    return "\n".join(failed)


@contextmanager
def unprivileged():
    """Root may write anywhere."""
    user = os.geteuid()
    os.seteuid(user or NOBODY)
    try:
        yield
    finally:
        os.seteuid(user)


def test_each_point_is_read_once_and_nothing_is_written(site, cli):
    with Mosquitto(site.folder).up() as broker, bacnet_peer() as (port, ask):
        broker.publish("plant/total", "1234", "-r")
        ask("set", instance=1, value=21.5, units=62)  # degrees Celsius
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
    verdicts = {subject: line.split()[0] for subject, line in lines.items() if not line.startswith("ok")}
    assert verdicts == {"pushed": "waiting", "dead": "failed"}
    assert lines["heard"].endswith("123.4 kWh") and lines["temperature_c"].endswith("21.5 C")
    assert "1 of 9 checks failed, first 'dead'" in outcome.refusal()
    assert not list(site.folder.glob("gateway.db*"))


def test_a_wrong_key_is_named(site, cli):
    assert "`retention`" in cli("gateway", "--check", site.configure(retention=30).path).refusal()


@pytest.mark.parametrize("kept_bytes", [0, 8192], ids=["not a database", "damaged pages"])
def test_a_corrupt_database_fails(site, cli, kept_bytes):
    path = site.configure().remember().folder / "gateway.db"
    content = path.read_bytes()
    path.write_bytes(content[:kept_bytes].ljust(len(content), b"x"))
    assert "restore it" in failures(cli, site)


def test_a_newer_database_fails(site, cli):
    with closing(sqlite3.connect(site.folder / "gateway.db")) as database:
        database.execute("PRAGMA user_version = 99")
    assert "upgrade edgecast" in failures(cli, site.configure())


@pytest.mark.parametrize("is_released", [True, False])
def test_a_good_database_passes_and_is_left_as_it_was(site, cli, is_released):
    site.configure()
    if is_released:
        shutil.copy(STORED / "gateway-v1/gateway.db", site.folder)
    else:
        site.remember(days=1)
    before = {path: path.read_bytes() for path in site.folder.iterdir()}
    assert not failures(cli, site)
    assert {path: path.read_bytes() for path in site.folder.iterdir()} == before


def test_a_read_only_folder_fails(cli):
    from edgecast.firmware_bridge.gateway.check import check_config
    from edgecast.firmware_bridge.gateway.config.document import load_config

    with tempfile.TemporaryDirectory() as folder:
        config = load_config(Site(Path(folder)).configure(database="state/gateway.db").path)
        check_config(config)  # all that it imports is loaded while the files can be read
        Path(folder).chmod(0o555)
        with unprivileged():
            findings = check_config(config)
    assert [finding.verdict for finding in findings if finding.subject == "database"] == ["failed"]


@pytest.mark.parametrize("table", ["http", "modbus", "bacnet"])
def test_a_taken_port_fails(site, cli, table):
    with socket.socket(type=socket.SOCK_DGRAM if table == "bacnet" else socket.SOCK_STREAM) as other:
        other.bind(("127.0.0.1", 0))
        port = other.getsockname()[1]
        keys = {"device_id": 1, "port": port} if table == "bacnet" else {"listen": f"127.0.0.1:{port}"}
        assert f"`{table}." in failures(cli, site.configure(**{table: keys}))


def test_it_passes_beside_the_running_gateway_but_not_with_anothers_port(site, cli):
    tables = listeners()
    with site.configure(**tables).serving(), socket.create_server(("127.0.0.1", 0)) as other:
        assert not failures(cli, site)
        site.configure(**tables | {"modbus": {"listen": f"127.0.0.1:{other.getsockname()[1]}"}})
        assert "`modbus.listen`" in failures(cli, site)


def test_bacnet_with_only_pushed_meters_prints_no_traceback(site, edgecast_command):
    command = [*edgecast_command, "gateway", "--check", site.configure(**listeners()).path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_service_has_a_cache_for_its_engines():
    unit = (Path(__file__).parents[3] / "deploy" / "edgecast-gateway.service").read_text().splitlines()
    assert {"CacheDirectory=edgecast", "Environment=XDG_CACHE_HOME=/var/cache/edgecast"} <= set(unit)
