"""From readings to the model's inputs. Training and the runtime both come through here.

Hours are those of the local clock, so that 09:00 lines up with 09:00 across a change of the clock. A day is 24 of them,
counted from the origin.
"""

import msgspec
import numpy as np

from ..arrays import Floats, Floats32, Integers
from ..model import TensorSpec
from .calendar import CALENDAR_FEATURES
from .series import WEATHER_VARIABLES, HourlySeries
from .weather_response import weather_response

CONTEXT_DAYS, HORIZON_DAYS = 42, 2
WINDOW_DAYS = CONTEXT_DAYS + HORIZON_DAYS
CONTEXT_HOURS, HORIZON_HOURS, WINDOW_HOURS = 24 * CONTEXT_DAYS, 24 * HORIZON_DAYS, 24 * WINDOW_DAYS
WEEK_HOURS = 168
MIN_KNOWN_HOURS = 12  # the model is neither trained nor asked with fewer readings
MAX_MAGNITUDE = 1e15  # a larger value is a fault, and would overflow float32 sums

MODELLED_WEATHER = [WEATHER_VARIABLES.index(name) for name in ("temperature_c", "irradiance_w_m2")]
DAY_FEATURES = CALENDAR_FEATURES[2:]
HOUR_FEATURES = ("hour_sin", "hour_cos", "saturday", "sunday", "holiday", "year_end")
_HOURLY_FLAGS = np.array([DAY_FEATURES.index(name) for name in HOUR_FEATURES[2:]])
_ANGLES = np.arange(24 + HORIZON_HOURS) * (2 * np.pi / 24)
_CLOCK_FACE = np.stack([np.sin(_ANGLES), np.cos(_ANGLES)], 1).astype(np.float32)
# The sum of a total's row is a bound of the total, and the highest of a peak's row a bound of the peak, up to any hour.
OUTPUT_ROWS = ("forecast", "low", "high", "total_low", "total_high", "peak_low", "peak_high")

INPUT_SPECS = (
    TensorSpec("load", ("batch", CONTEXT_DAYS, 24), "kWh; 0 where unknown"),
    TensorSpec("load_known", ("batch", CONTEXT_DAYS, 24), "flag"),
    TensorSpec("weather_load", ("batch", WINDOW_DAYS, 24), "kWh that the weather explains; 0 with no weather forecast"),
    TensorSpec("weather_trust", ("batch", HORIZON_DAYS, 24), "0 to 1"),
    TensorSpec("days", ("batch", WINDOW_DAYS, len(DAY_FEATURES)), "share of hours: " + ", ".join(DAY_FEATURES)),
    TensorSpec("hours", ("batch", HORIZON_DAYS, 24, len(HOUR_FEATURES)), ", ".join(HOUR_FEATURES)),
)
OUTPUT_SPEC = TensorSpec("forecast", ("batch", len(OUTPUT_ROWS), HORIZON_HOURS), "kWh: " + ", ".join(OUTPUT_ROWS))


class Layout(msgspec.Struct, frozen=True):
    context_hours: int = CONTEXT_HOURS
    horizon_hours: int = HORIZON_HOURS


def model_inputs(load_kwh: Floats32, weather: Floats32 | None, days: Floats32, hours: Floats32) -> tuple[Floats32, ...]:
    """The tensors of INPUT_SPECS. NaN marks what is unknown.

    `load_kwh` is [windows, CONTEXT_HOURS], `weather` is [windows, MODELLED_WEATHER, WINDOW_HOURS], and the last two
    come from `calendar_inputs`.
    """
    load_kwh = load_kwh.reshape(-1, CONTEXT_DAYS, 24)
    known = load_kwh == load_kwh
    weather_kwh = np.zeros((len(load_kwh), WINDOW_DAYS, 24), np.float32)
    trust = np.zeros((len(load_kwh), HORIZON_DAYS, 24), np.float32)
    if weather is not None and (rows := np.isfinite(weather[:, :, CONTEXT_HOURS:]).any((1, 2))).any():
        weather_kwh[rows], trust[rows] = weather_response(load_kwh[rows], weather[rows], days[rows], hours[rows, 0])
    return np.where(known, load_kwh, np.float32(0)), known.astype(np.float32), weather_kwh, trust, days, hours


def calendar_inputs(dates: Floats32, origin_hours: Integers) -> tuple[Floats32, Floats32]:
    """`days` and `hours`, from the origins' hours of the day and dates, [windows, WINDOW_DAYS + 1, DAY_FEATURES]."""
    in_next_date = (origin_hours / 24).astype(np.float32)[:, None, None]
    days = dates[:, :-1] * (1 - in_next_date) + dates[:, 1:] * in_next_date
    clock = origin_hours[:, None] + np.arange(HORIZON_HOURS)
    flags = dates[:, CONTEXT_DAYS:, _HOURLY_FLAGS][np.arange(len(dates))[:, None], clock // 24]
    hours = np.concatenate([_CLOCK_FACE[clock], flags], 2, dtype=np.float32)
    return days, hours.reshape(-1, HORIZON_DAYS, 24, len(HOUR_FEATURES))


def without_overflow(values: Floats) -> Floats32:
    return np.where(np.abs(values) < MAX_MAGNITUDE, values, np.nan).astype(np.float32)


def by_clock_hour(values: Floats, positions: Integers, hours: int) -> Floats32:
    """Hourly values moved to their `positions` among `hours` of the clock. An hour that the clock skips is NaN."""
    placed = np.full((hours, *values.shape[1:]), np.nan, np.float32)
    inside = (positions >= 0) & (positions < hours)
    placed[positions[inside]] = without_overflow(values)[inside]
    return placed


def weather_hours(weather: HourlySeries | None, start_s: int, hours: int) -> Floats:
    values = np.full((hours, len(WEATHER_VARIABLES)), np.nan)
    if weather is not None:
        given = weather.window(start_s, hours).values
        values[:, : given.shape[1]] = given
    return values
