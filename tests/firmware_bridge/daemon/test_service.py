"""`edgecast daemon` and `edgecast simulate` as processes on loopback, and the links and files under them."""

import csv
import json
import os
import resource
import socket
import subprocess
import time
import tty
from contextlib import closing
from pathlib import Path

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.daemon.config import read_config
from edgecast.firmware_bridge.daemon.sinks import RowFile
from edgecast.firmware_bridge.mavlink.link import Address, Link
from edgecast.firmware_bridge.simulation.playback import loopback_address
from support.peers import eventually, free_port

DEPLOY = Path(__file__).parents[3] / "deploy"


def rows_of(path):
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return list(map(json.loads, lines))


def newest(path, column):
    return next((row[column] for row in reversed(rows_of(path)) if row[column] is not None), 0)


@pytest.fixture
def start(edgecast_command, tmp_path):
    processes = []

    def start(*arguments, env=None, **options):
        environment = {k: v for k, v in os.environ.items() if not k.startswith(("NOTIFY_", "WATCHDOG_"))}
        environment |= {"XDG_STATE_HOME": str(tmp_path), **(env or {})}
        command = [*edgecast_command, *map(str, arguments)]
        processes.append(subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.PIPE, **options))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        with process:
            pass


@pytest.fixture
def station():
    """A ground station's URL, and a function that gives all it has heard from the daemon."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.setblocking(False)
        messages = []

        def heard():
            try:
                while data := listener.recv(65535):
                    if b"EC_" in data:
                        parsed = mav.MAVLink(None).parse_buffer(data)
                        messages.extend(message for message in parsed if message.get_type() == "NAMED_VALUE_FLOAT")
            except BlockingIOError:
                pass
            return messages

        yield f"udpout:127.0.0.1:{listener.getsockname()[1]}", heard


@pytest.mark.parametrize(
    ("autopilot", "daemon_side", "vehicle_side", "kind"),
    [("px4", "udpin", "udpout", socket.SOCK_DGRAM), ("ardupilot", "tcp", "tcpin", socket.SOCK_STREAM)],
)
def test_killed_in_flight_and_restarted(start, station, tmp_path, autopilot, daemon_side, vehicle_side, kind):
    place, output, (station_url, heard) = f"127.0.0.1:{free_port(kind)}", tmp_path / "rows.jsonl", station
    (tmp_path / "key").write_text("a passphrase")
    (tmp_path / "daemon.toml").write_text(
        f'connect = "{daemon_side}:{place}"\nsigning_key = "key"\n[vehicle]\ncells = 4'
    )
    command = "daemon", "--config", "daemon.toml", "-o", output
    first = start(*command)
    eventually(lambda: rows_of(output))
    links = "--connect", f"{vehicle_side}:{place}", "--station", station_url, "--signing-key", "key"
    start("simulate", *links, "--autopilot", autopilot, "--speed", 5)
    eventually(lambda: any(value.name == "EC_LEFT_S" and value.value > 0 for value in heard()))
    eventually(lambda: newest(output, "used_wh") > 1.5 and newest(output, "route_wh"))
    first.kill()
    first.wait()
    before = rows_of(output)
    second = start(*command)
    resumed = eventually(lambda: [row for row in rows_of(output)[len(before) :] if row["used_wh"] is not None])[0]
    gap_s = resumed["time_s"] - before[-1]["time_s"]
    assert gap_s > 0 and resumed["used_wh"] - before[-1]["used_wh"] == pytest.approx(
        gap_s * 200 / 3600, rel=0.3, abs=0.2
    )
    second.terminate()
    assert second.wait(60) == 0 and b"resuming" in second.stderr.read()


def test_a_full_disk_stops_neither_estimates_nor_watchdog(start, station, tmp_path):
    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, resource.RLIM_INFINITY))

    place, output, (station_url, heard) = f"127.0.0.1:{free_port(socket.SOCK_DGRAM)}", tmp_path / "rows.jsonl", station
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0edgecast-test-{os.getpid()}")
        systemd.settimeout(120)
        env = {
            "NOTIFY_SOCKET": f"@edgecast-test-{os.getpid()}",
            "WATCHDOG_USEC": "3000000",
            "PYTHONDONTWRITEBYTECODE": "1",
        }
        daemon = start("daemon", "--connect", place, "-o", output, env=env, preexec_fn=fill_disk)
        assert systemd.recv(99) == b"READY=1"
        start("simulate", "--connect", f"udpout:{place}", "--station", station_url, "--speed", 10)
        eventually(lambda: any(value.name == "EC_LEFT_S" and value.value > 0 for value in heard()))
        assert systemd.recv(99) == systemd.recv(99) == b"WATCHDOG=1"
        assert output.stat().st_size <= 1000
        resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        eventually(lambda: newest(output, "time_left_s"))  # which also parses every line
        daemon.terminate()
        assert daemon.wait(60) == 0
    errors = daemon.stderr.read().decode()
    assert errors.count("cannot save the rows") == errors.count("cannot save the state") == 1


def test_rows_go_to_standard_output_until_its_reader_leaves(start):
    daemon = start("daemon", "--connect", f"udpin:127.0.0.1:{free_port(socket.SOCK_DGRAM)}", stdout=subprocess.PIPE)
    assert json.loads(daemon.stdout.readline())["status"] == "stale"
    daemon.stdout.close()
    assert daemon.wait(60) == 0


def test_a_real_tlog_over_udp_gives_replays_estimates(real_data, start, station, cli, tmp_path):
    log, place, output = (
        real_data / "drone/logs/arducopter.tlog",
        f"127.0.0.1:{free_port(socket.SOCK_DGRAM)}",
        tmp_path / "rows.jsonl",
    )
    (station_url, heard), daemon = station, start("daemon", "--connect", place, "-o", output)
    eventually(lambda: rows_of(output))
    player = start("simulate", "--log", log, "--connect", f"udpout:{place}", "--station", station_url, "--speed", 60)
    eventually(lambda: len({value.name for value in heard()}) == 7)
    assert player.wait(600) == 0
    eventually(lambda: rows_of(output)[-1]["status"] == "stale")
    daemon.terminate()
    daemon.wait(60)
    cli("replay", log, "-o", "replayed.jsonl")
    live, replayed = (
        [row for row in rows_of(path) if row["advice"] and row["status"] != "stale"]
        for path in (output, tmp_path / "replayed.jsonl")
    )
    assert len(live) == len(replayed) > 500
    for ours, theirs in zip(live, replayed, strict=True):  # the daemon's clock started before the log did
        assert ours["used_wh"] == pytest.approx(theirs["used_wh"], abs=0.01)  # a busy machine may mistime the reboot
        for column in ours.keys() - {"time_s", "used_wh"}:
            value = theirs[column]
            assert ours[column] == (pytest.approx(value, abs=0.01, rel=1e-3) if isinstance(value, float) else value)
    assert {value.get_srcComponent() for value in heard()} == {191}


def test_simulate_plays_a_csv(start, tmp_path):
    place, output = f"127.0.0.1:{free_port(socket.SOCK_DGRAM)}", tmp_path / "rows.csv"
    (tmp_path / "log.csv").write_text("time_s,voltage_v,current_a\n" + "".join(f"{n / 5},75,2\n" for n in range(121)))
    start("daemon", "--connect", place, "-o", output)
    eventually(output.exists)
    assert start("simulate", "--log", "log.csv", "--connect", f"udpout:{place}", "--speed", 50).wait(120) == 0
    eventually(lambda: "telemetry for" in output.read_text())
    *_, last = (row for row in csv.DictReader(output.read_text().splitlines()) if row["power_w"])
    assert (float(last["power_w"]), float(last["used_wh"])) == pytest.approx((150, 1), rel=0.02)


def passes(sender, receiver):
    def attempt():
        sender.read(time.monotonic())
        sender.write(b"hello")
        return b"hello" in receiver.read(time.monotonic())

    return eventually(attempt)


@pytest.mark.parametrize(("ours", "theirs"), [("tcp", "tcpin"), ("tcpin", "tcp"), ("udpin", "udpout")])
def test_a_network_link_comes_back(ours, theirs):
    place = f"127.0.0.1:{free_port(socket.SOCK_STREAM if 'tcp' in ours else socket.SOCK_DGRAM)}"
    with closing(Link(Address.parse(f"{ours}:{place}"))) as link:
        for _ in range(2):
            with closing(Link(Address.parse(f"{theirs}:{place}"))) as peer:
                assert passes(peer, link) and passes(link, peer)


def test_a_serial_port_that_is_plugged_in_late_and_again(tmp_path):
    device = tmp_path / "ttyUSB"
    with closing(Link(Address.parse(f"{device},57600"))) as link:
        for _ in range(2):
            assert link.read(time.monotonic()) == b""
            autopilot, companion = os.openpty()
            tty.setraw(companion)
            device.symlink_to(os.ttyname(companion))
            eventually(lambda end=autopilot: os.write(end, b"\xfd\n") and b"\xfd\n" in link.read(time.monotonic()))
            link.write(b"back")
            assert os.read(autopilot, 99) == b"back"
            device.unlink()
            os.close(autopilot)
            os.close(companion)


def test_half_a_row_from_a_loss_of_power_is_removed(tmp_path):
    (path := tmp_path / "rows.csv").write_bytes(b"a,b\n1,2\n3,")
    RowFile(path, b"a,b\n").append(b"5,6\n")
    assert path.read_bytes() == b"a,b\n1,2\n5,6\n"


def test_the_sample_config_and_unit_agree():
    config = read_config(DEPLOY / "daemon.toml")
    unit = (DEPLOY / "edgecast-daemon.service").read_text().splitlines()
    assert Address.parse(config.connect).scheme == "serial"
    assert {"Type=notify", f"StateDirectory={Path(config.state).parent.name}"} <= set(unit)


def test_the_simulator_refuses_a_serial_port(tmp_path):
    with pytest.raises(EdgecastError, match="stays on this computer"):
        loopback_address(str(tmp_path / "tty"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("daemon", "give --connect"),
        ("daemon --connect udp:14550", "is not a link"),
        ("daemon --connect tcp:127.0.0.1:99999", "65535"),
        ("daemon --config typo.toml", "unknown field `conect`"),
        ("daemon --config newer.toml", "newer"),
        ("daemon --connect ./tty -o notes.csv", "other than the daemon's rows"),
        ("daemon --connect ./tty -o rows.txt", ".csv or .jsonl"),
        ("daemon --connect ./tty --state notes.csv", "not a saved state"),
        ("daemon --connect ./tty --signing-key notes.csv", "no signing key"),
        ("daemon --connect ./tty --cells 0", "--cells"),
        ("simulate --connect udpout:127.0.0.1:{port} --log notes.csv --charge 50", "does not go with --log"),
    ],
)
def test_refusals(cli, tmp_path, arguments, words):
    for name, text in {"typo.toml": "conect = 1", "newer.toml": "format_version = 2", "notes.csv": "a\nb\n"}.items():
        (tmp_path / name).write_text(text)
    assert words in cli(*arguments.format(port=free_port(socket.SOCK_DGRAM)).split()).refusal()
    assert (tmp_path / "notes.csv").read_text() == "a\nb\n"
