"""From readings to the model's inputs. Training and the runtime both come through here."""

import numpy as np

from ..arrays import Floats, Floats32, Integers
from ..model import TensorSpec
from .calendar import CALENDAR_FEATURES
from .series import WEATHER_VARIABLES as ALL_VARIABLES
from .series import HourlySeries

WEATHER_VARIABLES = ALL_VARIABLES[:6]

CONTEXT_DAYS = 7
HORIZON_HOURS = 24
CONTEXT_HOURS = 24 * CONTEXT_DAYS
WINDOW_HOURS = CONTEXT_HOURS + HORIZON_HOURS
MIN_KNOWN_HOURS = 12  # the model is neither trained nor asked with fewer readings
MAX_MAGNITUDE = 1e15  # a larger value is a fault, and would overflow float32 sums

# Hours are those of the local clock, so that 09:00 lines up with 09:00 across a change of the clock.
INPUT_SPECS = (
    TensorSpec("load", ("batch", CONTEXT_HOURS), "kWh"),
    TensorSpec("load_known", ("batch", CONTEXT_HOURS), "flag"),
    TensorSpec("weather", ("batch", len(WEATHER_VARIABLES), WINDOW_HOURS), ", ".join(WEATHER_VARIABLES)),
    TensorSpec("weather_known", ("batch", len(WEATHER_VARIABLES), WINDOW_HOURS), "flag"),
    TensorSpec("calendar", ("batch", WINDOW_HOURS, len(CALENDAR_FEATURES)), ", ".join(CALENDAR_FEATURES)),
)
OUTPUT_SPEC = TensorSpec("forecast", ("batch", 2, HORIZON_HOURS), "kWh: the forecast, and half its band's width")


def model_inputs(load_kwh: Floats32, weather: Floats32, calendar: Floats32) -> tuple[Floats32, ...]:
    """The tensors of INPUT_SPECS, from windows of those shapes with NaN for what is unknown."""
    load_known, weather_known = load_kwh == load_kwh, weather == weather
    if not load_known.all():
        load_kwh = fill_gaps(load_kwh)
    weather = np.where(weather_known, weather, np.float32(0))
    return load_kwh, load_known.astype(np.float32), weather, weather_known.astype(np.float32), calendar


def fill_gaps(load_kwh: Floats32) -> Floats32:
    """A gap takes the same hour of the latest earlier day, or else the mean of its window."""
    days = load_kwh.reshape(len(load_kwh), -1, 24).copy()
    readings = np.count_nonzero(days == days, axis=(1, 2))
    mean = np.nansum(days, axis=(1, 2)) / readings.clip(min=1)
    earlier = mean[:, None].astype(np.float32)
    for day in days.swapaxes(0, 1):
        np.copyto(day, earlier, where=day != day)
        earlier = day
    return days.reshape(load_kwh.shape)


def by_clock_hour(values: Floats, positions: Integers, hours: int) -> Floats32:
    """Hourly values moved to their `positions` among `hours` of the clock. An hour that the clock skips is NaN."""
    placed = np.full((hours, *values.shape[1:]), np.nan, np.float32)
    inside = (positions >= 0) & (positions < hours)
    placed[positions[inside]] = np.where(np.abs(values) < MAX_MAGNITUDE, values, np.nan)[inside]
    return placed


def weather_hours(weather: HourlySeries | None, start_s: int, hours: int) -> Floats:
    values = np.full((hours, len(WEATHER_VARIABLES)), np.nan)
    if weather is not None:
        given = weather.window(start_s, hours).values[:, : len(WEATHER_VARIABLES)]
        values[:, : given.shape[1]] = given
    return values
