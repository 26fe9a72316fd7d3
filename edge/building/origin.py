"""What is known at the moment of a forecast, laid out by the hours of the local clock."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..arrays import Floats, Floats32, Integers
from .calendar import HOUR_S, Calendar
from .features import (
    CONTEXT_DAYS,
    CONTEXT_HOURS,
    HORIZON_HOURS,
    WINDOW_DAYS,
    WINDOW_HOURS,
    by_clock_hour,
    calendar_inputs,
    weather_hours,
    without_overflow,
)
from .series import HourlySeries

HISTORY_HOURS = CONTEXT_HOURS + 2  # with room for a change of the clock
_STEADY_POSITIONS = np.arange(CONTEXT_HOURS - HISTORY_HOURS, WINDOW_HOURS)


@dataclass(frozen=True, eq=False)
class Origin:
    """The start of a forecast. Meters on one calendar share it, so do not write to its arrays."""

    calendar: Calendar
    time_s: int

    @staticmethod
    @lru_cache(maxsize=64)
    def at(calendar: Calendar, time_s: int) -> "Origin":
        return Origin(calendar, time_s)

    @property
    def history_start_s(self) -> int:
        return self.time_s - HISTORY_HOURS * HOUR_S

    @cached_property
    def clock_hour(self) -> int:
        return self.calendar.clock_hour(self.time_s)

    @cached_property
    def positions(self) -> Integers:
        """Where each real hour of the history and the horizon falls among a window's hours."""
        if self._keeps_clock:
            return _STEADY_POSITIONS
        clock_hours = self.calendar.clock_hours(self.history_start_s, HISTORY_HOURS + HORIZON_HOURS)
        return clock_hours - (self.clock_hour - CONTEXT_HOURS)

    @cached_property
    def _keeps_clock(self) -> bool:
        return self.calendar.keeps_clock(self.history_start_s, HISTORY_HOURS + HORIZON_HOURS)

    def context_kwh(self, history_kwh: Floats) -> Floats32:
        """HISTORY_HOURS real hours as CONTEXT_HOURS of the clock."""
        if self._keeps_clock:
            return without_overflow(history_kwh[-CONTEXT_HOURS:])  # the same, without moving each hour
        return by_clock_hour(history_kwh, self.positions[:HISTORY_HOURS], CONTEXT_HOURS)

    @cached_property
    def calendar_inputs(self) -> tuple[Floats32, Floats32]:
        date, hour = divmod(self.clock_hour, 24)
        days, hours = _calendar_inputs_by_hour(self.calendar, date)
        return days[hour : hour + 1], hours[hour : hour + 1]

    def hours_ahead(self, hours: int, reached: int) -> Integers:
        """For each real hour, its place in a forecast of `reached` clock hours.

        When the clock skips an hour, the last real one lies beyond them, and takes the same hour of the day before.
        """
        ahead = self.positions[HISTORY_HOURS : HISTORY_HOURS + hours] - CONTEXT_HOURS
        return ahead if ahead[-1] < reached else np.where(ahead < reached, ahead, ahead - 24)

    def weather(self, observed: HourlySeries | None, expected: HourlySeries | None) -> Floats32:
        """[WINDOW_HOURS, WEATHER_VARIABLES]: what was observed before the origin, and what is expected from it on."""
        past = weather_hours(observed, self.history_start_s, HISTORY_HOURS)
        ahead = weather_hours(expected, self.time_s, HORIZON_HOURS)
        return by_clock_hour(np.concatenate([past, ahead]), self.positions, WINDOW_HOURS)


@lru_cache(maxsize=8)
def _calendar_inputs_by_hour(calendar: Calendar, date: int) -> tuple[Floats32, Floats32]:
    """For a forecast from each hour of that date, since all 24 cost little more than one."""
    dates = calendar.date_features(date - CONTEXT_DAYS, WINDOW_DAYS + 1)
    return calendar_inputs(np.tile(dates, (24, 1, 1)), np.arange(24))


@dataclass(frozen=True, eq=False)
class Question:
    """What a predictor is given for one forecast."""

    origin: Origin
    load_kwh: Floats32  # [CONTEXT_HOURS]; NaN where unknown or not believed
    observed: HourlySeries | None
    expected: HourlySeries | None
    floor_kwh: float  # the load cannot be less

    @property
    def readings(self) -> int:
        return int(np.count_nonzero(self.load_kwh == self.load_kwh))
