"""A building's next hours, from its load, its weather and its calendar."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..errors import EdgecastError
from ..model import Model, Session
from ..status import Status
from .band import Calibration
from .calendar import HOUR_S, Calendar
from .features import HORIZON_HOURS, MIN_KNOWN_HOURS, MODELLED_WEATHER, model_inputs
from .forecast import Forecast
from .origin import HISTORY_HOURS, Origin, Question
from .screen import screen_hours
from .series import HourlySeries
from .trust import JUDGED_HOURS, judge_readings
from .weekly import LAST_WEEK_CALIBRATION, WeeklyPredictor, reads_one_week

DEFAULT_HOURS = 24
ORIGINS_AT_ONCE = 64


class BuildingForecaster:
    """It keeps no state between forecasts, and poor data gives a status, never an error.

    With no model, it repeats last week.
    """

    history_hours = HISTORY_HOURS  # all that a forecast reads

    def __init__(self, model: Model | None, *, calibration: Calibration | None = None) -> None:
        self._predictor: WeeklyPredictor | _Network
        if model is None:
            self._predictor = WeeklyPredictor(None, calibration or LAST_WEEK_CALIBRATION)
        else:
            model.card.require_task("building")
            kind = WeeklyPredictor if reads_one_week(model.card) else _Network
            self._predictor = kind(
                model.session("forecast"), calibration or model.card.read("calibration", Calibration)
            )
        self._has_model = model is not None

    @property
    def max_hours(self) -> int:
        """How far ahead the model reaches."""
        return self._predictor.hours

    def forecast(
        self,
        load: HourlySeries,
        calendar: Calendar,
        weather: HourlySeries | None = None,
        *,
        origin_s: int | None = None,
        weather_forecast: HourlySeries | None = None,
        hours: int = DEFAULT_HOURS,
    ) -> Forecast:
        """From the start of the hour that holds `origin_s`, by default the end of `load`.

        Of `load` and `weather` nothing from the origin on is read, and of `weather_forecast` nothing before it.
        """
        origin_s = load.end_s if origin_s is None else origin_s
        return self.forecasts(load, calendar, weather, [(origin_s, weather_forecast)], hours)[0]

    def backtest(
        self,
        load: HourlySeries,
        calendar: Calendar,
        weather: HourlySeries | None = None,
        *,
        start_s: int,
        hours: int = DEFAULT_HOURS,
    ) -> list[Forecast]:
        """What `forecast` gives at each local midnight from `start_s` until the readings end."""
        origins_s = calendar.midnights_s(max(start_s, load.start_s + HOUR_S), load.end_s).tolist()
        return self.forecasts(load, calendar, weather, [(origin_s, None) for origin_s in origins_s], hours)

    def forecasts(
        self,
        load: HourlySeries,
        calendar: Calendar,
        weather: HourlySeries | None,
        origins: Sequence[tuple[int, HourlySeries | None]],
        hours: int = DEFAULT_HOURS,
    ) -> list[Forecast]:
        """What `forecast` gives for each pair of `origin_s` and `weather_forecast`."""
        if not 1 <= hours <= self.max_hours:
            raise EdgecastError(f"this model forecasts from 1 to {self.max_hours} hours ahead, not {hours}")
        forecasts = []
        for first in range(0, len(origins), ORIGINS_AT_ONCE):
            posed = [
                self._pose(load, Origin.at(calendar, origin_s - (origin_s - load.start_s) % HOUR_S), weather, expected)
                for origin_s, expected in origins[first : first + ORIGINS_AT_ONCE]
            ]
            answers = self._predictor.predict([question for question, _, _ in posed])
            for (question, status, reason), rows in zip(posed, answers, strict=True):
                origin = question.origin
                rows = np.maximum(rows.take(origin.hours_ahead(hours, self.max_hours), 1), question.floor_kwh)
                if status == "warming_up":
                    rows.fill(np.nan)
                kwh, low, high = rows[:3]
                forecasts.append(Forecast(origin.time_s, calendar.timezone, kwh, low, high, status, reason, rows[3:]))
        return forecasts

    def _pose(
        self, load: HourlySeries, origin: Origin, observed: HourlySeries | None, expected: HourlySeries | None
    ) -> tuple[Question, Status, str]:
        past = load.window(origin.history_start_s, HISTORY_HOURS)
        screening = screen_hours(past.values, past.set_aside)
        load_kwh = origin.context_kwh(screening.kwh)
        exports = np.count_nonzero(load_kwh[-JUDGED_HOURS:] < 0)
        question = Question(origin, load_kwh, observed, expected, floor_kwh=-np.inf if exports else 0.0)
        status, reason = judge_readings(screening)
        if status != "ok" and self._has_model and 0 < question.readings < MIN_KNOWN_HOURS:
            reason += "; the latest readings are repeated"
        return question, status, reason


class _Network:
    """A model that gives its own bounds."""

    hours = HORIZON_HOURS

    def __init__(self, session: Session, calibration: Calibration) -> None:
        self._session, self._scale = session, calibration.scale
        self._last_week = WeeklyPredictor(None, LAST_WEEK_CALIBRATION)

    def predict(self, questions: Sequence[Question]) -> Floats:
        """[questions, OUTPUT_ROWS, hours]"""
        weather = None
        if any(question.expected is not None for question in questions):
            weather = np.stack([q.origin.weather(q.observed, q.expected).T[MODELLED_WEATHER] for q in questions])
        load_kwh = np.array([question.load_kwh for question in questions])
        days, hours = map(np.concatenate, zip(*(q.origin.calendar_inputs for q in questions), strict=True))
        rows = self._session.run(*model_inputs(load_kwh, weather, days, hours))[0].astype(np.float64)
        rows += (self._scale - 1) * (rows - rows[:, :1])
        for index, question in enumerate(questions):
            if question.readings < MIN_KNOWN_HOURS:
                rows[index] = self._last_week.predict([question])[0]
        return rows
