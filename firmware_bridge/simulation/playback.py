"""What `edgecast simulate` plays, and the loop that plays it."""

import ipaddress
import struct
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

from ...edge.drone.navigation.mission import Command, Home, Mission, MissionItem
from ...edge.drone.parameters import Parameters
from ...edge.drone.sample import Sample
from ...edge.errors import EdgecastError
from ...edge.files import replacing
from ..flights.flight import Flight
from ..flights.tlog import TlogFlight
from ..mavlink.decoder import STAMPED
from ..mavlink.frames import FrameScanner
from ..mavlink.link import Address, Link
from .autopilot import SimulatedVehicle
from .guided import HOME, GuidedFlight
from .multirotor import FIELD
from .parameters import parameters_for

TURN_S = 0.02
REAL_SILENCE_S = 5.0
_DATAGRAM_BYTES = 1000
_RETURN, _LAND = 2, 3  # as EC_ADVICE has them
_RECORDED_HZ = {"EXTENDED_SYS_STATE": 1.0, "ATTITUDE": 5.0, "BATTERY_STATUS": 5.0, "GLOBAL_POSITION_INT": 5.0}
_RECORDED_AT_S = 1_700_000_000  # since 1970
Playback = Iterator[tuple[float, bytes, bool]]  # seconds, the frames to send then, whether they tell the time


def built_in_mission() -> Mission:
    """Two laps of a 300 m square at 40 m, and home: about seven minutes."""
    corners = [FIELD.to_degrees(east, north) for east, north in ((0, 300), (300, 300), (300, 0), (30, 30))] * 2
    items = [
        MissionItem(seq=0, command=Command.TAKEOFF, altitude_m=40.0),
        MissionItem(seq=1, command=Command.CHANGE_SPEED, params=(1.0, 8.0, -1.0, 0.0)),
        *(
            MissionItem(seq=seq, command=Command.WAYPOINT, latitude=latitude, longitude=longitude, altitude_m=40.0)
            for seq, (latitude, longitude) in enumerate(corners, 2)
        ),
        MissionItem(seq=2 + len(corners), command=Command.RETURN_TO_LAUNCH),
    ]
    return Mission(tuple(items), HOME)


def piloted(
    vehicle: SimulatedVehicle, flight: GuidedFlight, *, obeys: bool = False, rate_hz: float = 10.0
) -> Iterator[Sample]:
    """The flight's samples, with the vehicle kept in step. A pilot who `obeys` returns or lands when advised to."""
    vehicle.home, vehicle.items = flight.home, flight.items
    vehicle.parameters = dict(parameters_for(vehicle.autopilot, flight.conditions).values)

    def in_step(sample: Sample) -> Sample:
        vehicle.item_index, advice = flight.item_index, vehicle.heard.get("EC_ADVICE") if obeys else None
        if advice == _RETURN:
            flight.turn_home()
        elif advice == _LAND:
            flight.land()
        return sample

    return map(in_step, flight.samples(rate_hz))


def write_tlog(path: Path, vehicle: SimulatedVehicle, samples: Iterable[Sample]) -> None:
    """What a ground station would have logged of the vehicle, but for its mission."""
    vehicle.rates_hz |= _RECORDED_HZ
    scanner = FrameScanner()
    with replacing(path) as stream:
        for index, sample in enumerate(samples):
            stamp = struct.pack(">Q", round((_RECORDED_AT_S + sample.time_s) * 1e6))
            data = vehicle.send(sample) + (b"" if index else vehicle.introduce())
            stream.writelines(stamp + frame.data for frame in scanner.feed(data))


def as_frames(vehicle: SimulatedVehicle, samples: Iterable[Sample]) -> Playback:
    return ((sample.time_s, vehicle.send(sample), True) for sample in samples)


def play_log(vehicle: SimulatedVehicle, flight: Flight) -> Playback:
    """A tlog frame by frame, as it was recorded. Any other log as the vehicle would have sent it."""
    if isinstance(flight, TlogFlight):
        yield from ((time_s, frame.data, frame.message_id in STAMPED) for time_s, frame in flight.frames())
        return
    vehicle.rates_hz |= _RECORDED_HZ
    for event in flight.events():
        if isinstance(event, Home):
            vehicle.home = event
        elif isinstance(event, Parameters) and event.autopilot == vehicle.autopilot:
            vehicle.parameters = dict(event.values)
        elif isinstance(event, Sample):
            yield event.time_s, vehicle.send(event), True


def loopback_address(url: str) -> Address:
    """A made-up vehicle must not turn up on a link where someone is flying a real one."""
    address = Address.parse(url)
    try:
        is_local = address.place == "localhost" or ipaddress.ip_address(address.place).is_loopback
    except ValueError:
        is_local = False
    if not is_local:
        raise EdgecastError(f"{url}: the simulated vehicle stays on this computer: use UDP or TCP on 127.0.0.1")
    return address


def run_simulation(
    playback: Playback, vehicle: SimulatedVehicle | None, companion: Address, station: Address | None, speed: float
) -> None:
    """Send on both links, and pass the companion's messages on to the ground station, as an autopilot does.

    A long stretch with no time stamp, such as a reboot, is not sped up: a listener can time it only by its own clock.
    """
    with ExitStack() as stack:
        links = [stack.enter_context(closing(Link(address))) for address in (companion, station) if address]
        scanners = [FrameScanner() for _ in links]

        def exchange(data: bytes) -> None:
            for link, scanner in zip(links, scanners, strict=True):
                heard = b"".join(frame.data for frame in scanner.feed(link.read(time.monotonic())))
                link.write(data + (vehicle.receive(heard) if vehicle else b""))
                if link is not links[-1]:
                    links[-1].write(heard)

        waiting, stamp_s = b"", None
        stamp_due_s = stamp_sent_s = time.monotonic()
        for time_s, frames, is_stamped in playback:
            stamp_s = time_s if stamp_s is None else stamp_s
            since_s = time_s - stamp_s
            due_s = stamp_sent_s + since_s if is_stamped and since_s > REAL_SILENCE_S else stamp_due_s + since_s / speed
            while len(waiting) > _DATAGRAM_BYTES or time.monotonic() < due_s:
                exchange(waiting)
                waiting = b""
                time.sleep(TURN_S if time.monotonic() < due_s else 0)
            waiting += frames
            if is_stamped:
                stamp_s, stamp_due_s, stamp_sent_s = time_s, due_s, time.monotonic()
        exchange(waiting)
