"""The forecasts that a network model has to beat."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...edge.arrays import Floats, Integers
from ...edge.network.features import DAY_HOURS
from .backtest import thinned
from .periods import Periods
from .ridge import Regression, best_penalty

MAX_FITTING_WINDOWS = 4000
MIN_KNOWN_HISTORY = 0.97  # of a window to fit on; a station that seldom has so much uses its better half
MAX_JOINT_INPUTS = 2000
PENALTY_STATIONS = 32  # enough to choose the one penalty that all share


def baseline_forecasts(periods: Periods, origins: Integers) -> dict[str, Floats]:
    """[windows, hours ahead, stations, targets] by name. Ridge regression needs readings before the test period."""
    layout, targets = periods.layout, len(periods.layout.targets)
    values, centre = periods.series.values[..., :targets], np.array(layout.centre)[:, :targets]
    ahead = np.arange(layout.horizon_hours)
    forecasts = {
        "last value": _carried_forward(values, 1, centre)[origins[:, None] - np.ones_like(ahead)],
        "last day": _carried_forward(values, DAY_HOURS, centre)[origins[:, None] - DAY_HOURS + ahead % DAY_HOURS],
    }
    if periods.enough_to_fit():
        ridge, stations = _RidgeBaseline(periods), range(len(layout.stations))
        forecasts["ridge per station"] = ridge.forecast(origins, [[index] for index in stations], layout.context_hours)
        if len(stations) > 1 and len(stations) * len(layout.variables) * DAY_HOURS <= MAX_JOINT_INPUTS:
            forecasts["ridge joint"] = ridge.forecast(origins, [list(stations)], DAY_HOURS)
    return forecasts


def _carried_forward(values: Floats, period_hours: int, fallback: Floats) -> Floats:
    """Each gap holds the last reading a whole number of periods before it."""
    filled = np.concatenate([np.broadcast_to(fallback, (period_hours, *fallback.shape)), values])
    for hour in period_hours + np.flatnonzero(np.isnan(values).any(axis=(1, 2))):
        filled[hour] = np.where(np.isnan(filled[hour]), filled[hour - period_hours], filled[hour])
    return filled[period_hours:]


class _RidgeBaseline:
    """A regression for each group of stations, on its standardised history and the origin's weekday and hour."""

    def __init__(self, periods: Periods) -> None:
        self._periods = periods
        self._centre, self._scale = np.array(periods.layout.centre), np.array(periods.layout.scale)
        self._values = (periods.series.values - self._centre) / self._scale
        self._filled = _carried_forward(self._values, DAY_HOURS, np.zeros_like(self._centre))
        self.origins = thinned(periods.origins(~periods.test_hours()), MAX_FITTING_WINDOWS)

    def forecast(self, origins: Integers, groups: Sequence[list[int]], hours_read: int) -> Floats:
        layout, targets = self._periods.layout, len(self._periods.layout.targets)
        choosing = self._regressions(self.origins, groups[:: 1 + len(groups) // PENALTY_STATIONS], hours_read)
        penalty = best_penalty(choosing, self._periods.validation_hours()[self.origins])
        forecast = np.empty((len(origins), layout.horizon_hours, len(layout.stations), targets))
        past, present = (self._regressions(when, groups, hours_read) for when in (self.origins, origins))
        for group, examples, cases in zip(groups, past, present, strict=True):
            forecast[:, :, group] = examples.fit(penalty)(cases.inputs).reshape(*forecast.shape[:2], -1, targets)
        physical: Floats = forecast * self._scale[:, :targets] + self._centre[:, :targets]
        return physical

    def _regressions(self, origins: Integers, groups: Sequence[list[int]], hours_read: int) -> Iterator[Regression]:
        layout, times = self._periods.layout, [self._periods.time(origin) for origin in origins]
        dates = np.eye(7)[[time.weekday() for time in times]], np.eye(DAY_HOURS)[[time.hour for time in times]]
        past, future = origins[:, None] + np.arange(-hours_read, 0), origins[:, None] + np.arange(layout.horizon_hours)
        for group in groups:
            inputs, targets = self._filled[:, group][past], self._values[:, group, : len(layout.targets)][future]
            known = np.isfinite(self._values[:, group]).mean(axis=(1, 2))[past].mean(axis=1)
            targets[known < min(MIN_KNOWN_HISTORY, float(np.median(known)))] = np.nan
            yield Regression(np.hstack([inputs.reshape(len(origins), -1), *dates]), targets.reshape(len(origins), -1))
