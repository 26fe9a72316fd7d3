"""Putting a clock to a mission's waypoints."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...status import ONE_SIDED_95
from .handling import Handling
from .mission import Home
from .moves import Motion, cruise, direction_of, move
from .route import LocalFrame, Route
from .waypoints import FLOWN_THROUGH, Waypoint
from .wind import Wind

# Standard deviations of the time that legs take, as a share of it.
PACE_SD, UNKNOWN_PACE_SD = 0.03, 0.2  # the second when the cruise speed is only assumed
SLACK_S = 4.0  # spooling up, settling and touching down
_SHORTEST_LEG_S = 0.01
_TINY = 1e-6


@dataclass(frozen=True)
class Timing:
    route: Route
    ends_s: Floats  # of each waypoint, with its hold
    shorter: float  # how much less time it might take, as a share of it; with `longer`, a central 90% interval
    longer: float

    def widened(self, wh: float, low_wh: float, high_wh: float) -> tuple[float, float]:
        """An interval on the route's energy, with the doubt about its timing added."""
        less_wh, more_wh = math.hypot(wh - low_wh, wh * self.shorter), math.hypot(high_wh - wh, wh * self.longer)
        return max(wh - less_wh, 0.0), wh + more_wh


class Legs:
    def __init__(self, home: Home, waypoints: Sequence[Waypoint], handling: Handling) -> None:
        self.waypoints, self.handling = waypoints, handling
        self._frame = LocalFrame(home.latitude, home.longitude)
        self.place_m = np.array([complex(*self._frame.to_metres(*point.position[:2])) for point in waypoints])
        self.up_m, self.hold_s, self._speed_m_s, self._climb_m_s, self._descent_m_s = np.array(
            [(w.position.altitude_m, w.hold_s, w.speed_m_s, w.climb_m_s, w.descent_m_s) for w in waypoints]
        ).T
        self._flown_through = np.array([w.command in FLOWN_THROUGH and not w.hold_s for w in waypoints])

    def moving_s(
        self, start: Motion, part: slice, wind: Wind, extra_head_m_s: float = 0.0, pace: float = 1.0
    ) -> Floats:
        """How long it takes to reach each waypoint of `part` from the one before. `pace` scales travel over the map."""
        handling = self.handling
        across_m, rise_m = (
            np.diff(self.place_m[part], prepend=start.place_m),
            np.diff(self.up_m[part], prepend=start.up_m),
        )
        length_m = np.maximum(np.hypot(abs(across_m), rise_m), _TINY)
        across, rise = across_m / length_m, rise_m / length_m
        level, steep = np.maximum(abs(across), _TINY), np.maximum(abs(rise), _TINY)
        ground_m_s = cruise(direction_of(across_m), self._speed_m_s[part], wind, extra_head_m_s)[0] / pace
        vertical_m_s = np.where(rise > 0, self._climb_m_s[part], self._descent_m_s[part])
        speed_m_s = np.minimum(ground_m_s / level, vertical_m_s / steep)
        acceleration_m_s2 = np.minimum(handling.acceleration_m_s2 / level, handling.vertical_acceleration_m_s2 / steep)
        start_m_s = np.zeros(len(length_m))
        start_m_s[0] = (start.velocity_m_s * across[0].conjugate()).real + start.climb_m_s * rise[0]
        duration_s, ramp_s = move(length_m, speed_m_s, acceleration_m_s2, handling.jerk_m_s3, start_m_s)

        # At a corner the next leg speeds up while this one slows down, so far as that keeps within the radius.
        bend = np.maximum(np.hypot(abs(np.diff(across)), np.diff(rise)), _TINY)
        cut_m = handling.waypoint_radius_m / bend
        half_s = np.maximum(np.cbrt(6 * cut_m / handling.jerk_m_s3), np.sqrt(2 * cut_m / handling.acceleration_m_s2))
        saved_s = np.minimum(half_s, np.minimum(ramp_s[:-1], ramp_s[1:]) / 2) * self._flown_through[part][:-1]
        duration_s[:-1] -= saved_s
        duration_s[1:] -= saved_s
        return np.maximum(duration_s, _SHORTEST_LEG_S)

    def time(self, wind: Wind) -> Timing:
        """The whole mission, from the ground at home."""
        start, whole = Motion(0j, 0.0), slice(None)
        moving_s, adverse_s = (self.moving_s(start, whole, wind, extra) for extra in wind.allowances_m_s)
        route, ends_s = self.route(start, 0.0, whole, moving_s, self.hold_s)
        return Timing(route, ends_s, *band(moving_s, adverse_s, self.hold_s, self.pace_sd))

    @property
    def pace_sd(self) -> float:
        return PACE_SD if self.handling.cruise_speed_is_known else UNKNOWN_PACE_SD

    def route(
        self, start: Motion, start_s: float, part: slice, moving_s: Floats, hold_s: Floats
    ) -> tuple[Route, Floats]:
        """With the time at which it leaves each waypoint."""
        ends_s = start_s + (moving_s + hold_s).cumsum()
        points = [(start_s, *self._frame.to_degrees(start.place_m.real, start.place_m.imag), start.up_m)]
        for waypoint, end_s, held_s in zip(self.waypoints[part], ends_s.tolist(), hold_s.tolist(), strict=True):
            points += [(time_s, *waypoint.position) for time_s in sorted({end_s - held_s, end_s})]
        return Route(points), ends_s


def band(moving_s: Floats, adverse_s: Floats, hold_s: Floats, pace_sd: float) -> tuple[float, float]:
    """`Timing.shorter` and `Timing.longer`."""
    likely_s, windy_s = float(moving_s.sum()), float((adverse_s - moving_s).sum())
    whole_s = max(likely_s + float(hold_s.sum()), SLACK_S)
    either_s = math.hypot(ONE_SIDED_95 * pace_sd * likely_s, SLACK_S)
    return math.hypot(either_s, min(windy_s, likely_s) / 2) / whole_s, math.hypot(either_s, windy_s) / whole_s
