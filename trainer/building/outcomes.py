"""A backtest beside what the meter then read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...edge.arrays import Flags, Floats
from ...edge.building import BuildingForecaster, Forecast
from ...edge.building.forecaster import DEFAULT_HOURS
from ...firmware_bridge.sites import Site


@dataclass(frozen=True, eq=False)
class Outcome:
    """Arrays are [days, hours ahead]. `measured_kwh` is NaN wherever there is no reading or no forecast."""

    site: Site
    forecasts: Sequence[Forecast]
    measured_kwh: Floats
    forecast_kwh: Floats
    low_kwh: Floats
    high_kwh: Floats

    @classmethod
    def of(cls, site: Site, forecaster: BuildingForecaster, start_s: int, hours: int = DEFAULT_HOURS) -> "Outcome":
        return cls.compared(
            site, forecaster.backtest(site.load, site.calendar, site.weather, start_s=start_s, hours=hours)
        )

    @classmethod
    def compared(cls, site: Site, forecasts: Sequence[Forecast]) -> "Outcome":
        hours = len(forecasts[0].forecast_kwh) if forecasts else 1
        rows = [
            (site.load.window(day.origin_s, hours).values, day.forecast_kwh, day.low_kwh, day.high_kwh)
            for day in forecasts
        ]
        measured, forecast, low, high = np.array(rows).reshape(-1, 4, hours).swapaxes(0, 1)
        return cls(site, forecasts, np.where(np.isnan(forecast), np.nan, measured), forecast, low, high)

    @property
    def scored(self) -> Flags:
        known: Flags = ~np.isnan(self.measured_kwh)
        return known

    @property
    def mean_load_kwh(self) -> float:
        """Of the magnitudes, so that a site that exports as much as it draws still has a scale."""
        return float(np.abs(self.measured_kwh[self.scored]).mean()) if self.scored.any() else 0.0

    @property
    def nrmse_pct(self) -> float:
        return self.errors(self.forecast_kwh)["nrmse_pct"]

    @property
    def coverage_pct(self) -> float:
        inside = (self.low_kwh <= self.measured_kwh) & (self.measured_kwh <= self.high_kwh)
        return float(100 * inside[self.scored].mean())

    @property
    def total_coverage_pct(self) -> float:
        return self._whole_days_pct(
            self.measured_kwh.sum(1), [(f.total_low_kwh, f.total_high_kwh) for f in self.forecasts]
        )

    @property
    def peak_coverage_pct(self) -> float:
        return self._whole_days_pct(
            self.measured_kwh.max(1), [(f.peak_low_kwh, f.peak_high_kwh) for f in self.forecasts]
        )

    def from_hour(self, first: int) -> "Outcome":
        """For scoring only the hours further ahead."""
        hourly = self.measured_kwh, self.forecast_kwh, self.low_kwh, self.high_kwh
        return Outcome(self.site, self.forecasts, *(kwh[:, first:] for kwh in hourly))

    def errors(self, forecast_kwh: Floats) -> dict[str, float]:
        """The errors of any forecast of the same hours."""
        measured, forecast = self.measured_kwh[self.scored], forecast_kwh[self.scored]
        miss = np.abs(forecast - measured)
        squared = float(np.mean(miss**2))
        return {
            "nrmse_pct": 100 * squared**0.5 / self.mean_load_kwh,
            "mse_kwh2": squared,
            "rmse_kwh": squared**0.5,
            "mae_kwh": float(miss.mean()),
            "smape_pct": float(200 * np.mean(miss / np.maximum(np.abs(forecast) + np.abs(measured), 1e-12))),
        }

    def _whole_days_pct(self, measured_kwh: Floats, intervals_kwh: Sequence[tuple[float, float]]) -> float:
        low, high = np.array(intervals_kwh).T
        return float(100 * ((low <= measured_kwh) & (measured_kwh <= high))[self.scored.all(axis=1)].mean())
