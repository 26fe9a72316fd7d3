"""The percentage that the vehicle shows: whether it counts charge, and what size of pack that implies."""

import math

import msgspec
import numpy as np

from ....energy import SECONDS_PER_HOUR
from ..history import Reading

FULL_PCT = 99.5  # a gauge can stay here while charge is drawn
SMOOTHING_S = 4.0
SAG_PCT = 3.0  # further than this from a steady count, it follows the voltage
TAKE_OFF_S, FASTEST_PCT_S = 30.0, 0.25
STUCK_AFTER_S, SLOWEST_PCT_S = 75.0, 0.008  # over three hours from full to empty
STEP_PCT, UNEVENNESS = 0.5, 0.04  # the error of a fall: whole-number steps, and a share of the fall
_DEVIATIONS = np.linspace(-5.0, 5.0, 201)


class Gauge(msgspec.Struct):
    """Holds the sums of a straight line through percentage against charge drawn."""

    first_pct: float
    pct: float
    lowest_pct: float
    sags: bool = False  # it has not fallen in step with the charge drawn
    flown_s: float = 0.0
    silent_s: float = 0.0
    drawn_ah: float = 0.0
    count: int = 0
    mean_ah: float = 0.0
    mean_pct: float = 0.0
    ah_ah: float = 0.0
    ah_pct: float = 0.0
    pct_pct: float = 0.0

    @classmethod
    def start(cls, pct: float) -> "Gauge":
        return cls(pct, pct, pct)

    @property
    def is_stuck(self) -> bool:
        return self.flown_s > STUCK_AFTER_S and self.first_pct - self.pct < SLOWEST_PCT_S * self.flown_s

    @property
    def is_alive(self) -> bool:
        return not (self.is_stuck or self.silent_s > TAKE_OFF_S or self.first_pct <= 0)

    def take(self, reading: Reading, pct: float | None) -> None:
        self.drawn_ah += reading.current_a * reading.duration_s / SECONDS_PER_HOUR
        self.flown_s += reading.duration_s * reading.airborne
        if pct is None:
            self.silent_s += reading.duration_s
            return
        if not self.flown_s:  # a gauge may still be settling after power-on
            self.first_pct = self.pct = self.lowest_pct = pct
        self.pct += (pct - self.pct) * min((reading.duration_s + self.silent_s) / SMOOTHING_S, 1.0)
        self.lowest_pct, self.silent_s = min(self.lowest_pct, self.pct), 0.0
        if reading.airborne and pct < FULL_PCT:
            self._add(pct)
        fell = self.flown_s < TAKE_OFF_S and self.first_pct - self.pct > SAG_PCT + FASTEST_PCT_S * self.flown_s
        self.sags = self.sags or fell or self.pct > self.lowest_pct + SAG_PCT or self._scatter_pct() > SAG_PCT

    def capacity(self, expected_ah: float, spread: float) -> tuple[float, float]:
        """The charge in its 100%, and the relative error of that, from what was expected and what it has shown."""
        if self.ah_ah <= 0 or self.pct_pct <= 0:  # until it moves, it may be stuck
            return expected_ah, spread
        span_ah = math.sqrt(12 * self.ah_ah / self.count)
        fall_pct = -self.ah_pct / self.ah_ah * span_ah
        log_ratios = spread * _DEVIATIONS
        misses = (100 * span_ah / expected_ah / np.exp(log_ratios) - fall_pct) / (STEP_PCT + UNEVENNESS * abs(fall_pct))
        cost = misses**2 + _DEVIATIONS**2
        weights = np.exp((cost.min() - cost) / 2)
        weights /= weights.sum()
        mean = float(weights @ log_ratios)
        return expected_ah * math.exp(mean), max(math.sqrt(weights @ (log_ratios - mean) ** 2), UNEVENNESS)

    def _add(self, pct: float) -> None:
        self.count += 1
        off_ah, off_pct = self.drawn_ah - self.mean_ah, pct - self.mean_pct
        self.mean_ah += off_ah / self.count
        self.mean_pct += off_pct / self.count
        self.ah_ah += off_ah * (self.drawn_ah - self.mean_ah)
        self.ah_pct += off_ah * (pct - self.mean_pct)
        self.pct_pct += off_pct * (pct - self.mean_pct)

    def _scatter_pct(self) -> float:
        if self.ah_ah <= 0:
            return 0.0
        return math.sqrt(max(self.pct_pct - self.ah_pct**2 / self.ah_ah, 0.0) / self.count)
