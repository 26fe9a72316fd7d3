"""Other people's programs on loopback. Each skips the test when it is missing; .ci/install-peers installs them."""

import getpass
import json
import os
import re
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest

PATIENCE_S = 90
NODE_MODULES = Path(__file__).parents[2] / ".cache" / "peers" / "node_modules"


def program(name):
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    return path or pytest.skip(f"{name} is not installed: run .ci/install-peers")


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(condition):
    """The first true result of `condition`."""
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.1)
    return result


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(*command, **options):
    with subprocess.Popen([str(part) for part in command], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


class Mosquitto:
    """A broker that can be started more than once. `settings` are lines of mosquitto.conf."""

    def __init__(self, folder, settings="allow_anonymous true", client_flags=()):
        self.port = free_port()
        self._config = folder / "mosquitto.conf"
        self._config.write_text(f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{settings}\n")
        self._flags = ["-h", "127.0.0.1", "-p", str(self.port), *map(str, client_flags)]

    @contextmanager
    def up(self):
        with running(program("mosquitto"), "-c", self._config, stderr=subprocess.DEVNULL):
            eventually(lambda: is_listening(self.port))
            yield self

    def publish(self, topic, payload, *flags):
        subprocess.run([program("mosquitto_pub"), *self._flags, "-t", topic, "-m", str(payload), *flags], check=True)

    def first_message(self, topic):
        command = [program("mosquitto_sub"), *self._flags, "-t", topic, "-C", "1", "-W", str(PATIENCE_S)]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


def mbpoll(*arguments):
    """The values that mbpoll read, or its complaint."""
    command = [program("mbpoll"), "-0", "-1", "-o", "10", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    return done.stderr if done.returncode else [float(value) for value in re.findall(r"\]:\s+(\S+)", done.stdout)]


@contextmanager
def serial_cable(folder):
    ends = folder / "tty-a", folder / "tty-b"
    with running(program("socat"), *(f"pty,raw,echo=0,link={end}" for end in ends)):
        eventually(lambda: all(end.exists() for end in ends))
        yield ends


@contextmanager
def bacnet_peer():
    """Yields its port, and a function that asks it to do one of the actions in bacnet_peer.js."""
    if not (NODE_MODULES / "@bacnet-js" / "client").is_dir():
        pytest.skip("@bacnet-js/client is not installed: run .ci/install-peers")
    port, script = free_port(socket.SOCK_DGRAM), Path(__file__).with_name("bacnet_peer.js")
    environment = {**os.environ, "NODE_PATH": str(NODE_MODULES)}
    with running(program("node"), script, port, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment) as peer:

        def ask(action, **details):
            print(json.dumps({"action": action, **details}), file=peer.stdin, flush=True)
            return json.loads(peer.stdout.readline())["result"]

        ask("notifications")
        yield port, ask


@contextmanager
def chromium():
    """Yields a function that sends one WebDriver command to a headless browser."""
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]  # no internet, as in a plant room
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    wanted = {
        "goog:chromeOptions": {"binary": program("chromium"), "args": flags},
        "goog:loggingPrefs": {"browser": "ALL"},
    }
    port = free_port()
    with (
        running(program("chromedriver"), f"--port={port}", "--silent"),
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=PATIENCE_S, trust_env=False) as driver,
    ):
        eventually(lambda: is_listening(port))
        opened = driver.post("/session", json={"capabilities": {"alwaysMatch": wanted}})
        assert opened.is_success, opened.text
        session = f"/session/{opened.json()['value']['sessionId']}"

        def command(name, **body):
            answer = driver.post(f"{session}/{name}", json=body)
            assert answer.is_success, answer.text
            return answer.json()["value"]

        try:
            yield command
        finally:
            driver.delete(session)
