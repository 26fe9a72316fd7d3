"""What real use brings and training data lacks: closures, other schedules, gaps, and missing or forecast weather."""

import numpy as np
from numpy.random import Generator

from ...edge.arrays import Flags, Floats32, Integers
from ...edge.building.features import CONTEXT_HOURS, MIN_KNOWN_HOURS, WEATHER_VARIABLES

CLOSURE_SHARE = 0.06
MAX_CLOSURE_DAYS = 4
SHIFTED_SHARE = 0.3
MAX_SHIFT_HOURS = 2
GAP_SHARE = 0.025  # for each of: a short history, a late meter, one long gap, and many short ones
NO_WEATHER_SHARE = 0.2
TEMPERATURE_ONLY_SHARE = 0.4
VARIABLE_DROPOUT = 0.06
WEATHER_FORECAST_SHARE = 0.25
FORECAST_ERROR_C = 1.2  # about that of a day-ahead forecast of temperature
# Without this noise the model learns to recognise a site and a date by their weather, and does worse on new ones.
CLIMATE_NOISE_C = 3.0
_DAILY_NOISE = {
    "temperature_c": 0.7,
    "dew_point_c": 3.0,
    "pressure_hpa": 10.0,
    "wind_speed_m_s": 2.5,
    "wind_direction_deg": 90.0,
    "visibility_km": 6.0,
}
DAILY_NOISE = np.array([[_DAILY_NOISE[name]] for name in WEATHER_VARIABLES])
IS_THERMAL = np.isin(WEATHER_VARIABLES, ("temperature_c", "dew_point_c"))
IS_TEMPERATURE = np.isin(WEATHER_VARIABLES, "temperature_c")
_FIRST_SUNDAY = 3  # in days since 1970


def closure_shifts(clock_hours: Integers, random: Generator) -> Integers:
    """Hours to add to [windows, hours] so that a few days become Sundays, which is how a calendar shows a closure."""
    days, windows = clock_hours // 24, len(clock_hours)
    first = days[:, :1] + random.integers(0, 12, (windows, 1)).clip(max=7)  # mostly the day ahead
    length = random.integers(1, MAX_CLOSURE_DAYS + 1, (windows, 1)) * (random.random((windows, 1)) < CLOSURE_SHARE)
    since_sunday = (days - _FIRST_SUNDAY) % 7
    # Past hours borrow an earlier Sunday and those ahead a later one, so that no target is among the inputs.
    to_sunday = np.where(np.arange(days.shape[1]) < CONTEXT_HOURS, -since_sunday, -since_sunday % 7)
    shifts: Integers = 24 * to_sunday * ((first <= days) & (days < first + length))
    return shifts


def schedule_shifts(windows: int, random: Generator) -> Integers:
    """[windows, 1]: buildings that open earlier or later than those at hand."""
    shifts = random.integers(-MAX_SHIFT_HOURS, MAX_SHIFT_HOURS + 1, (windows, 1))
    return np.where(random.random((windows, 1)) < SHIFTED_SHARE, shifts, 0)


def drop_readings(load_kwh: Floats32, random: Generator) -> None:
    hour = np.arange(CONTEXT_HOURS)
    short, late, gap, patchy = random.random((4, len(load_kwh), 1)) < GAP_SHARE
    start = random.integers(0, CONTEXT_HOURS - MIN_KNOWN_HOURS, short.shape)
    length = 72 ** random.random(short.shape)
    dropped = short & (hour < start) | late & (hour >= CONTEXT_HOURS - length)
    dropped |= gap & (hour >= start) & (hour < start + length)
    dropped |= patchy & (random.random(load_kwh.shape) < random.random(short.shape))
    leaves_readings = (~dropped & ~np.isnan(load_kwh)).sum(1, keepdims=True) >= MIN_KNOWN_HOURS
    load_kwh[dropped & leaves_readings] = np.nan


def disturb_weather(weather: Floats32, random: Generator) -> None:
    """[windows, variables, hours]. In some windows the day ahead stays, with an error, to stand for a forecast."""
    windows, variables, hours = weather.shape
    past, ahead = weather[:, :, :CONTEXT_HOURS], weather[:, :, CONTEXT_HOURS:]

    def some_windows(share: float) -> Flags:
        return np.asarray(random.random(windows) < share)

    weather += (DAILY_NOISE * random.normal(size=(windows, variables, hours // 24))).repeat(24, axis=2)
    weather += CLIMATE_NOISE_C * IS_THERMAL[:, None] * random.normal(size=(windows, 1, 1))
    ahead += FORECAST_ERROR_C * IS_THERMAL[:, None] * random.normal(size=(windows, 1, 1))
    ahead[~some_windows(WEATHER_FORECAST_SHARE)] = np.nan
    ahead[some_windows(TEMPERATURE_ONLY_SHARE)[:, None] & ~IS_TEMPERATURE] = np.nan
    past[some_windows(VARIABLE_DROPOUT)] = np.nan
    weather[some_windows(TEMPERATURE_ONLY_SHARE)[:, None] & ~IS_TEMPERATURE] = np.nan
    weather[random.random((windows, variables)) < VARIABLE_DROPOUT] = np.nan
    weather[some_windows(NO_WEATHER_SHARE)] = np.nan
