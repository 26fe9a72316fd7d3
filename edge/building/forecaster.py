"""A building's next 24 hours, from its load, its weather and its calendar."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats32, Integers
from ..model import Model
from .band import CHECKED_DAYS, Calibration
from .baseline import LAST_WEEK_CALIBRATION, repeat_last_week
from .calendar import HOUR_S, Calendar
from .features import (
    CONTEXT_HOURS,
    HORIZON_HOURS,
    MIN_KNOWN_HOURS,
    WINDOW_HOURS,
    by_clock_hour,
    model_inputs,
    weather_hours,
)
from .forecast import Forecast
from .series import HourlySeries
from .trust import judge_readings

CLOCK_HOURS_READ = CONTEXT_HOURS + 24 * CHECKED_DAYS
ORIGINS_AT_ONCE = 128

_WINDOW = np.arange(-CONTEXT_HOURS, HORIZON_HOURS)
_TODAY_AND_CHECKED_DAYS = -24 * np.arange(CHECKED_DAYS + 1)


class BuildingForecaster:
    """It keeps no state between forecasts, and poor data gives a status, never an error.

    The band is fitted afresh each time, by forecasting the last seven days again and comparing with what the meter
    read. With no model, it repeats last week.
    """

    history_hours = CLOCK_HOURS_READ + 2  # all that a forecast reads, with room for a change of the clock

    def __init__(self, model: Model | None, *, calibration: Calibration | None = None) -> None:
        self._session, self._calibration = None, LAST_WEEK_CALIBRATION
        if model is not None:
            model.card.require_task("building")
            self._session, self._calibration = model.session("forecast"), model.card.read("calibration", Calibration)
        self._calibration = calibration or self._calibration

    def forecast(
        self,
        load: HourlySeries,
        calendar: Calendar,
        weather: HourlySeries | None = None,
        *,
        origin_s: int | None = None,
        weather_forecast: HourlySeries | None = None,
    ) -> Forecast:
        """From the start of the hour that holds `origin_s`, by default the end of `load`.

        Of `load` and `weather` nothing from the origin on is read, and of `weather_forecast` nothing before it.
        """
        origins_s = [load.end_s if origin_s is None else origin_s]
        return self._forecasts(load, calendar, weather, origins_s, weather_forecast)[0]

    def backtest(
        self, load: HourlySeries, calendar: Calendar, weather: HourlySeries | None = None, *, start_s: int
    ) -> list[Forecast]:
        """What `forecast` gives at each local midnight from `start_s` until the readings end."""
        origins_s = calendar.midnights_s(max(start_s, load.start_s + HOUR_S), load.end_s).tolist()
        chunks = (origins_s[first : first + ORIGINS_AT_ONCE] for first in range(0, len(origins_s), ORIGINS_AT_ONCE))
        return [forecast for chunk in chunks for forecast in self._forecasts(load, calendar, weather, chunk, None)]

    def _forecasts(
        self,
        load: HourlySeries,
        calendar: Calendar,
        weather: HourlySeries | None,
        origins_s: Sequence[int],
        weather_forecast: HourlySeries | None,
    ) -> list[Forecast]:
        origins_s = [origin_s - (origin_s - load.start_s) % HOUR_S for origin_s in origins_s]
        start_s = origins_s[0] - self.history_hours * HOUR_S
        origin_hours = (np.array(origins_s) - start_s) // HOUR_S
        hours = int(origin_hours[-1])

        # From here on, time is a position among the hours of the local clock.
        first_clock_hour = calendar.clock_hour(origins_s[0]) - CLOCK_HOURS_READ
        positions = calendar.clock_hours(start_s, hours + HORIZON_HOURS) - first_clock_hour
        origins, length = positions[origin_hours], int(positions[hours]) + HORIZON_HOURS
        load_kwh = by_clock_hour(load.window(start_s, hours).values, positions[:hours], length)
        observed = by_clock_hour(weather_hours(weather, start_s, hours), positions[:hours], length)

        # Days are forecast once, though each also serves to check the band of the seven after it.
        days, rows = np.unique(origins[:, None] + _TODAY_AND_CHECKED_DAYS, return_inverse=True)
        windows = days[:, None] + _WINDOW
        past_kwh, outcome_kwh = load_kwh[windows[:, :CONTEXT_HOURS]], load_kwh[windows[:, CONTEXT_HOURS:]]
        weather_windows = observed[windows]
        weather_windows[:, CONTEXT_HOURS:] = np.nan
        if weather_forecast is not None:
            expected = weather_hours(weather_forecast, origins_s[-1], HORIZON_HOURS)
            weather_windows[-1, CONTEXT_HOURS:] = by_clock_hour(expected, positions[hours:] - days[-1], HORIZON_HOURS)
        dates = calendar.clock_features(first_clock_hour, length)[windows]
        readings = np.count_nonzero(past_kwh == past_kwh, axis=1)
        predicted = self._predict(past_kwh, readings, weather_windows, dates)
        misses = np.abs(outcome_kwh - predicted[:, 0]) / np.maximum(predicted[:, 1], 1e-12)

        forecasts = []
        for index, (today, *checked) in enumerate(rows.reshape(len(origins), -1).tolist()):
            origin, hour = origins[index], origin_hours[index]
            recent_kwh = load_kwh[origin - CLOCK_HOURS_READ : origin]
            ahead = np.minimum(positions[hour : hour + HORIZON_HOURS] - origin, HORIZON_HOURS - 1)
            kwh, half_width = predicted[today][:, ahead].astype(np.float64)
            half_width *= self._calibration.widening(misses[checked])
            floor = -np.inf if (recent_kwh < 0).any() else 0.0  # only a site that exports can go below zero
            kwh = np.maximum(kwh, floor)
            status, reason = judge_readings(recent_kwh == recent_kwh)
            if self._session and 0 < readings[today] < MIN_KNOWN_HOURS:
                reason += "; the latest readings are repeated"
            band = np.maximum(kwh - half_width, floor), kwh + half_width
            forecasts.append(Forecast(origins_s[index], calendar.timezone, kwh, *band, status, reason))
        return forecasts

    def _predict(self, past_kwh: Floats32, readings: Integers, weather: Floats32, dates: Floats32) -> Floats32:
        """[days, forecast and half-width, hours]"""
        predicted = np.full((len(past_kwh), 2, HORIZON_HOURS), np.nan, np.float32)
        modelled = readings >= (MIN_KNOWN_HOURS if self._session else WINDOW_HOURS)
        if self._session and modelled.any():
            by_variable = np.ascontiguousarray(weather[modelled].transpose(0, 2, 1))
            predicted[modelled] = self._session.run(*model_inputs(past_kwh[modelled], by_variable, dates[modelled]))[0]
        if (repeated := (readings > 0) & ~modelled).any():
            predicted[repeated] = repeat_last_week(past_kwh[repeated])
        return predicted
