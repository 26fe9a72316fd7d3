"""How much further the vehicle can go and still get home: along its path, and in every direction."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....arrays import Complexes, Floats
from ....energy import SECONDS_PER_HOUR
from ..moves import Motion, cruise, direction_of
from ..route import LocalFrame
from .trip import ReturnTrip

DOUBT_CORRELATION = 0.3  # of the pack and the trip: a harder trip also sags the pack to its landing voltage sooner
RING_POINTS = 72
_RING_SHARES = np.linspace(0.0, 1.0, 24) ** 2  # of the time left; closer together near the vehicle
Place = tuple[float, float]  # latitude and longitude
Outline = tuple[Place, ...]  # clockwise; empty once it is time to turn


@dataclass(frozen=True)
class RangeRing:
    """Where the vehicle could fly straight to, at its cruise speed and height, and get home with the reserve."""

    time_s: float
    likely: Outline  # by `remaining_wh` and `return_wh`
    safe: Outline  # `turn_home_in_s` reaches zero here
    home: Place
    vehicle: Place


class Path(NamedTuple):
    """Where the vehicle will be. The last axis is time, and each array broadcasts against `ahead_s`."""

    ahead_s: Floats
    place_m: Complexes  # from home
    up_m: Floats
    velocity_m_s: Complexes


class Reach:
    """The cost of flying on along a path, and of returning from each point of it."""

    def __init__(self, trip: ReturnTrip, path: Path, spent_wh: Floats) -> None:
        self._ahead_s, self._spent_wh, self._reserve_wh = path.ahead_s, spent_wh, trip.reserve_wh
        self.return_wh, self.return_wh_high = trip.likely_and_high_wh(
            lambda case, extra_head_m_s: case.energy_wh(path.place_m, path.up_m, path.velocity_m_s, extra_head_m_s)
        )

    def likely_turn_s(self, likely_wh: float) -> Floats:
        return _first_zero(self._ahead_s, likely_wh - self._spent_wh - self.return_wh)

    def safe_turn_s(self, likely_wh: float, low_wh: float) -> Floats:
        """A weak pack, a hard trip and a need for the reserve seldom all come at once, so they add as deviations do."""
        pack_wh, trip_wh = likely_wh - low_wh, self.return_wh_high - self.return_wh
        doubt_wh = np.sqrt(pack_wh**2 + trip_wh**2 + 2 * DOUBT_CORRELATION * pack_wh * trip_wh)
        margin_wh = np.hypot(doubt_wh, self._reserve_wh) - self._reserve_wh  # `return_wh` holds the reserve already
        return _first_zero(self._ahead_s, likely_wh - self._spent_wh - self.return_wh - margin_wh)


def range_ring(
    trip: ReturnTrip, now: Motion, home: LocalFrame, likely_wh: float, low_wh: float, time_s: float = 0.0
) -> RangeRing:
    places = (home.latitude, home.longitude), home.to_degrees(now.place_m.real, now.place_m.imag)
    if trip.wind.leaves_no_way:
        return RangeRing(time_s, (), (), *places)
    # A ring that has shrunk is a sliver from the vehicle to home, so one of the spokes points there.
    first = direction_of(np.array(-now.place_m or 1j))
    spokes = (first * np.exp(-1j * np.linspace(0.0, math.tau, RING_POINTS, endpoint=False)))[:, None]
    ground_m_s, air_m_s = cruise(spokes, trip.handling.cruise_speed_m_s, trip.wind, 0.0)
    velocity_m_s, spent_wh = spokes * ground_m_s, likely_wh * _RING_SHARES
    ahead_s = spent_wh / trip.level_w(air_m_s) * SECONDS_PER_HOUR
    path = Path(ahead_s, now.place_m + velocity_m_s * ahead_s, np.array(now.up_m), velocity_m_s)
    reach = Reach(trip, path, spent_wh)

    def outline(turn_s: Floats) -> Outline:
        places_m = now.place_m + velocity_m_s[:, 0] * turn_s
        return tuple(home.to_degrees(place.real, place.imag) for place in places_m.tolist()) if turn_s.any() else ()

    likely, safe = outline(reach.likely_turn_s(likely_wh)), outline(reach.safe_turn_s(likely_wh, low_wh))
    return RangeRing(time_s, likely, safe, *places)


def _first_zero(ahead_s: Floats, spare_wh: Floats) -> Floats:
    """When nothing is spare any more, along the last axis; or its end, if that never happens."""
    is_short = spare_wh <= 0
    after = np.where(is_short.any(-1), is_short.argmax(-1), spare_wh.shape[-1] - 1)[..., None]
    around = np.concatenate([np.maximum(after - 1, 0), after], -1)
    time_s, wh = (np.take_along_axis(values, around, -1) for values in np.broadcast_arrays(ahead_s, spare_wh))
    share = np.clip(wh[..., 0] / np.maximum(wh[..., 0] - wh[..., 1], 1e-9), 0.0, 1.0)
    turn_s: Floats = time_s[..., 0] + share * (time_s[..., 1] - time_s[..., 0])
    return turn_s
