"""Forecasts from one week of load: the plain baseline, and models as they were first released.

Neither knows its own error well, so the band is fitted afresh each time, by forecasting the last seven days again.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Floats32
from ..model import ModelCard, Session, TensorSpec
from . import features, series
from .band import Calibration
from .calendar import CALENDAR_FEATURES
from .origin import Question

CONTEXT_DAYS = CHECKED_DAYS = 7
CONTEXT_HOURS, HORIZON_HOURS = 24 * CONTEXT_DAYS, 24
WINDOW_HOURS = CONTEXT_HOURS + HORIZON_HOURS
WEATHER_VARIABLES = series.WEATHER_VARIABLES[:6]
LAST_WEEK_CALIBRATION = Calibration(scale=1.05, adaptation=1.0)

INPUT_SPECS = (
    TensorSpec("load", ("batch", CONTEXT_HOURS), "kWh"),
    TensorSpec("load_known", ("batch", CONTEXT_HOURS), "flag"),
    TensorSpec("weather", ("batch", len(WEATHER_VARIABLES), WINDOW_HOURS), ", ".join(WEATHER_VARIABLES)),
    TensorSpec("weather_known", ("batch", len(WEATHER_VARIABLES), WINDOW_HOURS), "flag"),
    TensorSpec("calendar", ("batch", WINDOW_HOURS, len(CALENDAR_FEATURES)), ", ".join(CALENDAR_FEATURES)),
)
OUTPUT_SPEC = TensorSpec("forecast", ("batch", 2, HORIZON_HOURS), "kWh: the forecast, and half its band's width")

# Today's window and then each checked day's, as places among the hours of a question.
_WINDOWS = features.CONTEXT_HOURS - 24 * np.arange(1 + CHECKED_DAYS)[:, None] + np.arange(-CONTEXT_HOURS, HORIZON_HOURS)
_SIDES = np.array([[0], [-1], [1], [-1], [1], [-1], [1]])  # the total and the peak take the hours' own bounds


def reads_one_week(card: ModelCard) -> bool:
    return card.task == "building" and card.layout.get("context_hours") == CONTEXT_HOURS


class WeeklyPredictor:
    """With no session, it repeats last week."""

    def __init__(self, session: Session | None, calibration: Calibration) -> None:
        self._session, self._calibration = session, calibration
        self.hours = HORIZON_HOURS if session else features.HORIZON_HOURS

    def predict(self, questions: Sequence[Question]) -> Floats:
        return np.stack([self._answer(question) for question in questions])

    def _answer(self, question: Question) -> Floats:
        windows = np.append(question.load_kwh, np.full(HORIZON_HOURS, np.nan, np.float32))[_WINDOWS]
        past_kwh, outcome_kwh = windows[:, :CONTEXT_HOURS], windows[:, CONTEXT_HOURS:]
        readings = np.count_nonzero(past_kwh == past_kwh, axis=1)
        predicted = np.full((len(windows), 2, self.hours), np.nan, np.float32)
        modelled = readings >= (features.MIN_KNOWN_HOURS if self._session else WINDOW_HOURS)
        if self._session and modelled.any():
            weather, dates = _conditions(question)
            predicted[modelled] = self._session.run(
                *model_inputs(past_kwh[modelled], weather[modelled], dates[modelled])
            )[0]
        if (repeated := (readings > 0) & ~modelled).any():
            predicted[repeated] = _repeat_last_week(past_kwh[repeated], self.hours)
        checked = predicted[1:, :, :HORIZON_HOURS]
        misses = np.abs(outcome_kwh[1:] - checked[:, 0]) / np.maximum(checked[:, 1], 1e-12)
        kwh, half_width = predicted[0].astype(np.float64)
        rows: Floats = np.maximum(kwh, question.floor_kwh) + _SIDES * half_width * self._calibration.widening(misses)
        return rows


def model_inputs(load_kwh: Floats32, weather: Floats32, calendar: Floats32) -> tuple[Floats32, ...]:
    """The tensors of INPUT_SPECS, from windows of those shapes with NaN for what is unknown."""
    load_known, weather_known = load_kwh == load_kwh, weather == weather
    weather = np.where(weather_known, weather, np.float32(0))
    return fill_gaps(load_kwh), load_known.astype(np.float32), weather, weather_known.astype(np.float32), calendar


def fill_gaps(load_kwh: Floats32) -> Floats32:
    """A gap takes the same hour of the latest earlier day, or else the mean of its window."""
    if not np.isnan(load_kwh).any():
        return np.ascontiguousarray(load_kwh)
    days = load_kwh.reshape(len(load_kwh), -1, 24).copy()
    readings = np.count_nonzero(days == days, axis=(1, 2))
    mean = np.nansum(days, axis=(1, 2)) / readings.clip(min=1)
    earlier = mean[:, None].astype(np.float32)
    for day in days.swapaxes(0, 1):
        np.copyto(day, earlier, where=day != day)
        earlier = day
    return days.reshape(load_kwh.shape)


def _conditions(question: Question) -> tuple[Floats32, Floats32]:
    """Each window's weather and calendar. Only today's has a weather forecast."""
    origin = question.origin
    weather = origin.weather(question.observed, question.expected)[_WINDOWS, : len(WEATHER_VARIABLES)]
    weather[1:, CONTEXT_HOURS:] = np.nan
    first = int(_WINDOWS.min())
    first_clock_hour = origin.clock_hour - features.CONTEXT_HOURS + first
    dates = origin.calendar.clock_features(first_clock_hour, WINDOW_HOURS + 24 * CHECKED_DAYS)[_WINDOWS - first]
    return np.ascontiguousarray(weather.transpose(0, 2, 1)), dates


def _repeat_last_week(load_kwh: Floats32, hours: int) -> Floats32:
    """[windows, 168] to a forecast and a half-width. An hour that last week lacks takes the latest day that has it."""
    filled, week_ago = fill_gaps(load_kwh), load_kwh[:, :hours]
    forecast = np.where(week_ago == week_ago, week_ago, np.tile(filled[:, -24:], hours // 24))
    missing = np.isnan(load_kwh).mean(1, keepdims=True, dtype=np.float32)
    half_width = filled.std(1, keepdims=True) + (0.1 + 0.5 * missing**2) * np.abs(forecast) + 1e-9
    return np.stack([forecast, half_width], 1)
