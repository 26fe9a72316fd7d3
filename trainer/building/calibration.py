"""Fitting the band on the validation days."""

from collections.abc import Sequence

import numpy as np

from ...edge.arrays import Floats
from ...edge.building import BuildingForecaster
from ...edge.building.band import COVERAGE, Calibration
from ...edge.model import Model
from ...firmware_bridge.sites import Site
from .outcomes import Outcome

# Validation buildings were trained on, so they favour less than this. On an unfamiliar one 0.3 held only 80% of hours.
ADAPTATIONS = (0.7, 0.8, 0.9)
PRIOR_DAYS = 10  # a few calm days must not narrow the band for good


def calibrate(model: Model, validation: Sequence[tuple[Site, int]]) -> Calibration:
    """Each site ends with its validation days, and comes with the time at which they start."""
    rigid = BuildingForecaster(model, calibration=Calibration(adaptation=0.0))
    supple = BuildingForecaster(model, calibration=Calibration(adaptation=1.0))
    hours, days = [], 0
    for site, start_s in validation:
        first, second = (Outcome.of(site, forecaster, start_s) for forecaster in (rigid, supple))
        if first.mean_load_kwh > 0:
            distances = np.abs(np.stack([first.measured_kwh, first.high_kwh, second.high_kwh]) - first.forecast_kwh)
            hours.append(distances[:, first.scored] / first.mean_load_kwh)
            days += int(first.scored.any(axis=1).sum())
    if not hours:
        return Calibration()
    miss, rigid_width, supple_width = np.concatenate(hours, axis=1).clip(min=1e-12)

    def fitted(adaptation: float) -> tuple[float, Calibration]:
        width = rigid_width ** (1 - adaptation) * supple_width**adaptation
        scale = float(np.quantile(miss / width, COVERAGE).clip(0.25, 4) ** (days / (days + PRIOR_DAYS)))
        return _interval_score(miss, scale * width), Calibration(scale, adaptation)

    return min(map(fitted, ADAPTATIONS), key=lambda pair: pair[0])[1]


def _interval_score(miss: Floats, half_width: Floats) -> float:
    """Winkler's score: the band's width, plus a charge for each reading by how far outside it falls."""
    return float(np.mean(half_width + np.maximum(miss - half_width, 0) / (1 - COVERAGE)))
