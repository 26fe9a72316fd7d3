"""Simulated flights that drain a pack, and the truth about when it was spent."""

import numpy as np

from edgecast.edge.drone import Route
from edgecast.firmware_bridge.simulation.multirotor import FIELD, Airframe, fly

SMALL_PACK = Airframe(battery_wh=30.0, resistance_ohm=0.045)


def route_through(*points):
    """From (time_s, east_m, north_m, up_m)."""
    return Route([(time_s, *FIELD.to_degrees(east_m, north_m), up_m) for time_s, east_m, north_m, up_m in points])


def hover(duration_s, start_s=5.0):
    return route_through((start_s, 0, 0, 0), (start_s + 8, 0, 0, 20), (start_s + duration_s, 0, 0, 20))


def drain(airframe=SMALL_PACK, cell_v=3.5, route=None, **options):
    """The samples until 20 s after the 10 s mean voltage reaches `cell_v`, and the time at which it did."""
    samples, spent_s = [], None
    for sample in fly(route or hover(3000), airframe, rate_hz=1, **options):
        samples.append(sample)
        if spent_s is None and np.mean([s.voltage_v for s in samples[-10:]]) <= cell_v * airframe.cells:
            spent_s = sample.time_s
        if spent_s is not None and sample.time_s >= spent_s + 20:
            break
    return samples, spent_s


def column(estimates, name):
    return np.array([getattr(estimate, name) for estimate in estimates], np.float64)
