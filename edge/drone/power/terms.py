"""The physical terms that explain a multirotor's power, for a flown step and for a planned route alike."""

import math
from typing import TypeVar

import numpy as np

from ...arrays import Floats
from ..navigation.route import Route
from .resampling import STEP_S

TERMS = ("level", "lift", "drag", "climb", "descent", "manoeuvre", "speeding_up", "near_ground", "take_off")
DRAG, CLIMB, DESCENT, NEAR_GROUND, TAKE_OFF = map(TERMS.index, ("drag", "climb", "descent", "near_ground", "take_off"))
ALOFT_M = 1000.0  # stands in for an unknown height
TAKE_OFF_FADE_S = 15.0

X = TypeVar("X", float, Floats)


def motion_terms(east: X, north: X, up: X, height_m: X, east_before: X, north_before: X) -> tuple[X, ...]:
    """`TERMS` without the first and last, from velocities in m/s. Each is near 1 in brisk flight, and bounded.

    Only operators are used, so that one sample costs no array.
    """
    speed_2 = east * east + north * north
    change = ((east - east_before) ** 2 + (north - north_before) ** 2) ** 0.5 / STEP_S
    kinetic_w_kg = (speed_2 - east_before * east_before - north_before * north_before) / (2 * STEP_S)
    climb = _limited(up, 12.0) / 3
    return (
        speed_2 / (speed_2 + 16),  # forward flight feeds the rotors fresh air, and saturates
        _limited(speed_2, 900.0) / 100,
        _positive(climb),
        _positive(-climb),
        _limited(_positive(change - 0.5), 4.0) / 2,  # less than this is position noise
        _limited(kinetic_w_kg, 30.0) / 20,
        math.e ** (-_positive(height_m) / 3),
    )


def take_off_term(since_takeoff_s: X) -> X:
    """Cold motors and a fresh pack read high for the first moments."""
    term: X = math.e ** (-since_takeoff_s / TAKE_OFF_FADE_S)
    return term


def steady_terms(speed_m_s: float, climb_m_s: float) -> Floats:
    return np.array([1.0, *motion_terms(speed_m_s, 0.0, climb_m_s, ALOFT_M, speed_m_s, 0.0), 0.0])


def route_terms(route: Route, start_s: float, takeoff_s: float) -> Floats:
    """[steps, TERMS] for the steps from `start_s` until the route has ended."""
    steps = max(math.ceil((route.end_s - start_s) / STEP_S), 1)
    edges_s = start_s + STEP_S * np.arange(-1.0, steps + 1)
    position_m = route.position_m(edges_s)
    east, north, up = np.diff(position_m) / STEP_S
    height_m = (position_m[2, 1:-1] + position_m[2, 2:]) / 2
    motion = motion_terms(east[1:], north[1:], up[1:], height_m, east[:-1], north[:-1])
    return np.column_stack([np.ones(steps), *motion, take_off_term(np.maximum(edges_s[2:] - takeoff_s, 0.0))])


def _positive(value: X) -> X:
    return (value + abs(value)) / 2


def _limited(value: X, limit: float) -> X:
    return (abs(value + limit) - abs(value - limit)) / 2
