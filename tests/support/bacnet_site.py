"""A BACnet site on loopback, made of bacpypes3's own devices: a router that is also a BBMD, and meters behind it."""

import asyncio
import socket
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field

from bacpypes3.app import Application
from bacpypes3.basetypes import Scale
from bacpypes3.local.analog import AnalogInputObject
from bacpypes3.local.device import DeviceObject
from bacpypes3.local.networkport import NetworkPortObject
from bacpypes3.local.object import Object
from bacpypes3.object import AccumulatorObject
from bacpypes3.vlan import VirtualNetwork

from support.peers import PATIENCE_S, free_port

TRUNK = 2001  # the network behind the router
AWKWARD_NAME = 'Hall "B"\n[[meter]]'


@dataclass
class BacnetSite:
    port: int
    requests: list = field(default_factory=list)  # the name of each one that a meter has had


class Accumulator(Object, AccumulatorObject):
    pass


def analog_input(instance, name, value, units):
    return AnalogInputObject(
        objectIdentifier=("analog-input", instance), objectName=name, presentValue=value, units=units
    )


def trunk_port(trunk, mac, **keys):
    return NetworkPortObject(
        objectIdentifier=("network-port", 2),
        objectName="trunk",
        networkType="virtual",
        protocolLevel="bacnet-application",
        networkInterfaceName=trunk,
        macAddress=bytes([mac]),
        **keys,
    )


def start_devices(site):
    trunk = f"trunk-{site.port}"
    VirtualNetwork(trunk)

    class Meter(Application):
        async def indication(self, apdu):
            site.requests.append(type(apdu).__name__)
            await super().indication(apdu)

    def meter(device_id, name, mac, objects, **keys):
        device = DeviceObject(objectIdentifier=("device", device_id), objectName=name, **keys)
        return Meter.from_object_list([device, trunk_port(trunk, mac, networkNumber=0), *objects])

    ip_port = NetworkPortObject(
        f"127.0.0.1/8:{site.port}",
        objectIdentifier=("network-port", 1),
        objectName="ip",
        networkNumber=1,
        bacnetIPMode="bbmd",
        bbmdBroadcastDistributionTable=[f"127.0.0.1:{site.port}"],
    )
    router = DeviceObject(objectIdentifier=("device", 4001), objectName="Router")
    pulses = Accumulator(
        objectIdentifier=("accumulator", 1),
        objectName="Pulses",
        presentValue=5000,
        units="watt-hours",
        scale=Scale(integerScale=1),
    )
    incomer = [
        analog_input(1, "Energy", 1234.5, "kilowatt-hours"),
        analog_input(2, "Power", 56000, "watts"),
        analog_input(3, "Voltage", 230, "volts"),
    ]
    return [
        Application.from_object_list([router, ip_port, trunk_port(trunk, 1, networkNumber=TRUNK)]),
        meter(105, "Incomer", 5, incomer),
        meter(106, AWKWARD_NAME, 6, [pulses], segmentationSupported="no-segmentation"),
    ]


@contextmanager
def bacnet_site():
    site, loop = BacnetSite(free_port(socket.SOCK_DGRAM)), asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)

    async def start():
        devices = start_devices(site)
        await asyncio.gather(*next(iter(devices[0].link_layers.values())).server._transport_tasks)
        return devices

    async def stop(devices):
        devices[0].close()
        for task in asyncio.all_tasks() - {asyncio.current_task()}:
            task.cancel()

    thread.start()
    try:
        devices = asyncio.run_coroutine_threadsafe(start(), loop).result(PATIENCE_S)
        yield site
        asyncio.run_coroutine_threadsafe(stop(devices), loop).result(PATIENCE_S)
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
