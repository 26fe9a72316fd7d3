"""Our place on a BACnet network: registering with a BBMD, finding devices and routers, and reading a property."""

import asyncio
from collections.abc import Callable
from typing import Any

from bacpypes3.apdu import AbortPDU, AbortReason, ErrorRejectAbortNack, ReadPropertyRequest, WhoIsRequest
from bacpypes3.app import Application
from bacpypes3.appservice import ApplicationServiceAccessPoint, ClientSSM
from bacpypes3.basetypes import Segmentation
from bacpypes3.comm import bind
from bacpypes3.ipv4.bvll import BVLLCodec
from bacpypes3.ipv4.service import BIPForeign, BIPNormal
from bacpypes3.netservice import NetworkServiceAccessPoint, NetworkServiceElement
from bacpypes3.npdu import NPDU
from bacpypes3.pdu import Address, GlobalBroadcast, IPv4Address, LocalBroadcast

from ...config.protocol_tables import BacnetConfig
from ...config.source_tables import ReadError, SilentDeviceError
from .udp import UdpPort

TRIES = 3
MAX_APDU_BYTES = 1476
MAX_SEGMENTS = 64
REGISTRATION_S = 300
_LOOK_S = 0.05


class RefusedError(ReadError):
    """The device is there, and has no such object or property, or cannot send it."""


class _Transactions(ApplicationServiceAccessPoint):  # type: ignore[misc]
    """The library has one time-out for all devices, and each of ours has its own."""

    def __init__(self, device: Any, device_info_cache: Any) -> None:
        super().__init__(device, device_info_cache)
        self.timeouts_s: dict[Address, float] = {}
        self.numberOfApduRetries = TRIES - 1
        self.maxApduLengthAccepted, self.maxSegmentsAccepted = MAX_APDU_BYTES, MAX_SEGMENTS
        self.segmentationSupported = Segmentation.segmentedBoth

    async def sap_indication(self, apdu: Any) -> None:
        if not isinstance(apdu, ReadPropertyRequest):
            await super().sap_indication(apdu)
            return
        transaction = ClientSSM(self, apdu.pduDestination)
        transaction.apduTimeout = 1000 * self.timeouts_s[apdu.pduDestination] / TRIES
        self.clientTransactions.append(transaction)
        await transaction.indication(apdu.encode())


class _Foreign(BIPForeign):  # type: ignore[misc]
    """The library never registers again after a refusal, or after the BBMD has been away."""

    def _start_registration(self) -> None:
        super()._start_registration()
        self._registration_handle = self._reregistration_timeout_handle  # without one, the answer is ignored

    def _registration_expired(self) -> None:
        super()._registration_expired()
        self._start_registration()


class Stack(Application):  # type: ignore[misc]
    """With no `device` it is a visitor: it speaks from a spare port and answers nobody, so a gateway may run beside."""

    def __init__(self, config: BacnetConfig, device: Any = None) -> None:
        super().__init__()
        self.config = config
        self.addresses: dict[int, Address] = {}  # of each device that has said I-Am
        self._port = UdpPort(config, config.port if device else 0)
        self._link = _Foreign() if config.bbmd else BIPNormal()
        self.asap, self.nsap = _Transactions(device, self.device_info_cache), NetworkServiceAccessPoint()
        self.nse = NetworkServiceElement()
        bind(self.nse, self.nsap)
        bind(self, self.asap, self.nsap)
        bind(self._link, BVLLCodec(), self._port)
        self.nsap.bind(self._link, address=self._port.address)
        if device:
            self.add_object(device)
        if config.bbmd:
            self._link.register(IPv4Address(config.bbmd), REGISTRATION_S)

    @property
    def can_broadcast(self) -> bool:
        return not self.problem if self.config.bbmd else bool(self._port.broadcast)

    @property
    def problem(self) -> str:
        if not self.config.bbmd or (status := self._link.bbmdRegistrationStatus) == 0:
            return ""
        cause = "refuses our registration: let it accept foreign devices" if status > 0 else "has not answered"
        return f"the BBMD {self.config.bbmd} {cause}"

    async def await_registration(self, timeout_s: float) -> None:
        await _until(lambda: not self.problem, timeout_s)

    async def read(self, address: Address, target: str, name: str, timeout_s: float, index: int | None = None) -> Any:
        """One property of the object `target`. It is asked for up to TRIES times within `timeout_s`."""
        self.asap.timeouts_s[address] = timeout_s
        try:
            # The library waits forever after an answer that it cannot decode. Segments may take longer than one packet.
            return await asyncio.wait_for(self.read_property(address, target, name, index), TRIES * timeout_s)
        except asyncio.TimeoutError as error:
            raise SilentDeviceError("no answer") from error
        except ErrorRejectAbortNack as error:  # which is not an Exception
            if isinstance(error, AbortPDU) and error.apduAbortRejectReason == AbortReason.noResponse:
                raise SilentDeviceError("no answer") from error
            raise RefusedError(f"the device answered {error}") from error

    async def ask_who_is(self, host: Address | None, device_id: int | None = None) -> None:
        """Ask everyone, or `host` and all that it routes to. The answers collect in `addresses`."""
        request = WhoIsRequest(deviceInstanceRangeLowLimit=device_id, deviceInstanceRangeHighLimit=device_id)
        packet = NPDU(request.encode().encode().pduData, destination=host or LocalBroadcast())
        packet.npduDADR, packet.npduHopCount = GlobalBroadcast(), 255
        await self.nsap.local_adapter.process_npdu(packet)

    async def find_device(self, device_id: int, host: Address | None, timeout_s: float) -> Address:
        for _ in range(TRIES):
            if device_id not in self.addresses:
                if not host:
                    await self._require_broadcast(timeout_s)
                await self.ask_who_is(host, device_id)
            if await _until(lambda: device_id in self.addresses, timeout_s / TRIES):
                return self.addresses[device_id]
        raise SilentDeviceError(f"device {device_id} does not answer Who-Is")

    async def find_router(self, network: int, router: Address | None, timeout_s: float) -> None:
        """Make sure of a way to `network`: through `router`, or through whichever answers for it."""
        if router:
            await self.nsap.update_router_references(None, router, [network])
        for _ in range(TRIES):
            if not await self.router_to(network):
                await self._require_broadcast(timeout_s)
                await self.nse.who_is_router_to_network(network=network)
        if not await self.router_to(network):
            raise SilentDeviceError(f"no router answers for network {network}")

    async def router_to(self, network: int) -> Any:
        path = await self.nsap.router_info_cache.get_path_info(None, network)
        return path[0] if path else None

    async def do_IAmRequest(self, apdu: Any) -> None:
        self.addresses[apdu.iAmDeviceIdentifier[1]] = apdu.pduSource

    async def indication(self, apdu: Any) -> None:
        if self.device_object or type(apdu).__name__ == "IAmRequest":
            await super().indication(apdu)

    def close(self) -> None:
        if self.config.bbmd:
            self._link.unregister()
        self._port.close()

    async def _require_broadcast(self, timeout_s: float) -> None:
        await self.await_registration(timeout_s)
        if not self.can_broadcast:
            raise SilentDeviceError(self.problem)


async def _until(condition: Callable[[], bool], timeout_s: float) -> bool:
    for _ in range(round(timeout_s / _LOOK_S)):
        if condition():
            break
        await asyncio.sleep(_LOOK_S)
    return condition()
