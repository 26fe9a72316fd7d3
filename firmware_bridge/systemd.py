"""Telling systemd that a service is ready and still alive (sd_notify). Outside systemd it does nothing."""

import logging
import os
import socket
import time

log = logging.getLogger(__name__)


class ServiceNotifier:
    """Call `ready` once, `alive` on every turn of the main loop, and `stopping` on the way out."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        timeout_us = os.environ.get("WATCHDOG_USEC", "")
        is_ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        # Three beats to a time-out, so that one late beat does not cause a restart.
        self._period_s = int(timeout_us) / 3e6 if timeout_us.isdecimal() and is_ours else None
        self._next_beat_s = 0.0

    def ready(self) -> None:
        self._send(b"READY=1")

    def alive(self) -> None:
        if self._period_s and time.monotonic() >= self._next_beat_s:
            self._next_beat_s = time.monotonic() + self._period_s
            self._send(b"WATCHDOG=1")

    def stopping(self) -> None:
        self._send(b"STOPPING=1")

    def _send(self, message: bytes) -> None:
        if not self._address:
            return
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.setblocking(False)
                channel.sendto(message, self._address)
        except OSError as error:
            log.warning("cannot notify systemd: %s", error)
