"""Drag, measured about once a second from attitude and velocity."""

import math
from itertools import pairwise
from typing import NamedTuple

from ..sample import MAX_SPEED_M_S, Sample

GRAVITY_M_S2 = 9.81
SPAN_S, MAX_GAP_S = 0.95, 2.5
MAX_LEAN_DEG = 60.0  # steeper is aerobatics
MAX_DRAG_M_S2 = 15.0
LOWEST_M = 2.0  # below this it may be touching the ground
SHELTERED_M = 10.0  # the wind changes too fast with height to be learned while climbing or descending under this
LEVEL_M_S = 0.3
STEADY_M_S2 = 1.0


class Push(NamedTuple):
    """The means over one span. Horizontal vectors are complex: east + north·j."""

    time_s: float
    duration_s: float
    drag_m_s2: complex  # in the plane of the rotors, pointing the way it moves through the air
    velocity_m_s: complex  # over the ground, less what passes along the rotors' axis because it climbs
    stretch: float  # airspeed for each m/s that crosses the rotors
    change_m_s2: float  # how much the lean changed, as an acceleration
    climb_m_s: float
    thrust_g: float
    power_w: float


class _Moment(NamedTuple):
    time_s: float
    velocity_m_s: complex
    climb_m_s: float
    tilt: complex  # the horizontal part of the rotors' axis, a unit vector
    power_w: float


class LeanMeter:
    def __init__(self) -> None:
        self.steepest_deg = self.fastest_m_s = 0.0  # that it has held
        self._span: list[_Moment] = []

    def push(self, sample: Sample, airborne: bool) -> Push | None:
        moment = _moment(sample) if airborne else None
        if moment is None or (self._span and moment.time_s - self._span[-1].time_s > MAX_GAP_S):
            self._span.clear()
        if moment is None or (self._span and moment.time_s == self._span[-1].time_s):
            return None
        self._span.append(moment)
        if moment.time_s - self._span[0].time_s < SPAN_S:
            return None
        span, self._span = self._span, [moment]
        return self._measure(span)

    def _measure(self, span: list[_Moment]) -> Push | None:
        first, last = span[0], span[-1]
        duration_s = last.time_s - first.time_s
        velocity_m_s, climb_m_s, tilt, power_w = 0j, 0.0, 0j, 0.0
        for before, after in pairwise(span):
            share = (after.time_s - before.time_s) / duration_s / 2
            velocity_m_s += share * (before.velocity_m_s + after.velocity_m_s)
            climb_m_s += share * (before.climb_m_s + after.climb_m_s)
            tilt += share * (before.tilt + after.tilt)
            power_w += share * (before.power_w + after.power_w)
        upright = math.sqrt(1 - abs(tilt) ** 2)
        force = (last.velocity_m_s - first.velocity_m_s) / duration_s  # what an accelerometer feels
        force_up = GRAVITY_M_S2 + (last.climb_m_s - first.climb_m_s) / duration_s
        thrust = (force * tilt.conjugate()).real + force_up * upright
        drag_m_s2 = math.hypot(abs(thrust * tilt - force), thrust * upright - force_up)
        level_drag = force_up / upright * tilt - force
        if not 0 < drag_m_s2 < MAX_DRAG_M_S2 or force_up < GRAVITY_M_S2 / 2 or not level_drag:
            return None
        change_m_s2 = GRAVITY_M_S2 * max(abs(moment.tilt - first.tilt) for moment in span)
        if change_m_s2 < STEADY_M_S2:
            self.steepest_deg = max(self.steepest_deg, math.degrees(math.acos(upright)))
            self.fastest_m_s = max(self.fastest_m_s, abs(velocity_m_s))
        stretch = abs(level_drag) / drag_m_s2
        velocity_m_s -= climb_m_s / upright * tilt
        effort = climb_m_s, force_up / upright / GRAVITY_M_S2, power_w
        return Push(last.time_s, duration_s, level_drag / stretch, velocity_m_s, stretch, change_m_s2, *effort)


def _moment(sample: Sample) -> _Moment | None:
    east, north, climb_m_s = sample.velocity_east_m_s, sample.velocity_north_m_s, sample.velocity_up_m_s or 0.0
    if east is None or north is None or sample.roll_deg is None or sample.pitch_deg is None or sample.yaw_deg is None:
        return None
    roll, pitch, yaw = (math.radians(angle) for angle in (sample.roll_deg, sample.pitch_deg, sample.yaw_deg))
    if not (math.hypot(east, north, climb_m_s) < MAX_SPEED_M_S and math.isfinite(roll + pitch + yaw)):
        return None
    height_m = math.inf if sample.altitude_m is None else abs(sample.altitude_m)
    sheltered = height_m < (LOWEST_M if abs(climb_m_s) < LEVEL_M_S else SHELTERED_M)
    if sheltered or math.cos(roll) * math.cos(pitch) < math.cos(math.radians(MAX_LEAN_DEG)):
        return None
    right_and_forward = complex(math.sin(roll), -math.cos(roll) * math.sin(pitch))
    tilt = right_and_forward * complex(math.cos(yaw), -math.sin(yaw))
    return _Moment(sample.time_s, complex(east, north), climb_m_s, tilt, sample.power_w)
