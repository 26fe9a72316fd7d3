"""What it costs to get home, and how long until that is all the pack has left."""

from collections.abc import Callable

import numpy as np

from ...arrays import Floats
from ...energy import step_energy_wh
from .handling import Handling
from .mission import SLOW_LANDING_M

HOME_RADIUS_M = 5.0  # closer than this, autopilots land without climbing
TOP_AIRSPEED_M_S = 15.0  # or the cruise speed, if that is higher
LEAST_HEADWAY_M_S = 0.5
_AIRSPEED_POINTS = 4


class ReturnTrip:
    """Climb to the return height, cruise straight home, descend and land, on the vehicle's power curve."""

    def __init__(
        self,
        settings: Handling,
        reserve_s: float,
        power_at: Callable[[float, float], float],
        wind_m_s: tuple[float, float] | None = None,
    ) -> None:
        """`power_at(speed_m_s, climb_m_s)` is in watts. The wind is the way it blows toward, east and north."""
        self._settings = settings
        self._wind_m_s = wind_m_s or (0.0, 0.0)
        self.cruise_m_s = settings.return_speed_m_s
        self.cruise_w = power_at(self.cruise_m_s, 0.0)
        self.reserve_wh = step_energy_wh(power_at(0.0, 0.0), reserve_s)
        self._climb_wh_per_m = step_energy_wh(power_at(0.0, settings.climb_speed_m_s), 1 / settings.climb_speed_m_s)
        self._descent_wh_per_m, self._land_wh_per_m = (
            step_energy_wh(power_at(0.0, -speed_m_s), 1 / speed_m_s)
            for speed_m_s in (settings.descent_speed_m_s, settings.land_speed_m_s)
        )
        self._top_m_s = max(TOP_AIRSPEED_M_S, self.cruise_m_s)
        self._airspeeds_m_s = np.linspace(self.cruise_m_s, self._top_m_s, _AIRSPEED_POINTS if wind_m_s else 1)
        # A tail wind may drop, so it never makes the trip cheaper than in still air.
        self._powers_w = np.maximum.accumulate([power_at(speed, 0.0) for speed in self._airspeeds_m_s.tolist()])

    def energy_wh(self, position_m: Floats) -> Floats:
        """From each [east, north, up] column, measured from home. The reserve is included."""
        east_m, north_m, up_m = position_m
        distance_m, up_m = np.hypot(east_m, north_m), np.maximum(up_m, 0.0)
        height_m = np.where(distance_m > HOME_RADIUS_M, np.maximum(up_m, self._settings.return_altitude_m), up_m)
        climb_wh: Floats = (height_m - up_m) * self._climb_wh_per_m
        return climb_wh + self._cruise_wh(east_m, north_m) + self._landing_wh(height_m)

    def _landing_wh(self, height_m: Floats) -> Floats:
        """Straight down, with the reserve."""
        slow_m = np.clip(height_m, 0.0, SLOW_LANDING_M)
        return (
            np.maximum(height_m - slow_m, 0.0) * self._descent_wh_per_m + slow_m * self._land_wh_per_m + self.reserve_wh
        )

    def _cruise_wh(self, east_m: Floats, north_m: Floats) -> Floats:
        """The autopilot holds its ground speed, and loses it only when the vehicle can lean no further."""
        distance_m = np.maximum(np.hypot(east_m, north_m), 1e-6)
        wind_east, wind_north = self._wind_m_s
        head_m_s = (wind_east * east_m + wind_north * north_m) / distance_m
        cross_m_s = (wind_east * north_m - wind_north * east_m) / distance_m
        headway_m_s = np.sqrt(np.maximum(self._top_m_s**2 - cross_m_s**2, 0.0)) - head_m_s
        ground_m_s = np.minimum(np.maximum(headway_m_s, LEAST_HEADWAY_M_S), self.cruise_m_s)
        power_w = np.interp(np.hypot(ground_m_s + head_m_s, cross_m_s), self._airspeeds_m_s, self._powers_w)
        return step_energy_wh(power_w, distance_m / ground_m_s)


def time_until_turn_s(ahead_s: Floats, needed_wh: Floats, available_wh: float) -> float:
    """When flying on and then returning, which needs `needed_wh` at each of `ahead_s`, first takes all there is."""
    short = np.flatnonzero(needed_wh >= available_wh)
    if len(short) == 0:
        return float(ahead_s[-1])
    around = slice(max(short[0] - 1, 0), short[0] + 1)
    return float(np.interp(available_wh, needed_wh[around], ahead_s[around]))
