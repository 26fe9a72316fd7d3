"""An extended Kalman filter on one cell: counting charge, corrected by voltage.

    V = OCV(charge) + offset − R_fast·I − R_slow·I_slow        charge falls by I·Δt / capacity

I_slow is the current through a low-pass: the part of the sag that builds up and recovers over seconds. The offset is
how far this pack lies from the typical curve. The state holds 1 / capacity, in which the model is nearly linear.
"""

import math
from typing import NamedTuple

import msgspec
import numpy as np

from ...arrays import Floats
from ...energy import SECONDS_PER_HOUR
from ...status import ONE_SIDED_95
from .cells import CellType, Landing

CHARGE, PER_AH, FAST_OHM, SLOW_OHM, OFFSET_V = range(5)
SLOW_SAG_S = 12.0
VOLTAGE_NOISE_V = 0.03  # a reading; more than the sensor's, because the model's misses last many seconds
CURVE_ERROR_V = 0.015  # the offset's spread over a whole discharge
WARMING = 0.2  # the share of its resistance that a pack loses over a whole discharge; stored fits depend on it
CAPACITY_WANDER, RESISTANCE_WANDER = 0.1, 0.6
OUTLIER_SIGMAS = 3.0
_SLOPE_SPAN = 0.04  # of charge: wide enough to round the curve's corners
_SHARES_OF_THE_REST = np.linspace(0.05, 0.95, 10)
_MEAN = np.full(10, 0.1)
_ONE_AT_A_TIME = np.eye(6, 5, -1)  # no state, then each in turn


class CellPrior(NamedTuple):
    """What is believed before the first reading. Spreads are relative standard deviations."""

    capacity_ah: float
    capacity_spread: float
    resistance_ohm: float
    resistance_spread: float


class CellFilter(msgspec.Struct):
    mean: list[float]
    covariance: list[list[float]]
    slow_current_a: float
    least_per_ah: float

    @classmethod
    def start(cls, cell: CellType, cell_v: float, current_a: float, prior: CellPrior) -> "CellFilter":
        """The first reading may be under load."""
        capacity_ah, spread, half_ohm = prior.capacity_ah, prior.capacity_spread, prior.resistance_ohm / 2
        half_sd_ohm = half_ohm * prior.resistance_spread * math.sqrt(2)
        charge = float(cell.charge_at(cell_v + 2 * half_ohm * current_a))
        mean = [charge, 1 / capacity_ah, half_ohm, half_ohm, 0.0]
        deviations = np.array([0.25, spread / capacity_ah, half_sd_ohm, half_sd_ohm, CURVE_ERROR_V])
        started = cls(mean, np.diag(deviations**2).tolist(), current_a, math.exp(-2 * spread) / capacity_ah)
        started.correct(cell, cell_v, current_a)
        return started

    @property
    def charge(self) -> float:
        return self.mean[CHARGE]

    @property
    def capacity_ah(self) -> float:
        return 1 / self.mean[PER_AH]

    @property
    def resistance_ohm(self) -> float:
        return self.mean[FAST_OHM] + self.mean[SLOW_OHM]

    def open_circuit_v(self, cell: CellType) -> float:
        return float(cell.open_circuit_v(self.mean[CHARGE])) + self.mean[OFFSET_V]

    @property
    def capacity_spread(self) -> float:
        return math.sqrt(self.covariance[PER_AH][PER_AH]) / self.mean[PER_AH]

    def drain(self, duration_s: float, current_a: float, doubt: float = 0.0) -> None:
        """Count charge out. `doubt` is the relative error of a current that was guessed and not measured."""
        drawn_ah = current_a * duration_s / SECONDS_PER_HOUR
        drawn = abs(drawn_ah) * self.mean[PER_AH]
        step = np.eye(5)
        step[CHARGE, PER_AH] = -drawn_ah
        # Over a whole discharge the capacity seems to wander, and the resistance does as the pack warms.
        wander = np.array([0.0, CAPACITY_WANDER, RESISTANCE_WANDER, RESISTANCE_WANDER, 0.0]) * self.mean
        wander[OFFSET_V] = 2 * CURVE_ERROR_V
        covariance = step @ np.array(self.covariance) @ step.T + np.diag(wander**2 * drawn)
        covariance[CHARGE, CHARGE] += (doubt * drawn) ** 2
        self.mean[CHARGE] -= drawn_ah * self.mean[PER_AH]
        for part in (FAST_OHM, SLOW_OHM):
            self.mean[part] *= math.exp(-WARMING * drawn)
        self.covariance = covariance.tolist()
        self.slow_current_a += (current_a - self.slow_current_a) * -math.expm1(-duration_s / SLOW_SAG_S)

    def surprise_v(self, cell: CellType, cell_v: float, current_a: float) -> float:
        """The measured voltage less the expected one."""
        charge, _, fast_ohm, slow_ohm, offset_v = self.mean
        sag_v = fast_ohm * current_a + slow_ohm * self.slow_current_a
        return cell_v - (float(cell.open_circuit_v(charge)) + offset_v - sag_v)

    def correct(self, cell: CellType, cell_v: float, current_a: float) -> float:
        """Take a reading, and return the log of how likely it was."""
        below_v, above_v = cell.open_circuit_v(self.mean[CHARGE] + np.array([-_SLOPE_SPAN, _SLOPE_SPAN]))
        gradient = np.array([(above_v - below_v) / (2 * _SLOPE_SPAN), 0.0, -current_a, -self.slow_current_a, 1.0])
        covariance = np.array(self.covariance)
        cross = covariance @ gradient
        surprise_v = self.surprise_v(cell, cell_v, current_a)
        variance = gradient @ cross + VOLTAGE_NOISE_V**2
        likelihood = -0.5 * math.log(variance) - 2.5 * math.log1p(surprise_v**2 / variance / 4)  # Student's t
        variance *= max(1.0, abs(surprise_v) / (OUTLIER_SIGMAS * math.sqrt(variance)))  # a glitch counts for less
        mean = self.mean + cross * (surprise_v / variance)
        # Doubt about the capacity is relative. If it did not grow with 1 / capacity, a small pack would be found late.
        scale = np.ones(5)
        scale[PER_AH] = max(mean[PER_AH], self.least_per_ah) / self.mean[PER_AH]
        self.covariance = ((covariance - np.outer(cross, cross) / variance) * np.outer(scale, scale)).tolist()
        lowest, highest = [-0.02, self.least_per_ah, 0.0, 0.0, -0.3], [1.15, np.inf, np.inf, np.inf, 0.3]
        self.mean = np.minimum(np.maximum(mean, lowest), highest).tolist()
        return likelihood

    def usable_wh(self, cell: CellType, landing: Landing, current_a: float, surge_a: float) -> tuple[float, float]:
        """What one cell gives under `current_a` until the landing voltage: the likely amount, and a 95% floor.

        The floor meets that voltage in a surge. Both go on falling, below zero, once it has been passed.
        """
        mean, covariance = np.array(self.mean), np.array(self.covariance)
        nudges = np.sqrt(covariance.diagonal()) / 4 + 1e-12
        likely_wh, *nudged_wh = self._usable_wh(mean + _ONE_AT_A_TIME * nudges, cell, landing, current_a)
        gradient = (np.array(nudged_wh) - likely_wh) / nudges
        worst_way = covariance @ gradient / math.sqrt(max(gradient @ covariance @ gradient, 1e-18))
        (low_wh,) = self._usable_wh((mean - ONE_SIDED_95 * worst_way)[None], cell, landing, current_a + surge_a)
        return float(likely_wh), float(min(low_wh, likely_wh))

    def likely_wh(self, cell: CellType, landing: Landing, current_a: float) -> float:
        return float(self._usable_wh(np.array([self.mean]), cell, landing, current_a)[0])

    def _usable_wh(self, states: Floats, cell: CellType, landing: Landing, current_a: float) -> Floats:
        charge, per_ah, fast_ohm, slow_ohm, offset_v = states.T
        sag_v = (fast_ohm + slow_ohm) * current_a
        usable = charge - cell.landing_charge(landing, sag_v - offset_v)
        drop_v = sag_v * np.exp(-WARMING * np.maximum(usable, 0.0)) - offset_v  # it warms as it is used
        usable = charge - cell.landing_charge(landing, drop_v)
        mean_v = cell.open_circuit_v(charge[:, None] - usable[:, None] * _SHARES_OF_THE_REST) @ _MEAN - drop_v
        return np.asarray(usable / np.maximum(per_ah, self.least_per_ah) * mean_v)
