"""Serial, UDP and TCP links, named by pymavlink's URLs. They never block for long, and mend themselves."""

import contextlib
import logging
import re
import socket
from dataclasses import dataclass
from typing import Any, Protocol

from ...edge.errors import EdgecastError

log = logging.getLogger(__name__)

RETRY_S = 1.0
SILENCE_S = 5.0  # a pulled cable or a dead TCP peer gives no error, only silence
PEER_LIFETIME_S = 10.0
MAX_PEERS = 16
MAX_READ_BYTES = 1 << 18  # in one turn of the loop, so that a flood cannot starve the rest
DEFAULT_BAUD = 115200
_CONNECT_TIMEOUT_S = 0.5
_NETWORK = re.compile(r"(?:(udp|udpin|udpout|tcp|tcpin):)?([\w.-]*):(\d{1,5})", re.ASCII)
_SERIAL = re.compile(r"((?:\.{0,2}/|COM\d)[^,\0]*)(?:,([1-9]\d{2,6}))?", re.ASCII)


@dataclass(frozen=True)
class Address:
    url: str
    scheme: str  # udpin, udpout, tcp, tcpin or serial
    place: str  # a host or a device
    number: int  # a port or a baud rate

    @classmethod
    def parse(cls, url: str) -> "Address":
        if (match := _NETWORK.fullmatch(url)) and match[2] not in ("", "udp", "udpin", "udpout", "tcp", "tcpin"):
            if not 0 < int(match[3]) < 65536:
                raise EdgecastError(f"{url}: a port runs from 1 to 65535")
            return cls(url, "udpin" if match[1] in (None, "udp") else match[1], match[2], int(match[3]))
        if match := _SERIAL.fullmatch(url):
            return cls(url, "serial", match[1], int(match[2] or DEFAULT_BAUD))
        raise EdgecastError(
            f"{url!r} is not a link: write udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT, tcpin:HOST:PORT "
            "or /dev/DEVICE,BAUD"
        )


class _Port(Protocol):
    def read(self, now_s: float) -> bytes:
        """What has come, or BlockingIOError or no bytes if nothing has."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class Link:
    """Bytes in and out. While the other end is away, reads give nothing and writes are dropped."""

    def __init__(self, address: Address) -> None:
        self._address = address
        self._port: _Port | None = None
        self._retry_s = self._heard_s = 0.0
        self._complaint = ""

    def read(self, now_s: float) -> bytes:
        received = bytearray()
        try:
            if self._port is None and now_s >= self._retry_s:
                self._heard_s = now_s
                self._port = _PORTS[self._address.scheme](self._address)
            with contextlib.suppress(BlockingIOError):
                while self._port and len(received) < MAX_READ_BYTES and (chunk := self._port.read(now_s)):
                    received += chunk
        except (OSError, ValueError) as error:  # pyserial refuses a baud rate with ValueError
            self._fail(error, now_s)
        if received:
            self._heard_s, self._complaint = now_s, ""
        elif self._address.scheme != "udpin" and now_s - self._heard_s > SILENCE_S:
            self.close()
        return bytes(received)

    def write(self, data: bytes) -> None:
        if self._port and data:
            with contextlib.suppress(OSError):  # the next read meets the same fault, and mends it
                self._port.write(data)

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            with contextlib.suppress(OSError):
                port.close()

    def _fail(self, error: Exception, now_s: float) -> None:
        self.close()
        self._retry_s = now_s + RETRY_S
        if (complaint := str(getattr(error, "strerror", None) or error)) != self._complaint:
            self._complaint = complaint
            log.warning("%s: %s; trying again every second", self._address.url, complaint)


class _Udp:
    """Listening, it answers everyone heard from lately."""

    def __init__(self, address: Address) -> None:
        self._target = socket.gethostbyname(address.place), address.number
        self._listens = address.scheme == "udpin"
        self._peers: dict[Any, float] = {}
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 21)
        try:
            if self._listens:
                self._socket.bind(self._target)
        except OSError:
            self._socket.close()
            raise

    def read(self, now_s: float) -> bytes:
        data, peer = self._socket.recvfrom(65535)
        self._peers.pop(peer, None)
        self._peers[peer] = now_s
        oldest, heard_s = next(iter(self._peers.items()))
        if len(self._peers) > MAX_PEERS or now_s - heard_s > PEER_LIFETIME_S:
            del self._peers[oldest]
        return data

    def write(self, data: bytes) -> None:
        for peer in self._peers if self._listens else [self._target]:
            self._socket.sendto(data, peer)

    def close(self) -> None:
        self._socket.close()


class _Tcp:
    def __init__(self, address: Address) -> None:
        target = address.place, address.number
        self._server = socket.create_server(target) if address.scheme == "tcpin" else None
        self._socket: socket.socket | None = None
        if self._server:
            self._server.setblocking(False)
        else:
            self._adopt(socket.create_connection(target, _CONNECT_TIMEOUT_S))

    def _adopt(self, connection: socket.socket) -> socket.socket:
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket = connection
        return connection

    def read(self, now_s: float) -> bytes:
        if self._socket is None and self._server:
            self._adopt(self._server.accept()[0])
        if self._socket is None or not (data := self._socket.recv(65536)):
            raise ConnectionError("the other end closed the connection")
        return data

    def write(self, data: bytes) -> None:
        if self._socket:
            self._socket.send(data)

    def close(self) -> None:
        for open_socket in filter(None, (self._socket, self._server)):
            open_socket.close()


class _Serial:
    def __init__(self, address: Address) -> None:
        import serial

        self._port = serial.Serial(address.place, address.number, timeout=0, write_timeout=0.05, exclusive=True)

    def read(self, now_s: float) -> bytes:
        return bytes(self._port.read(4096))

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def close(self) -> None:
        self._port.close()


_PORTS: dict[str, type[_Udp | _Tcp | _Serial]] = {
    "udpin": _Udp,
    "udpout": _Udp,
    "tcp": _Tcp,
    "tcpin": _Tcp,
    "serial": _Serial,
}
