"""Steady power against airspeed, for flight that will meet the wind differently from the flight so far.

The vehicle's own curve goes by ground speed, so a slow struggle upwind teaches it that hovering is dear. Where lean
shows the airspeed and the thrust, this refits that curve's steady terms to them. Elsewhere it is that curve, with the
thrust that leaning takes.
"""

import math
from collections.abc import Callable

import numpy as np

from ...arrays import Floats
from ...energy import cumulative_energy_wh
from ..navigation.lean import Push
from ..navigation.route import Route
from ..navigation.wind import Wind
from .terms import ALOFT_M, DRAG, motion_terms

MEMORY_S = 300.0
LEARNED_AFTER_S = 5.0
THRUST_EXPONENT = 1.5  # of ideal rotors
LEAST_NOISE_SD = 0.01  # of log power
INDEPENDENT_EVERY_S = 5.0
JUMP, JUMP_STEPS = 0.25, 4  # this far off for this long, the load has changed
_PRIOR_SDS = np.array([1.0, 0.04, 0.04, 0.04, 0.04, 0.5])  # level, lift, drag, climb, descent, thrust
# Of log power, for each watt a newton of weight spent against drag. Hovering takes about 12, and forward flight
# gives some of it back, by an amount that differs between airframes.
UNFLOWN_SD_S_M = 0.03
_PROBES = (0.0, 0.0), (4.0, 0.0), (10.0, 0.0), (0.0, 2.0), (0.0, -1.0)  # speed and climb

PowerAt = Callable[[Floats, Floats], Floats]  # watts, from airspeed and climb


def _terms(speed_m_s: Floats, climb_m_s: Floats, thrust_g: Floats) -> Floats:
    none = np.zeros_like(speed_m_s)
    steady = motion_terms(speed_m_s, none, climb_m_s, none + ALOFT_M, speed_m_s, none)[:4]
    return np.array([none + 1, *steady, np.log(thrust_g)]).T


_FROM_PROBES = np.linalg.inv(_terms(*np.array([(*probe, 1.0) for probe in _PROBES]).T)[:, :-1])


class AirCurve:
    """A least-squares fit of log power, drawn toward `by_ground_speed(speed_m_s, climb_m_s)`."""

    def __init__(self, by_ground_speed: Callable[[float, float], float]) -> None:
        self._by_ground_speed = by_ground_speed
        self._coefficients = np.zeros(len(_PRIOR_SDS))
        self.forget()

    @property
    def is_learned(self) -> bool:
        return bool(self._sums[0, 0] >= LEARNED_AFTER_S)

    def forget(self) -> None:
        self._sums = np.zeros((len(_PRIOR_SDS) + 1,) * 2)  # of the products of the terms and log power
        self._surprises = 0

    def learn(self, push: Push, airspeed_m_s: float) -> None:
        terms = _terms(np.array(airspeed_m_s), np.array(push.climb_m_s), np.array(push.thrust_g))
        row = np.append(terms, math.log(max(push.power_w, 1.0)))
        is_surprise = self.is_learned and abs(row[-1] - terms.dot(self._coefficients)) > JUMP
        self._surprises = self._surprises + 1 if is_surprise else 0
        if self._surprises >= JUMP_STEPS:
            self.forget()
        self._sums = self._sums * math.exp(-push.duration_s / MEMORY_S) + push.duration_s * np.outer(row, row)

    def power_in(self, wind: Wind, least_w: float = 0.0) -> PowerAt:
        """The curve as it stands. Call it once for each step."""
        prior = np.append(_FROM_PROBES.dot(np.log([self._by_ground_speed(*at) for at in _PROBES])), THRUST_EXPONENT)
        self._coefficients = coefficients = self._fit(prior) if self.is_learned else prior
        flown_m_s = self._flown_m_s if self.is_learned else math.inf

        def power_at(airspeed_m_s: Floats, climb_m_s: Floats) -> Floats:
            airspeed_m_s = np.minimum(airspeed_m_s, wind.top_airspeed_m_s)
            speeds_m_s = np.array([airspeed_m_s, np.minimum(airspeed_m_s, flown_m_s)])
            thrust_g = wind.thrust_g(speeds_m_s)
            log_w = _terms(speeds_m_s, np.array([climb_m_s, climb_m_s]), thrust_g).dot(coefficients).T
            # Power dips in gentle flight. Past what was flown, a fit must not carry that dip on against the lean.
            least_log_w = log_w[1] + THRUST_EXPONENT * np.log(thrust_g[0] / thrust_g[1])
            power_w: Floats = np.maximum(np.exp(np.maximum(log_w[0], least_log_w)), least_w)
            return power_w

        return power_at

    def doubt_in(self, wind: Wind) -> Callable[[Floats], Floats]:
        """The deviation of log power in level flight, at airspeeds above those that were flown."""
        if not self.is_learned:
            return np.zeros_like
        flown_m_s = self._flown_m_s

        def doubt_at(airspeed_m_s: Floats) -> Floats:
            speeds_m_s = np.append(flown_m_s, airspeed_m_s)
            against_drag_m_s = speeds_m_s * np.sqrt(wind.thrust_g(speeds_m_s) ** 2 - 1)
            sd: Floats = UNFLOWN_SD_S_M * np.maximum(against_drag_m_s[1:] - against_drag_m_s[0], 0.0)
            return sd

        return doubt_at

    @property
    def _flown_m_s(self) -> float:
        """The upper end of the airspeeds in the fit, from the sums of its drag term, (airspeed / 10 m/s)²."""
        mean, square = self._sums[(0, DRAG), DRAG] / self._sums[0, 0]
        return 10 * math.sqrt(mean + math.sqrt(max(square - mean**2, 0.0)))

    def _fit(self, prior: Floats) -> Floats:
        """Twice, since how much the flight counts for depends on how well it is explained."""
        coefficients, precision = prior, np.diag(_PRIOR_SDS**-2)
        variance = 4 * LEAST_NOISE_SD**2
        for _ in range(2):
            evidence = self._sums / (variance * INDEPENDENT_EVERY_S)
            coefficients = np.linalg.solve(precision + evidence[:-1, :-1], precision.dot(prior) + evidence[:-1, -1])
            miss = np.append(coefficients, -1.0)
            variance = miss.dot(self._sums).dot(miss) / self._sums[0, 0] + LEAST_NOISE_SD**2
        return coefficients


def energy_along(route: Route, power_at: PowerAt, wind_m_s: complex) -> Floats:
    """Watt-hours up to each of the route's points, flying each leg steadily."""
    east, north, climb_m_s = np.diff(route.position_m(route.time_s)) / np.diff(route.time_s)
    power_w = power_at(abs(east + 1j * north - wind_m_s), climb_m_s)
    return cumulative_energy_wh(route.time_s, np.append(0.0, power_w))
