"""What training learned about an operator's packs. It is stored in the model's calibration."""

from typing import NamedTuple

import msgspec
import numpy as np

from ...arrays import Floats
from ..settings import Chemistry

CUSHION_S = 120.0  # added to both sides of the corrected ratio, which would otherwise blow up near empty
LANDING_STEP_V = 0.05
LABEL_RATIOS = (0.8, 1.45)  # of the label to the fitted capacity: a pack in service seems smaller than its label
_POWER_TOLERANCE = 1.3  # the power that is compared comes from the first climb
_FADE_FROM, _FADE_TO = 0.15, 0.5  # how far outside its training range a feature is, as a share of that range


def cushioned_s(filtered_s: float) -> float:
    """Positive, so that it has a logarithm, however far past the landing voltage the filter thinks the pack is."""
    return max(filtered_s + CUSHION_S, CUSHION_S / 10)


class PackFeatures(NamedTuple):
    """The pack as it stands, per cell. Stored weights follow this order, so it is part of the bundle format."""

    log_filter_s: float  # the filter's own answer
    mean_power_w: float
    mean_current_a: float
    recent_current_a: float
    slow_current_a: float
    surge_a: float
    recent_v: float
    start_v: float
    drawn_ah: float
    flown_s: float
    surprise_v: float
    charge: float
    per_ah: float
    fast_ohm: float
    slow_ohm: float
    offset_v: float


class Correction(msgspec.Struct, frozen=True, kw_only=True):
    """A linear model of log(true / filtered usable energy), for one landing voltage."""

    landing_cell_v: float
    weights: tuple[float, ...]
    intercept: float
    lowest: tuple[float, ...]  # of each feature in training
    highest: tuple[float, ...]
    low_margin: float  # added to the log ratio for the safe bound
    error_s: float  # of time left, on held-out flights
    uncorrected_error_s: float

    def log_ratio(self, features: Floats) -> Floats:
        return np.asarray(np.clip(features, self.lowest, self.highest) @ self.weights + self.intercept)

    def trust(self, features: Floats) -> float:
        """1 for a pack like those in training, fading to 0 for one that is not."""
        lowest, highest = np.array(self.lowest), np.array(self.highest)
        span = np.maximum(highest - lowest, 0.02 * abs(highest) + 1e-9)
        outside = np.max(np.maximum(lowest - features, features - highest) / span)
        return float(np.interp(outside, (_FADE_FROM, _FADE_TO), (1.0, 0.0)))


class BatteryFit(msgspec.Struct, frozen=True, kw_only=True):
    """One kind of pack on one kind of vehicle."""

    cells: int
    chemistry: Chemistry
    capacity_wh: float
    resistance_ohm: float  # of a cell
    power_range_w: tuple[float, float]  # of the vehicle in flight
    flights: int
    corrections: tuple[Correction, ...] = ()

    def describes(self, cells: int, chemistry: Chemistry, label_wh: float | None, power_w: float | None) -> bool:
        """Whether this could be the same kind of pack. What is not known does not count against it."""
        least_w, most_w = self.power_range_w
        return (
            (cells, chemistry) == (self.cells, self.chemistry)
            and (label_wh is None or LABEL_RATIOS[0] <= label_wh / self.capacity_wh <= LABEL_RATIOS[1])
            and (power_w is None or least_w / _POWER_TOLERANCE <= power_w <= most_w * _POWER_TOLERANCE)
        )

    def correction_for(self, landing_cell_v: float) -> Correction | None:
        near = (c for c in self.corrections if abs(c.landing_cell_v - landing_cell_v) <= LANDING_STEP_V * 0.51)
        return next(near, None)
