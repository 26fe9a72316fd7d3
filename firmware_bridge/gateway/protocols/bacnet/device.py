"""The gateway as a BACnet device. docs/bacnet-pics.md says what it conforms to."""

import asyncio
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from bacpypes3.apdu import ConfirmedRequestPDU, RejectPDU
from bacpypes3.basetypes import (
    COVSubscription,
    DeviceAddress,
    ObjectPropertyReference,
    Recipient,
    RecipientProcess,
    ServicesSupported,
)
from bacpypes3.constructeddata import ArrayOf, ListOf
from bacpypes3.errors import ExecutionError
from bacpypes3.primitivedata import ObjectIdentifier, ObjectType

from ...config.protocol_tables import BacnetConfig
from ...forecasts.outlook import Outlook
from .objects import AnalogValue, make_analog_value, make_device, make_network_port, show_value
from .stack import Stack

INSTANCES_PER_SLOT = 100
ANY_INSTANCE = 4194303
_LOOK_S = 1.0
_ABOUT_THE_METER = ("status", "dropped_readings")  # these hold however stale its forecast is
# The requests that are carried out, each with its name in Protocol_Services_Supported.
_SERVICES = {
    "SubscribeCOVRequest": "subscribe-cov",
    "ReadPropertyRequest": "read-property",
    "ReadPropertyMultipleRequest": "read-property-multiple",
    "WritePropertyRequest": "write-property",
    "IAmRequest": "i-am",
    "WhoHasRequest": "who-has",
    "WhoIsRequest": "who-is",
}


class BacnetDevice(Stack):
    """Each meter with a slot has an Analog Value for each of `points`, from instance 100 × slot.

    One is made when it is first asked for: all those of 1,000 meters would take hundreds of MB, and minutes.
    """

    def __init__(self, config: BacnetConfig, slots: Mapping[str, int], points: tuple[str, ...]) -> None:
        super().__init__(config, make_device(config, slots, points))
        self._slots, self._points = slots, points
        self._meters = {slot: meter for meter, slot in slots.items()}
        self._outlooks: dict[str, Outlook] = {}
        self._made: dict[str, dict[int, AnalogValue]] = defaultdict(dict)
        self._network_port = make_network_port(config)
        self.add_object(self._network_port)

    async def announce(self) -> None:
        """Say I-Am at the start, and whenever the BBMD has taken us back."""
        was_heard = False
        while True:
            if self.can_broadcast and not was_heard:
                self.i_am()
            was_heard = self.can_broadcast
            await asyncio.sleep(_LOOK_S)

    def publish(self, outlook: Outlook) -> None:
        self._outlooks[outlook.name] = outlook
        if made := self._made.get(outlook.name):
            self._show(outlook, made)

    @cached_property
    def object_list(self) -> Any:
        indexes = range(len(self._points))
        instances = (INSTANCES_PER_SLOT * slot + index for slot in sorted(self._meters) for index in indexes)
        values = (ObjectIdentifier((ObjectType.analogValue, instance)) for instance in instances)
        return ArrayOf(ObjectIdentifier)(
            [self.device_object.objectIdentifier, *values, self._network_port.objectIdentifier]
        )

    def get_object_id(self, objid: Any) -> Any:
        slot, index = divmod(objid[1], INSTANCES_PER_SLOT)
        if objid[0] == ObjectType.analogValue and slot in self._meters and index < len(self._points):
            self._make(self._meters[slot], index)
        return super().get_object_id(objid)

    def get_services_supported(self) -> Any:
        return ServicesSupported(list(_SERVICES.values()))

    def get_active_cov_subscriptions(self) -> Any:
        detections = self._cov_detections.values()
        return ListOf(COVSubscription)([_listed(one) for found in detections for one in found.cov_subscriptions])

    def cov_confirmation(self, _subscription: object, answer: "asyncio.Future[object]") -> None:
        answer.exception()  # a subscriber that does not answer is no fault of ours; the library would raise it

    async def indication(self, apdu: Any) -> None:
        if type(apdu).__name__ in _SERVICES:
            await super().indication(apdu)
        elif isinstance(apdu, ConfirmedRequestPDU):
            await self.response(RejectPDU(reason="unrecognized-service", context=apdu))

    async def do_ReadPropertyRequest(self, apdu: Any) -> None:
        if tuple(apdu.objectIdentifier) == (ObjectType.networkPort, ANY_INSTANCE):  # the port that it came in by
            apdu.objectIdentifier = self._network_port.objectIdentifier
        await super().do_ReadPropertyRequest(apdu)

    async def do_SubscribeCOVRequest(self, apdu: Any) -> None:
        if apdu.lifetime is None and apdu.issueConfirmedNotifications is not None:
            apdu.lifetime = 0  # for ever; with neither, the request cancels
        await super().do_SubscribeCOVRequest(apdu)

    async def do_WhoHasRequest(self, apdu: Any) -> None:
        meter, _, point = (apdu.object.objectName or "").rpartition(".")
        if meter in self._slots and point in self._points:
            self._make(meter, self._points.index(point))
        if apdu.object.objectIdentifier:
            self.get_object_id(apdu.object.objectIdentifier)
        await super().do_WhoHasRequest(apdu)

    async def do_WritePropertyRequest(self, _apdu: object) -> None:
        raise ExecutionError(errorClass="property", errorCode="writeAccessDenied")

    def _make(self, meter: str, index: int) -> None:
        if index in self._made[meter]:
            return
        instance = INSTANCES_PER_SLOT * self._slots[meter] + index
        self._made[meter][index] = target = make_analog_value(instance, meter, self._points[index])
        self.add_object(target)
        if meter in self._outlooks:
            self._show(self._outlooks[meter], {index: target})

    def _show(self, outlook: Outlook, targets: Mapping[int, AnalogValue]) -> None:
        values = outlook.controller_values()
        for index, target in targets.items():
            show_value(target, values[index], outlook.status == "stale" and self._points[index] not in _ABOUT_THE_METER)


def _listed(subscription: Any) -> Any:
    address, timer = subscription.client_addr, subscription.cancel_handle
    recipient = Recipient(address=DeviceAddress(networkNumber=address.addrNet or 0, macAddress=address.addrAddr))
    return COVSubscription(
        recipient=RecipientProcess(recipient=recipient, processIdentifier=subscription.proc_id),
        monitoredPropertyReference=ObjectPropertyReference(
            objectIdentifier=subscription.obj_id, propertyIdentifier="present-value"
        ),
        issueConfirmedNotifications=bool(subscription.confirmed),
        timeRemaining=max(int(timer.when() - asyncio.get_running_loop().time()), 1) if timer else 0,
    )
