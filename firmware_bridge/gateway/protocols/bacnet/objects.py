"""The objects that we serve, with the properties that bacpypes3 leaves out or gets wrong."""

import ipaddress
import math
import zlib
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

from bacpypes3.basetypes import ObjectTypesSupported, PropertyIdentifier
from bacpypes3.constructeddata import ArrayOf
from bacpypes3.local.analog import AnalogValueObject
from bacpypes3.local.device import DeviceObject
from bacpypes3.local.object import Object
from bacpypes3.object import NetworkPortObject
from bacpypes3.pdu import IPv4Address

from ...config.protocol_tables import BacnetConfig
from .stack import MAX_APDU_BYTES, MAX_SEGMENTS, REGISTRATION_S, TRIES

MODEL_NAME = "edgecast gateway"
_UNITS = {"kwh": "kilowatt-hours", "kw": "kilowatts", "hour": "hours", "hours": "hours", "percent": "percent"}
_IN_EVERY_OBJECT = ("object-identifier", "object-name", "object-type", "property-list")
_UNKNOWN_IP = bytes(4)


def _computed(getter: Any) -> Any:
    return property(getter, lambda _self, _value: None)  # the library sets every property as it builds an object


@_computed
def _property_list(target: Any) -> Any:
    names = Object.propertyList.fget(target)
    return ArrayOf(PropertyIdentifier)([name for name in names if str(name) not in _IN_EVERY_OBJECT])


class _Device(DeviceObject):  # type: ignore[misc]
    propertyList = _property_list
    objectList = _computed(lambda self: self._app.object_list if self._app else None)
    protocolObjectTypesSupported = _computed(lambda _: ObjectTypesSupported(["analog-value", "device", "network-port"]))


class _NetworkPort(Object, NetworkPortObject):  # type: ignore[misc]
    """Not the library's local one, which opens sockets of its own."""

    propertyList = _property_list


class AnalogValue(AnalogValueObject):  # type: ignore[misc]
    propertyList = _property_list


def make_device(config: BacnetConfig, slots: Mapping[str, int], points: tuple[str, ...]) -> Any:
    return _Device(
        objectIdentifier=("device", config.device_id),
        objectName=f"edgecast {config.device_id}",
        vendorIdentifier=config.vendor_id,
        vendorName=config.vendor_name,
        modelName=MODEL_NAME,
        firmwareRevision=version("edgecast-energy"),
        applicationSoftwareVersion=version("edgecast-energy"),
        databaseRevision=zlib.crc32(repr((sorted(slots.items()), points)).encode()),  # so that browsers read us again
        maxApduLengthAccepted=MAX_APDU_BYTES,
        maxSegmentsAccepted=MAX_SEGMENTS,
        numberOfApduRetries=TRIES - 1,
    )


def make_network_port(config: BacnetConfig) -> Any:
    interface = ipaddress.IPv4Interface(config.address)
    foreign = (
        {"fdBBMDAddress": IPv4Address(config.bbmd), "fdSubscriptionLifetime": REGISTRATION_S} if config.bbmd else {}
    )
    return _NetworkPort(
        objectIdentifier=("network-port", 1),
        objectName="BACnet/IP port",
        reliability="no-fault-detected",
        outOfService=False,
        networkType="ipv4",
        protocolLevel="bacnet-application",
        networkNumber=0,
        networkNumberQuality="unknown",
        changesPending=False,
        apduLength=MAX_APDU_BYTES,
        linkSpeed=0.0,
        macAddress=interface.ip.packed + config.port.to_bytes(2, "big"),
        bacnetIPMode="foreign" if config.bbmd else "normal",
        bacnetIPUDPPort=config.port,
        ipAddress=interface.ip.packed,
        ipSubnetMask=interface.netmask.packed,
        ipDefaultGateway=_UNKNOWN_IP,
        ipDNSServer=[_UNKNOWN_IP],
        **foreign,
    )


def make_analog_value(instance: int, meter: str, point: str) -> AnalogValue:
    return AnalogValue(
        objectIdentifier=("analog-value", instance),
        objectName=f"{meter}.{point}",
        units=_UNITS.get(point.rpartition("_")[2], "no-units"),
        presentValue=0.0,
        reliability="unreliable-other",
        eventState="normal",
        outOfService=False,
        covIncrement=0.01,
    )


def show_value(target: AnalogValue, value: float, is_doubtful: bool) -> None:
    flags = target.statusFlags
    target.reliability = "unreliable-other" if is_doubtful or math.isnan(value) else "no-fault-detected"
    target.presentValue = 0.0 if math.isnan(value) else value  # NaN upsets controllers' arithmetic
    for tell_subscribers in target._property_monitors["statusFlags"]:  # the library watches only what is assigned
        tell_subscribers(flags, target.statusFlags)
