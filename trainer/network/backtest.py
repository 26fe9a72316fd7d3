"""Past forecasts, made by the runtime's own forecaster, beside what then happened."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...edge.arrays import Flags, Floats, Integers
from ...edge.building.calendar import HOUR_S
from ...edge.network import NetworkForecaster, NetworkSeries
from ...edge.network.layout import Layout
from .periods import Periods

SILENT_FRACTION = 0.2
MAX_WINDOWS = 1000
MAX_VALUES = 2_000_000


@dataclass(frozen=True)
class Backtest:
    """Values are [windows, hours ahead, stations, targets]."""

    origins: Integers
    truth: Floats
    forecast: Floats
    half_width: Floats
    silent: Flags  # [windows, 1, stations, 1]: whose readings were withheld

    def scores(self, layout: Layout, stations: Literal["all", "reporting", "silent"] = "all") -> dict[str, float]:
        truth = self.truth
        if stations != "all":
            truth = np.where(self.silent == (stations == "silent"), truth, np.nan)
        inside = np.abs(self.forecast - truth) <= self.half_width
        coverage = {"in_interval_percent": float(100 * inside.sum() / np.isfinite(truth).sum())}
        return error_scores(layout, self.forecast, truth) | coverage


def error_scores(layout: Layout, forecast: Floats, truth: Floats) -> dict[str, float]:
    """The first is the headline. Several variables share no unit, so theirs is the scaled error."""
    miss = forecast - truth
    scale = np.array(layout.scale)[:, : len(layout.targets)]
    scaled = {"scaled_mse_percent": float(100 * np.nanmean((miss / scale) ** 2))}
    mae = np.nanmean(np.abs(miss), axis=(0, 1, 2)).tolist()
    if len(layout.targets) > 1:
        return scaled | {f"mae_{name}": error for name, error in zip(layout.targets, mae, strict=True)}
    return {"mae": mae[0], "rmse": float(np.sqrt(np.nanmean(miss**2))), **scaled}


def scored_origins(periods: Periods, hours: Flags) -> Integers:
    """The origins within `hours`, or as many of them as keep a backtest quick and small."""
    layout = periods.layout
    window_values = layout.horizon_hours * len(layout.stations) * len(layout.targets)
    return thinned(periods.origins(hours), min(MAX_WINDOWS, max(1, MAX_VALUES // window_values)))


def thinned(origins: Integers, count: int) -> Integers:
    """The same random ones each time; an even stride could fall in step with the hour of the day."""
    return np.sort(np.random.default_rng(0).permutation(origins)[:count])


def backtest(forecaster: NetworkForecaster, periods: Periods, origins: Integers, outages: bool = False) -> Backtest:
    """With `outages`, another fifth of the stations has no readings at all in each window."""
    layout, series, stations = periods.layout, periods.series, len(periods.layout.stations)
    order = np.random.default_rng(0).permuted(np.tile(np.arange(stations), (len(origins), 1)), axis=1)
    silent = order < outages * max(1, round(SILENT_FRACTION * stations))
    truth = periods.futures(origins)
    forecast, half_width = np.empty_like(truth), np.empty_like(truth)
    for window, origin in enumerate(origins.tolist()):
        origin_s = series.start_s + origin * HOUR_S
        heard = np.where(silent[window, :, None], np.nan, series.values[origin - layout.context_hours : origin])
        history = NetworkSeries(series.stations, series.variables, origin_s - layout.context_hours * HOUR_S, heard)
        made = forecaster.forecast(history, origin_s, periods.calendar)
        forecast[window], half_width[window] = made.forecast[:, :stations], (made.high - made.forecast)[:, :stations]
    return Backtest(origins, truth, forecast, half_width, silent[:, None, :, None])
