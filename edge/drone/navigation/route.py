"""Routes as timed waypoints."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...errors import EdgecastError

METRES_PER_DEGREE = 111_195.0
MAX_ROUTE_S = 6 * 3600.0


@dataclass(frozen=True)
class LocalFrame:
    """Metres east and north of an origin. Flat-earth error is under 0.1% within a multirotor's range."""

    latitude: float
    longitude: float

    @property
    def metres_per_degree_east(self) -> float:
        return METRES_PER_DEGREE * max(math.cos(math.radians(self.latitude)), 1e-6)

    def to_metres(self, latitude: float, longitude: float) -> tuple[float, float]:
        east_degrees = (longitude - self.longitude + 180) % 360 - 180
        return east_degrees * self.metres_per_degree_east, (latitude - self.latitude) * METRES_PER_DEGREE

    def to_degrees(self, east_m: float, north_m: float) -> tuple[float, float]:
        longitude = (self.longitude + east_m / self.metres_per_degree_east + 180) % 360 - 180
        return self.latitude + north_m / METRES_PER_DEGREE, longitude


class Route:
    """Straight lines between waypoints of (time_s, latitude, longitude, altitude_m above take-off)."""

    def __init__(self, waypoints: Iterable[tuple[float, float, float, float]]) -> None:
        table = np.array(list(waypoints), np.float64)
        if table.ndim != 2 or table.shape[1] != 4 or len(table) < 2:
            raise EdgecastError("a route needs two or more waypoints of time_s, latitude, longitude and altitude_m")
        for wrong, cause in (
            (~np.isfinite(table).all(axis=1), "has a value that is not a number"),
            ((abs(table[:, 1]) > 90) | (abs(table[:, 2]) > 180), "has a latitude or longitude out of range"),
            (np.diff(table[:, 0], prepend=-np.inf) <= 0, "is not later than the one before it"),
            (table[:, 0] - table[0, 0] > MAX_ROUTE_S, f"is past the {MAX_ROUTE_S / 3600:.0f} hours a route may last"),
        ):
            if wrong.any():
                raise EdgecastError(f"waypoint {wrong.argmax() + 1} {cause}")
        self.frame = LocalFrame(float(table[0, 1]), float(table[0, 2]))
        self.time_s: Floats = table[:, 0].copy()
        self._axes_m = np.array([(*self.frame.to_metres(*row[1:3]), row[3]) for row in table.tolist()]).T.copy()

    @property
    def start_s(self) -> float:
        return float(self.time_s[0])

    @property
    def end_s(self) -> float:
        return float(self.time_s[-1])

    def position_m(self, time_s: Floats) -> Floats:
        """East, north and up in `frame`, as [3, len(time_s)]. It stands still before its start and after its end."""
        return np.array([np.interp(time_s, self.time_s, axis) for axis in self._axes_m])
