"""How long an autopilot takes over a straight move, in wind. Horizontal vectors are complex: east + north·j."""

from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats
from .wind import Wind

LEAST_HEADWAY_M_S = 0.5  # keeps the figures finite when there is no way at all
_TINY = 1e-6


class Motion(NamedTuple):
    place_m: complex  # from home
    up_m: float
    velocity_m_s: complex = 0j
    climb_m_s: float = 0.0


class Move(NamedTuple):
    duration_s: Floats
    ramp_s: Floats  # from rest to its top speed, or back


def move(
    length_m: Floats,
    speed_m_s: Floats | float,
    acceleration_m_s2: Floats | float,
    jerk_m_s3: float,
    start_m_s: Floats | float = 0.0,
) -> Move:
    """An S-curve that ends at rest. A negative `start_m_s` is away from the end, and has to be undone first."""
    toward_m_s, away_m_s = np.minimum(np.maximum(start_m_s, 0.0), speed_m_s), np.maximum(-start_m_s, 0.0)
    head_start_s = _ramp_s(toward_m_s, acceleration_m_s2, jerk_m_s3)
    braking_s = away_m_s / acceleration_m_s2
    whole_m = length_m + (toward_m_s * head_start_s + away_m_s * braking_s) / 2  # as if it had begun at rest
    # A short move never reaches its speed, and a very short one never reaches its acceleration.
    knee_m_s = acceleration_m_s2**2 / jerk_m_s3
    by_jerk_m_s = np.cbrt(whole_m**2 * jerk_m_s3 / 4)
    by_acceleration_m_s = np.sqrt(knee_m_s**2 / 4 + whole_m * acceleration_m_s2) - knee_m_s / 2
    peak_m_s = np.minimum(np.where(by_jerk_m_s < knee_m_s, by_jerk_m_s, by_acceleration_m_s), speed_m_s)
    ramp_s = _ramp_s(peak_m_s, acceleration_m_s2, jerk_m_s3)
    return Move(np.maximum(whole_m / np.maximum(peak_m_s, _TINY) + ramp_s - head_start_s, 0.0) + braking_s, ramp_s)


def cruise(
    direction: Complexes, wanted_m_s: Floats | float, wind: Wind, extra_head_m_s: float
) -> tuple[Floats, Floats]:
    """Ground speed and airspeed. The autopilot holds its ground speed until the vehicle can lean no further."""
    along_track_m_s = wind.toward_m_s * direction.conjugate()
    head_m_s, cross_m_s = extra_head_m_s - along_track_m_s.real, along_track_m_s.imag
    headway_m_s = np.sqrt(np.maximum(wind.top_airspeed_m_s**2 - cross_m_s**2, 0.0)) - head_m_s
    ground_m_s = np.minimum(np.maximum(headway_m_s, LEAST_HEADWAY_M_S), wanted_m_s)
    return ground_m_s, np.hypot(ground_m_s + head_m_s, cross_m_s)


def direction_of(vector: Complexes) -> Complexes:
    unit: Complexes = vector / np.maximum(abs(vector), _TINY)
    return unit


def _ramp_s(speed_m_s: Floats, acceleration_m_s2: Floats | float, jerk_m_s3: float) -> Floats:
    reached_m_s2 = np.minimum(np.sqrt(speed_m_s * jerk_m_s3) + _TINY, acceleration_m_s2)
    ramp_s: Floats = speed_m_s / reached_m_s2 + reached_m_s2 / jerk_m_s3
    return ramp_s
