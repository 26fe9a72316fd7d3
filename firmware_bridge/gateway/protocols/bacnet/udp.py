"""The sockets under the BACnet stack.

bacpypes3's own would share a taken port, wait forever for a wrong address, and not broadcast from a spare port.
"""

import asyncio
import ipaddress
import socket
from contextlib import suppress
from typing import Any

from bacpypes3.comm import Server
from bacpypes3.pdu import PDU, IPv4Address, LocalBroadcast

from .....edge.errors import EdgecastError
from ...config.protocol_tables import BacnetConfig

MAX_DATAGRAM_BYTES = 2048


def host_and_port(address: Any) -> tuple[str, int]:
    """Of a station on the IP network, whose MAC address holds both."""
    return socket.inet_ntoa(address.addrAddr[:4]), int.from_bytes(address.addrAddr[4:], "big")


def open_socket(config: BacnetConfig, port: int) -> socket.socket:
    host = str(ipaddress.IPv4Interface(config.address).ip)
    own = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        own.bind((host, port))
    except OSError as error:
        own.close()
        raise EdgecastError(
            f"cannot use {host}:{port or config.port} for BACnet: {error.strerror}; "
            "set `bacnet.address` to this machine's, and `bacnet.port` to a free one"
        ) from error
    own.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    return own


class UdpPort(Server):  # type: ignore[misc]
    """It speaks from `port`, and hears the subnet's broadcasts on the configured one."""

    def __init__(self, config: BacnetConfig, port: int) -> None:
        super().__init__()
        self._loop = asyncio.get_running_loop()
        self._deliveries: set[asyncio.Task[None]] = set()
        self._own = open_socket(config, port)
        self._sockets = [self._own]
        self.address = IPv4Address(self._own.getsockname())
        subnet = ipaddress.IPv4Interface(config.address).network
        self.broadcast = (str(subnet.broadcast_address), config.port) if subnet.num_addresses > 2 else None
        if self.broadcast:
            self._sockets.append(shared := socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
            shared.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            shared.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
            try:
                shared.bind(self.broadcast)
            except OSError as error:
                self.close()
                raise EdgecastError(
                    f"cannot hear BACnet broadcasts on {subnet.broadcast_address}:{config.port}: {error.strerror}; "
                    "check the prefix length of `bacnet.address`"
                ) from error
        for one in self._sockets:
            one.setblocking(False)
            self._loop.add_reader(one, self._receive, one)

    async def indication(self, pdu: Any) -> None:
        is_broadcast = isinstance(pdu.pduDestination, LocalBroadcast)
        if destination := self.broadcast if is_broadcast else host_and_port(pdu.pduDestination):
            with suppress(OSError):  # as good as lost on the wire, and retried like it
                self._own.sendto(pdu.pduData, destination)

    def close(self) -> None:
        for one in self._sockets:
            self._loop.remove_reader(one)
            one.close()

    def _receive(self, source: socket.socket) -> None:
        with suppress(OSError):
            content, sender = source.recvfrom(MAX_DATAGRAM_BYTES)
            if source is self._own or sender != self.address.addrTuple:  # our own broadcasts come back
                pdu = PDU(content, source=IPv4Address(sender), destination=self.address)
                self._deliveries.add(delivery := self._loop.create_task(self._deliver(pdu)))
                delivery.add_done_callback(self._deliveries.discard)

    async def _deliver(self, pdu: Any) -> None:
        with suppress(Exception):  # a packet that cannot be decoded has no answer, and must not fill the log
            await self.response(pdu)
