"""`gateway --discover`: a BACnet network's energy and power points, as tables for gateway.toml."""

import ipaddress
import json
import logging
import socket
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from itertools import count

from ...edge.errors import EdgecastError
from .config.protocol_tables import BacnetConfig
from .config.source_tables import BACNET_PORT, ReadError
from .protocols.bacnet.stack import Stack
from .protocols.bacnet.survey import TIMEOUT_S, FoundDevice, Survey

log = logging.getLogger(__name__)

FIRST_DEVICE_ID = 4001
MAX_NAME_LENGTH = 90  # leaves room for a number that tells two apart


async def discover(network: str, is_bbmd: bool, write: Callable[[str], None]) -> None:
    """`network` is a subnet, or the address of one device, router or BBMD, with an optional port."""
    config, host = _place(network, is_bbmd)
    with closing(Stack(config)) as stack:
        await stack.await_registration(TIMEOUT_S)
        if stack.problem:
            raise EdgecastError(stack.problem)
        survey = Survey(stack)
        if not (device_ids := await survey.device_ids(host)):
            raise EdgecastError(f"no BACnet device answers on {network}: check the address and the port")
        log.info("%d devices answer", len(device_ids))
        write(_bacnet_table(config, next(free for free in count(FIRST_DEVICE_ID) if free not in device_ids)))
        names: set[str] = set()
        for device_id in device_ids:
            try:
                device = await survey.device(device_id)
            except Exception as error:  # one odd device must not end the survey
                cause = str(error) if isinstance(error, ReadError) else f"its answer cannot be understood: {error!r}"
                write(f"\n# Device {device_id} could not be read: {_one_line(cause)}")
                continue
            write(f"\n# Device {device_id}, {_one_line(device.name)}: energy and power points: {len(device.points)}")
            for table in _meter_tables(device, names):
                write(table)


def _place(network: str, is_bbmd: bool) -> tuple[BacnetConfig, tuple[str, int] | None]:
    """Our own place on the network, and whom to ask if not everyone."""
    text, _, port_text = network.partition(":")
    try:
        named, port = ipaddress.IPv4Interface(text), int(port_text or BACNET_PORT)
        if named.ip.is_unspecified or not 0 < port < 1 << 16:
            raise ValueError(network)
    except ValueError:
        raise EdgecastError(
            f"--discover {network}: give a subnet such as 192.168.1.0/24, or one device's or router's address"
        ) from None
    is_subnet = named.network.num_addresses > 2
    own = _own_address(named.network[1] if named.ip == named.network[0] and is_subnet else named.ip)
    if not is_subnet:
        config = BacnetConfig(device_id=0, address=f"{own}/32", bbmd=f"{named.ip}:{port}" if is_bbmd else None)
        return config, None if is_bbmd else (str(named.ip), port)
    if is_bbmd or own not in named.network:
        raise EdgecastError(f"to reach {named.network} from outside it, name its BBMD: --discover ADDRESS --bbmd")
    return BacnetConfig(device_id=0, address=f"{own}/{named.network.prefixlen}", port=port), None


def _own_address(towards: ipaddress.IPv4Address) -> ipaddress.IPv4Address:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.connect((str(towards), BACNET_PORT))  # chooses the route, and sends nothing
        except OSError as error:
            raise EdgecastError(f"cannot reach {towards}: {error.strerror}") from error
        return ipaddress.IPv4Address(probe.getsockname()[0])


def _bacnet_table(config: BacnetConfig, device_id: int) -> str:
    keys = {"device_id": device_id, "address": config.address, "port": config.port, "bbmd": config.bbmd}
    heading = (
        "# Put this after `timezone` in gateway.toml, and keep one point for each meter: its energy, if it has both."
    )
    return "\n".join([heading, "", "[bacnet]", *_assignments(keys)])


def _meter_tables(device: FoundDevice, taken_names: set[str]) -> Iterator[str]:
    for point in device.points:
        name = wanted = _one_line(f"{device.name} {point.name}")[:MAX_NAME_LENGTH]
        for number in count(2):
            if name and name not in taken_names:
                break
            name = f"{wanted} {number}"
        taken_names.add(name)
        keys = {"name": name, "unit": point.unit, "scale": None if point.scale == 1 else point.scale}
        source = ", ".join(_assignments({"protocol": "bacnet", **device.where, "object": point.object}))
        heading = f"[[meter]]  # now {point.value:.8g} {point.unit}"
        yield "\n".join(["", heading, *_assignments(keys), f"source = {{ {source} }}"])


def _assignments(keys: Mapping[str, object]) -> list[str]:
    """JSON spells numbers and printable text as TOML does. What is unset or usual is left out."""
    shown = {key: value for key, value in keys.items() if value is not None and (key, value) != ("port", BACNET_PORT)}
    return [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in shown.items()]


def _one_line(text: str) -> str:
    """A device's text must not break out of its comment, or steer the terminal."""
    return " ".join("".join(character if character.isprintable() else " " for character in text).split())
