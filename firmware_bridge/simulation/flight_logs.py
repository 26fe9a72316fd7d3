"""A folder of simulated flight logs, for demos and tests."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...edge.drone.navigation.route import Route
from ...edge.files import write_atomically
from ..delimited.result_rows import RowEncoder
from ..flights import write_flight_csv
from ..route_files import TIMED_COLUMNS
from .multirotor import fly, random_route

PAYLOADS_G = (0.0, 200.0, 400.0)
_SPLITS = ("test", "validation", "train", "train", "train")
WIND_SD_M_S = 1.5


@dataclass(frozen=True)
class SimulatedFlight:
    path: Path
    route: Route
    payload_g: float


def write_simulated_flights(folder: Path, count: int, legs: int = 4, rate_hz: float = 5.0) -> list[SimulatedFlight]:
    """Logs in various winds and with various payloads, and their split.csv. The first is a test flight."""
    flights, rows = [], []
    for seed in range(count):
        path, payload_g = folder / f"simulated-{seed + 1:02}.csv", PAYLOADS_G[seed % len(PAYLOADS_G)]
        route = random_route(seed, legs)
        east_m_s, north_m_s = np.random.default_rng(seed).normal(0, WIND_SD_M_S, 2).tolist()
        write_flight_csv(
            path, fly(route, payload_g=payload_g, wind_m_s=(east_m_s, north_m_s), rate_hz=rate_hz, seed=seed)
        )
        flights.append(SimulatedFlight(path, route, payload_g))
        rows.append({"file": path.name, "split": _SPLITS[seed % len(_SPLITS)], "payload_g": payload_g})
    write_atomically(folder / "split.csv", b"".join(RowEncoder(("file", "split", "payload_g"), "csv").lines(rows)))
    return flights


def write_route_csv(path: Path, route: Route) -> None:
    places = zip(route.time_s.tolist(), route.position_m(route.time_s).T.tolist(), strict=True)
    waypoints = ((time_s, *route.frame.to_degrees(east, north), up) for time_s, (east, north, up) in places)
    rows = (dict(zip(TIMED_COLUMNS, waypoint, strict=True)) for waypoint in waypoints)
    write_atomically(path, b"".join(RowEncoder(TIMED_COLUMNS, "csv").lines(rows)))
