"""From readings and dates to a network model's inputs. Training and the runtime both come through here."""

import numpy as np

from ..arrays import Floats, Floats32
from ..building.calendar import CALENDAR_FEATURES, HOUR_S, WEEKDAYS, Calendar

DAY_HOURS = 24
YEAR_S = 365.2425 * DAY_HOURS * HOUR_S
_DATE_COLUMNS = [CALENDAR_FEATURES.index(name) for name in (*WEEKDAYS, "holiday")]
_SEASON_HARMONICS = np.array([1, 2])

# A calendar row is the local hour, one-hot, then what is known of the day: weekday, holiday, season.
DAY_FEATURES = len(_DATE_COLUMNS) + 2 * len(_SEASON_HARMONICS)
CALENDAR_WIDTH = DAY_HOURS + DAY_FEATURES
HOLIDAY_COLUMN = DAY_HOURS + len(WEEKDAYS)
SEASON_COLUMNS = slice(HOLIDAY_COLUMN + 1, None, len(_SEASON_HARMONICS))  # the yearly sine and cosine


def calendar_rows(calendar: Calendar, start_s: int, hours: int, seasonal: bool) -> Floats32:
    """[hours, CALENDAR_WIDTH]. A model that saw less than a year would extrapolate the season, so it gets zeros."""
    times_s = start_s + np.arange(hours) * HOUR_S
    hour = np.eye(DAY_HOURS)[calendar.clock_hours(start_s, hours) % DAY_HOURS]
    angle = np.outer(times_s, _SEASON_HARMONICS) * (2 * np.pi / YEAR_S)
    season = np.hstack([np.sin(angle), np.cos(angle)]) * seasonal
    return np.hstack([hour, calendar.features(start_s, hours)[:, _DATE_COLUMNS], season]).astype(np.float32)


def masked(values: Floats) -> tuple[Floats32, Floats32]:
    """The readings with zeros in their gaps, and 1 wherever there is a reading."""
    known = np.abs(values) <= np.finfo(np.float32).max
    return np.where(known, values, 0).astype(np.float32, order="C"), known.astype(np.float32, order="C")
