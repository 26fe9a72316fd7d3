"""Fitting the 90% intervals to a model's errors on validation data."""

import numpy as np

from ...edge.arrays import Floats
from ...edge.network.layout import Band

COVERAGE = 0.9
_PRIOR_ERRORS = 48  # a station with fewer errors than this takes after the others


def fit_band(miss: Floats, scale: Floats) -> Band:
    """From errors, [windows, hours ahead, stations, targets] with NaN gaps, and each station's scale."""
    size = np.abs(miss) / scale
    count, total = np.isfinite(size).sum(axis=(0, 1)), np.nansum(size, axis=(0, 1))
    typical = (total.sum(axis=0) + 1) / (count.sum(axis=0) + 1)  # a variable never seen misses by its whole scale
    usual = (total + _PRIOR_ERRORS * typical) / (count + _PRIOR_ERRORS)
    factor = [[_quantile(errors) for errors in hour] for hour in (size / usual).transpose(1, 3, 0, 2)]
    return Band(tuple(map(tuple, (usual * scale).tolist())), tuple(map(tuple, factor)))


def _quantile(errors: Floats) -> float:
    known = errors[np.isfinite(errors)]
    return float(np.quantile(known, COVERAGE) if len(known) else -np.log(1 - COVERAGE))  # that of Laplace errors
