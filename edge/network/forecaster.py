"""Forecasts for a group of stations, each with an interval and a status."""

import numpy as np

from ..arrays import Flags, Floats, Floats32
from ..building.calendar import HOUR_S, Calendar
from ..model import Model
from ..status import Status
from .features import calendar_rows, masked
from .forecast import NetworkForecast
from .layout import Band, Calibration, Layout
from .series import NetworkSeries

SILENT_AFTER_HOURS = 3
MIN_KNOWN_FRACTION = 0.75


class NetworkForecaster:
    """It keeps no state between forecasts, and poor data gives a status, never an error."""

    def __init__(self, model: Model) -> None:
        model.card.require_task("network")
        self.layout = model.card.read("layout", Layout)
        self.stations = self.layout.stations + self.layout.idle_stations
        calibration = model.card.read("calibration", Calibration)
        self._reporting_width, self._silent_width = _half_width(calibration.reporting), _half_width(calibration.silent)
        self._session = model.session("forecast")

    def forecast(self, series: NetworkSeries, origin_s: int, calendar: Calendar) -> NetworkForecast:
        """From the start of the hour that holds `origin_s`; for a daily model, from the local midnight before it.

        Only the `layout.context_hours` before that are read. A station that `series` lacks is silent.
        """
        layout, active = self.layout, len(self.layout.stations)
        local = calendar.local_time(origin_s)
        origin_s -= local.minute * 60 + local.second
        if layout.schedule == "daily":
            origin_s = calendar.midnight_s(local.date())
        start_s = origin_s - layout.context_hours * HOUR_S
        history = series.window(start_s, layout.context_hours).select(self.stations, layout.variables).values
        readings, known = masked(history[:, :active])
        dates = calendar_rows(calendar, start_s, layout.context_hours + layout.horizon_hours, layout.seasonal)
        forecast = self._session.run(readings[None], known[None], dates[None])[0][0].astype(np.float64)

        silent = np.asarray(~known[-SILENT_AFTER_HOURS:].any(axis=0))
        width = np.where(silent[:, : len(layout.targets)], self._silent_width, self._reporting_width)
        idle_zeros = ((0, 0), (0, len(layout.idle_stations)), (0, 0))
        forecast, width = np.pad(forecast, idle_zeros), np.pad(width, idle_zeros)
        statuses, reasons = zip(*self._active_trust(known, silent), *self._idle_trust(history[:, active:]), strict=True)
        times = tuple(calendar.local_time(origin_s + hour * HOUR_S) for hour in range(layout.horizon_hours))
        return NetworkForecast(
            times, self.stations, layout.targets, forecast, forecast - width, forecast + width, statuses, reasons
        )

    def _active_trust(self, known: Floats32, silent: Flags) -> list[tuple[Status, str]]:
        layout = self.layout
        if not known.any():
            return [("warming_up", f"no station has a reading in the last {layout.context_hours} hours")] * len(silent)
        if silent[:, : len(layout.targets)].all():
            return [("stale", f"no station has a reading in the last {SILENT_AFTER_HOURS} hours")] * len(silent)
        trust: list[tuple[Status, str]] = [("ok", "")] * len(silent)
        known_fraction = known.mean(axis=0).min(axis=1)
        for station in np.flatnonzero(known_fraction < MIN_KNOWN_FRACTION):
            gaps = f"{1 - known_fraction[station]:.0%} of the last {layout.context_hours} hours have no reading"
            trust[station] = "degraded", gaps
        for station in np.flatnonzero(silent.any(axis=1)):
            names = ", ".join(layout.variables[index] for index in np.flatnonzero(silent[station]))
            trust[station] = "degraded", f"no reading of {names} in the last {SILENT_AFTER_HOURS} hours"
        return trust

    def _idle_trust(self, history: Floats) -> list[tuple[Status, str]]:
        woken = np.asarray((np.abs(history[:, :, : len(self.layout.targets)]) > 0).any(axis=(0, 2)))
        return [("degraded", "always zero in training, but not now: train again") if up else ("ok", "") for up in woken]


def _half_width(band: Band) -> Floats:
    """[hours ahead, stations, targets]"""
    width: Floats = np.array(band.factor)[:, None] * np.array(band.usual_error)
    return width
