"""BACnet/IP: reading meters' points, and serving the forecast as Analog Values. The only user of bacpypes3."""

import asyncio
import math
import socket
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

from bacpypes3.apdu import AbortPDU, ErrorRejectAbortNack
from bacpypes3.errors import ExecutionError, RejectException
from bacpypes3.ipv4.app import NormalApplication
from bacpypes3.local.analog import AnalogValueObject
from bacpypes3.local.device import DeviceObject
from bacpypes3.pdu import IPv4Address
from bacpypes3.primitivedata import ObjectIdentifier

from ...edge.errors import EdgecastError
from .listeners import BacnetConfig
from .outlook import CONTROLLER_POINTS, Outlook
from .sources import BacnetSource, ReadError, SilentDeviceError

INSTANCES_PER_SLOT = 100
_UNITS = {"kwh": "kilowatt-hours", "hour": "hours"}
_FAULT_FLAG = 1


class _ReadOnlyApplication(NormalApplication):
    async def do_WritePropertyRequest(self, apdu: object) -> None:
        raise ExecutionError(errorClass="property", errorCode="writeAccessDenied")

    @property
    def do_WritePropertyMultipleRequest(self) -> None:
        raise AttributeError  # a service without a method is neither offered nor run


class BacnetDevice:
    """The gateway's device on the network. Each meter with a slot has Analog Values from instance 100 × slot."""

    def __init__(self, config: BacnetConfig, slots: Mapping[str, int], port: int | None = None) -> None:
        address = IPv4Address(f"{config.address}:{config.port if port is None else port}")
        _require_free(address.addrTuple)
        device = DeviceObject(
            objectIdentifier=("device", config.device_id),
            objectName=f"edgecast {config.device_id}",
            modelName="edgecast gateway",
            applicationSoftwareVersion=version("edgecast-energy"),
        )
        self._application: Any = _ReadOnlyApplication(device, address)
        self._objects = {name: self._add_objects(name, slot) for name, slot in slots.items()}

    async def read(self, source: BacnetSource) -> float:
        try:
            value = await self._read_property(source, "present-value")
        except (ErrorRejectAbortNack, RejectException) as error:  # the first is not an Exception
            raise ReadError(f"the device answered {error}: check `object`") from error
        if not isinstance(value, int | float):
            raise ReadError(f"its present value is not a number: {str(value)[:40]}")
        try:
            flags = await self._read_property(source, "status-flags")
        except (ErrorRejectAbortNack, RejectException):
            return float(value)
        if flags[_FAULT_FLAG]:
            raise ReadError("the device has set the point's fault flag")
        return float(value)

    def publish(self, outlook: Outlook) -> None:
        objects = self._objects.get(outlook.name, ())
        for target, point, value in zip(objects, CONTROLLER_POINTS, outlook.controller_values(), strict=False):
            unreliable = math.isnan(value) or (outlook.status == "stale" and point != "status")
            target.reliability = "unreliable-other" if unreliable else "no-fault-detected"
            target.presentValue = 0.0 if math.isnan(value) else value  # NaN upsets controllers' arithmetic

    def close(self) -> None:
        self._application.close()

    async def _read_property(self, source: BacnetSource, name: str) -> Any:
        try:
            target = ObjectIdentifier(source.object.replace(":", ","))
        except ValueError as error:
            raise ReadError(f"{source.object} is no BACnet object: write it like analog-input:3") from error
        request = self._application.read_property(IPv4Address(f"{source.host}:{source.port}"), target, name)
        try:
            return await asyncio.wait_for(request, source.timeout_s)
        except (asyncio.TimeoutError, AbortPDU) as error:
            raise SilentDeviceError("no answer") from error

    def _add_objects(self, meter: str, slot: int) -> list[Any]:
        objects = [
            AnalogValueObject(
                objectIdentifier=("analog-value", INSTANCES_PER_SLOT * slot + index),
                objectName=f"{meter}.{point}",
                units=_UNITS.get(point.rpartition("_")[2], "no-units"),
                presentValue=0.0,
                reliability="unreliable-other",
                eventState="normal",
                outOfService=False,
                covIncrement=0.01,
            )
            for index, point in enumerate(CONTROLLER_POINTS)
        ]
        for target in objects:
            self._application.add_object(target)
        return objects


def _require_free(address: tuple[str, int]) -> None:
    """bacpypes3 would share a taken port, or wait forever for a wrong address, without a word."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind(address)
        except OSError as error:
            raise EdgecastError(
                f"cannot use {address[0]}:{address[1]} for BACnet: {error.strerror}; "
                "set `bacnet.address` to this machine's, and `bacnet.port` to a free one"
            ) from error
