"""What `edgecast simulate` plays, and the loop that plays it."""

import ipaddress
import logging
import time
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace

from ...edge.drone.navigation.handling import Handling
from ...edge.drone.navigation.mission import Command, Home, Mission, MissionItem, Position, unroll
from ...edge.drone.navigation.mission_progress import route_along, timed_legs
from ...edge.drone.sample import Sample
from ...edge.errors import EdgecastError
from ..flights.flight import Flight
from ..flights.tlog import TlogFlight
from ..mavlink.decoder import STAMPED
from ..mavlink.frames import FrameScanner
from ..mavlink.link import Address, Link
from .autopilot import SimulatedVehicle
from .multirotor import FIELD, Airframe, fly

log = logging.getLogger(__name__)

GROUND_S = 10.0
TURN_S = 0.02
REAL_SILENCE_S = 5.0
_DATAGRAM_BYTES = 1000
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
    return Mission(tuple(items), Home(FIELD.latitude, FIELD.longitude, 488.0))


def fly_mission(
    vehicle: SimulatedVehicle,
    mission: Mission,
    *,
    battery_wh: float = Airframe.battery_wh,
    charge: float = 1.0,
    wind_m_s: tuple[float, float] = (0.0, 0.0),
    rate_hz: float = 10.0,
) -> Iterator[Sample]:
    """Give the vehicle the mission, and keep its progress in step with the samples, until it lands or runs flat."""
    placed = next((item for item in mission.items if item.has_position), FIELD)
    vehicle.home = home = mission.planned_home or Home(placed.latitude, placed.longitude, 0.0)
    vehicle.items = mission.items
    start = Position(home.latitude, home.longitude, 0.0)
    legs = list(timed_legs(start, GROUND_S, unroll(mission, home, Handling())))
    ends_s, indexes = [leg.end_s for leg in legs], {item.seq: index for index, item in enumerate(mission.items)}
    route, airframe = route_along(start, GROUND_S, legs), Airframe(battery_wh=battery_wh)
    for sample in fly(route, airframe, wind_m_s=wind_m_s, charge=charge, rate_hz=rate_hz, ground_s=GROUND_S):
        if not sample.battery_pct:
            log.warning("the simulated pack is flat at %.0f s", sample.time_s)
            return
        vehicle.item_index = indexes[legs[bisect_left(ends_s, sample.time_s, hi=len(legs) - 1)].waypoint.seq]
        yield replace(sample, wind_east_m_s=wind_m_s[0], wind_north_m_s=wind_m_s[1])


def as_frames(vehicle: SimulatedVehicle, samples: Iterable[Sample]) -> Playback:
    return ((sample.time_s, vehicle.send(sample), True) for sample in samples)


def play_log(vehicle: SimulatedVehicle, flight: Flight) -> Playback:
    """A tlog frame by frame, as it was recorded. Any other log as the vehicle would have sent it."""
    if isinstance(flight, TlogFlight):
        yield from ((time_s, frame.data, frame.message_id in STAMPED) for time_s, frame in flight.frames())
        return
    vehicle.rates_hz |= {"BATTERY_STATUS": 5.0, "GLOBAL_POSITION_INT": 5.0}
    for event in flight.events():
        if isinstance(event, Home):
            vehicle.home = event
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
