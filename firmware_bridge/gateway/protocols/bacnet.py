"""BACnet/IP: reading meters' points, and serving the forecast as Analog Values. The only user of bacpypes3."""

import asyncio
import math
import socket
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from importlib.metadata import version
from typing import Any

from bacpypes3.apdu import AbortPDU, ErrorRejectAbortNack
from bacpypes3.constructeddata import ArrayOf
from bacpypes3.errors import ExecutionError, RejectException
from bacpypes3.ipv4.app import NormalApplication
from bacpypes3.local.analog import AnalogValueObject
from bacpypes3.local.device import DeviceObject
from bacpypes3.pdu import IPv4Address
from bacpypes3.primitivedata import ObjectIdentifier, ObjectType

from ....edge.errors import EdgecastError
from ..config.protocol_tables import BacnetConfig
from ..config.source_tables import BacnetSource, ReadError, SilentDeviceError
from ..forecasts.outlook import CONTROLLER_POINTS, Outlook

INSTANCES_PER_SLOT = 100
_UNITS = {"kwh": "kilowatt-hours", "hour": "hours"}
_INDEXES = range(len(CONTROLLER_POINTS))
_FAULT_FLAG = 1


class _Device(DeviceObject):  # type: ignore[misc]
    @property
    def objectList(self) -> Any:
        return self._app.object_list if self._app else ArrayOf(ObjectIdentifier)([self.objectIdentifier])

    @objectList.setter
    def objectList(self, _value: object) -> None:
        """The library sets every property as it builds the object."""


class _Application(NormalApplication):  # type: ignore[misc]
    """An Analog Value is made when it is first asked for: all those of 1,000 meters would take 170 MB and 45 s."""

    def __init__(self, device: DeviceObject, address: IPv4Address, slots: Mapping[str, int]) -> None:
        super().__init__(device, address)
        self._slots = slots
        self._meters = {slot: meter for meter, slot in slots.items()}
        self._outlooks: dict[str, Outlook] = {}
        self._made: dict[str, dict[int, AnalogValueObject]] = defaultdict(dict)

    @cached_property
    def object_list(self) -> Any:
        instances = (INSTANCES_PER_SLOT * slot + index for slot in sorted(self._meters) for index in _INDEXES)
        values = (ObjectIdentifier((ObjectType.analogValue, instance)) for instance in instances)
        return ArrayOf(ObjectIdentifier)([self.device_object.objectIdentifier, *values])

    def publish(self, outlook: Outlook) -> None:
        self._outlooks[outlook.name] = outlook
        _show(outlook, self._made[outlook.name])

    def get_object_id(self, objid: Any) -> Any:
        slot, index = divmod(objid[1], INSTANCES_PER_SLOT)
        if objid[0] == ObjectType.analogValue and slot in self._meters and index in _INDEXES:
            self._make(self._meters[slot], index)
        return super().get_object_id(objid)

    async def do_WhoHasRequest(self, apdu: Any) -> None:
        meter, _, point = (apdu.object.objectName or "").rpartition(".")
        if meter in self._slots and point in CONTROLLER_POINTS:
            self._make(meter, CONTROLLER_POINTS.index(point))
        if apdu.object.objectIdentifier:
            self.get_object_id(apdu.object.objectIdentifier)
        await super().do_WhoHasRequest(apdu)

    async def do_WritePropertyRequest(self, apdu: object) -> None:
        raise ExecutionError(errorClass="property", errorCode="writeAccessDenied")

    @property
    def do_WritePropertyMultipleRequest(self) -> None:
        raise AttributeError  # a service without a method is neither offered nor run

    def _make(self, meter: str, index: int) -> None:
        if index in self._made[meter]:
            return
        point = CONTROLLER_POINTS[index]
        self._made[meter][index] = target = AnalogValueObject(
            objectIdentifier=("analog-value", INSTANCES_PER_SLOT * self._slots[meter] + index),
            objectName=f"{meter}.{point}",
            units=_UNITS.get(point.rpartition("_")[2], "no-units"),
            presentValue=0.0,
            reliability="unreliable-other",
            eventState="normal",
            outOfService=False,
            covIncrement=0.01,
        )
        self.add_object(target)
        if meter in self._outlooks:
            _show(self._outlooks[meter], {index: target})


def _show(outlook: Outlook, objects: Mapping[int, AnalogValueObject]) -> None:
    values = outlook.controller_values()
    for index, target in objects.items():
        value = values[index]
        unreliable = math.isnan(value) or (outlook.status == "stale" and CONTROLLER_POINTS[index] != "status")
        target.reliability = "unreliable-other" if unreliable else "no-fault-detected"
        target.presentValue = 0.0 if math.isnan(value) else value  # NaN upsets controllers' arithmetic


class BacnetDevice:
    """The gateway's device on the network. Each meter with a slot has Analog Values from instance 100 × slot."""

    def __init__(self, config: BacnetConfig, slots: Mapping[str, int], port: int | None = None) -> None:
        address = IPv4Address(f"{config.address}:{config.port if port is None else port}")
        _require_free(address.addrTuple)
        device = _Device(
            objectIdentifier=("device", config.device_id),
            objectName=f"edgecast {config.device_id}",
            modelName="edgecast gateway",
            applicationSoftwareVersion=version("edgecast-energy"),
        )
        self._application: Any = _Application(device, address, slots)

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
        self._application.publish(outlook)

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
