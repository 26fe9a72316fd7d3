"""Fitting the band on the validation days."""

from collections.abc import Sequence

import numpy as np

from ...edge.building import BuildingForecaster
from ...edge.building.band import COVERAGE, Calibration
from ...edge.building.weekly import reads_one_week
from ...edge.model import Model
from ...firmware_bridge.sites import Site
from .outcomes import Outcome

WEEKLY_ADAPTATION = 0.8
PRIOR_DAYS = 10  # a few calm days must not narrow the band for good


def calibrate(model: Model, validation: Sequence[tuple[Site, int]]) -> Calibration:
    """Each site ends with its validation days, and comes with the time at which they start."""
    adaptation = WEEKLY_ADAPTATION if reads_one_week(model.card) else 0.0
    forecaster = BuildingForecaster(model, calibration=Calibration(1.0, adaptation))
    misses, days = [], 0
    for site, start_s in validation:
        outcome = Outcome.of(site, forecaster, start_s)
        if outcome.mean_load_kwh > 0:
            miss = outcome.measured_kwh - outcome.forecast_kwh
            reach = np.where(miss > 0, outcome.high_kwh, outcome.low_kwh) - outcome.forecast_kwh
            misses.append((np.abs(miss) / np.abs(reach).clip(min=1e-12))[outcome.scored])
            days += int(outcome.scored.any(axis=1).sum())
    if not misses:
        return Calibration(1.0, adaptation)
    scale = np.quantile(np.concatenate(misses), COVERAGE).clip(0.25, 4) ** (days / (days + PRIOR_DAYS))
    return Calibration(float(scale), adaptation)
