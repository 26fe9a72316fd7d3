"""`edgecast gateway`, as an installer and systemd use it."""

import socket

import pytest

from support.peers import PATIENCE_S


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "CONFIG"),
        (["--demo", "--check"], "CONFIG"),
        (["--demo", "--http", "80"], "HOST:PORT"),
        (["--demo", "--bbmd"], "--discover"),
        (["--demo", "--discover", "x"], "at once"),
    ],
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
