"""Reading a point from a BACnet device, and refusing one that its flags or its units speak against."""

import asyncio
from collections import defaultdict
from contextlib import nullcontext, suppress
from typing import Any

from bacpypes3.errors import RejectException
from bacpypes3.pdu import Address, IPv4Address, RemoteStation
from bacpypes3.primitivedata import ObjectIdentifier

from ....meters.units import ENERGY_TO_KWH, POWER_TO_KW, WEATHER_UNITS
from ...config.point_tables import Point
from ...config.source_tables import BacnetSource, ReadError, SilentDeviceError
from .stack import RefusedError, Stack

MAX_READS_ON_A_TRUNK = 4  # at once: a router has few buffers for its slow side
LOAD_UNITS = {
    "watts": "W",
    "kilowatts": "kW",
    "megawatts": "MW",
    "watt-hours": "Wh",
    "kilowatt-hours": "kWh",
    "megawatt-hours": "MWh",
}
_UNITS = LOAD_UNITS | {
    "degrees-celsius": "C",
    "degrees-fahrenheit": "F",
    "degrees-kelvin": "K",
    "hectopascals": "hPa",
    "millibars": "hPa",
    "kilopascals": "kPa",
    "pascals": "Pa",
    "inches-of-mercury": "inHg",
    "millimeters-of-mercury": "mmHg",
    "meters-per-second": "m/s",
    "kilometers-per-hour": "km/h",
    "miles-per-hour": "mph",
    "degrees-angular": "deg",
    "degrees-phase": "deg",
    "kilometers": "km",
    "meters": "m",
    "feet": "ft",
    "watts-per-square-meter": "W/m2",
}
_BAD_FLAGS = {1: "the device has set the point's fault flag", 3: "the point is out of service"}


class PointReader:
    def __init__(self, stack: Stack) -> None:
        self._stack = stack
        self._trunks: dict[int, asyncio.Semaphore] = defaultdict(lambda: asyncio.Semaphore(MAX_READS_ON_A_TRUNK))

    async def read(self, point: Point, source: BacnetSource) -> float:
        try:
            ObjectIdentifier(target := source.object.replace(":", ","))
        except ValueError as error:
            raise ReadError(f"{source.object} is no BACnet object: write it like analog-input:3") from error
        address = await self._address(source)
        try:
            async with self._trunks[address.addrNet] if address.addrNet else nullcontext():
                value = await self._stack.read(address, target, "present-value", source.timeout_s)
                flags = await read_optional(self._stack, address, target, "status-flags", source.timeout_s)
                units = source.check_units and await read_optional(
                    self._stack, address, target, "units", source.timeout_s
                )
        except RefusedError as error:
            raise ReadError(f"{error}: check `object`") from error
        except SilentDeviceError:
            if source.device_id is not None:
                self._stack.addresses.pop(source.device_id, None)  # it may have moved
            raise
        if not isinstance(value, int | float):
            raise ReadError(f"its present value is not a number: {str(value)[:40]}")
        for bit, cause in _BAD_FLAGS.items():
            if isinstance(flags, list) and flags[bit]:
                raise ReadError(cause)
        if hasattr(units, "attr"):  # one of BACnet's enumerated units
            _require_unit(point, str(units))
        return float(value)

    async def _address(self, source: BacnetSource) -> Address:
        host = IPv4Address(f"{source.host}:{source.port}") if source.host else None
        if source.device_id is not None:
            return await self._stack.find_device(source.device_id, host, source.timeout_s)
        if source.network is None:
            return host
        await self._stack.find_router(source.network, host, source.timeout_s)
        return RemoteStation(source.network, source.mac_bytes)


async def read_optional(stack: Stack, address: Address, target: str, name: str, timeout_s: float) -> Any:
    """None if the object lacks the property, or gives it in another type than the standard's."""
    with suppress(RefusedError, RejectException, ValueError, TypeError):
        return await stack.read(address, target, name, timeout_s)
    return None


def _require_unit(point: Point, stated: str) -> None:
    """A `scale` is taken to convert the device's unit, unless it goes the wrong way or from energy to power."""
    theirs = _UNITS.get(stated)
    if theirs == point.unit or stated == "no-units" or stated.isdigit():  # a number is a vendor's own unit
        return
    sizes = next((sizes for sizes in (ENERGY_TO_KWH, POWER_TO_KW) if point.unit in sizes), {})
    if theirs in sizes:
        is_converted = (abs(point.scale) - 1) * (sizes[theirs] - sizes[point.unit]) > 0
    else:
        is_converted = point.scale != 1 and stated not in LOAD_UNITS
    if not is_converted:
        is_usable = stated in LOAD_UNITS if sizes else theirs in WEATHER_UNITS[point.name]
        way_out = f'set `unit = "{theirs}"`' if is_usable else "check `object`"
        way_out += ", or `check_units = false` if the device is wrong"
        raise ReadError(f"the device gives it in {stated}, not {point.unit}: {way_out}")
