"""Finding a network's devices, and the energy and power points of each. It only reads, one request at a time."""

import asyncio
import math
from dataclasses import dataclass
from typing import Any

from bacpypes3.pdu import Address, IPv4Address

from ...config.source_tables import ReadError
from .objects import MODEL_NAME
from .points import LOAD_UNITS, read_optional
from .stack import RefusedError, Stack
from .udp import host_and_port

WHO_IS_ROUNDS = 2  # answers collide when every device gives one at once
WHO_IS_WAIT_S = 2.0
PAUSE_S = 0.05  # before each request, which leaves a slow trunk to its controllers
TIMEOUT_S = 6.0
MAX_OBJECTS = 10_000  # of one device
_NUMERIC_TYPES = {
    *("analog-input", "analog-value", "large-analog-value"),
    *("accumulator", "pulse-converter", "integer-value", "positive-integer-value"),
}


@dataclass(frozen=True)
class FoundPoint:
    object: str
    name: str
    unit: str
    scale: float
    value: float  # in `unit`; NaN if the device gave none


@dataclass(frozen=True)
class FoundDevice:
    name: str
    where: dict[str, str | int]  # the keys of a source that reaches it with no broadcast
    points: list[FoundPoint]


class Survey:
    def __init__(self, stack: Stack) -> None:
        self._stack = stack

    async def device_ids(self, host: tuple[str, int] | None) -> list[int]:
        """Of all who hear a broadcast, or of `host` and the devices that it routes to."""
        for _ in range(WHO_IS_ROUNDS):
            await self._stack.ask_who_is(IPv4Address(host) if host else None)
            await asyncio.sleep(WHO_IS_WAIT_S)
        return sorted(self._stack.addresses)

    async def device(self, device_id: int) -> FoundDevice:
        address, device = self._stack.addresses[device_id], f"device,{device_id}"
        name = await self._optional(address, device, "object-name") or f"Device {device_id}"
        points = []
        if await self._optional(address, device, "model-name") != MODEL_NAME:  # a forecast is no meter
            for kind, instance in await self._objects(address, device):
                if str(kind) in _NUMERIC_TYPES and (point := await self._point(address, str(kind), instance)):
                    points.append(point)
        return FoundDevice(str(name), await self._where(address), points)

    async def _objects(self, address: Address, device: str) -> list[Any]:
        try:
            return list(await self._read(address, device, "object-list"))
        except RefusedError:  # too long for a device that cannot send it in segments
            count = await self._read(address, device, "object-list", 0)
        if count > MAX_OBJECTS:
            raise ReadError(f"it lists {count:,} objects, and at most {MAX_OBJECTS:,} are read one by one")
        return [await self._read(address, device, "object-list", index) for index in range(1, count + 1)]

    async def _point(self, address: Address, kind: str, instance: int) -> FoundPoint | None:
        target = f"{kind},{instance}"
        if not (unit := LOAD_UNITS.get(str(await self._optional(address, target, "units")))):
            return None
        name = await self._optional(address, target, "object-name") or f"{kind} {instance}"
        value, scale = await self._optional(address, target, "present-value"), 1.0
        if kind == "accumulator" and (stated := await self._optional(address, target, "scale")):  # it counts pulses
            scale = float(f"{stated.floatScale or 10.0 ** (stated.integerScale or 0):.7g}")
        value = scale * value if isinstance(value, int | float) else math.nan
        return FoundPoint(f"{kind}:{instance}", str(name), unit, scale, value)

    async def _where(self, address: Address) -> dict[str, str | int]:
        if not address.addrNet:
            return dict(zip(("host", "port"), host_and_port(address), strict=True))
        router, mac = await self._stack.router_to(address.addrNet), address.addrAddr
        return await self._where(router) | {"network": address.addrNet, "mac": mac.hex(":") if mac[1:] else mac[0]}

    async def _read(self, address: Address, target: str, name: str, index: int | None = None) -> Any:
        await asyncio.sleep(PAUSE_S)
        return await self._stack.read(address, target, name, TIMEOUT_S, index)

    async def _optional(self, address: Address, target: str, name: str) -> Any:
        await asyncio.sleep(PAUSE_S)
        return await read_optional(self._stack, address, target, name, TIMEOUT_S)
