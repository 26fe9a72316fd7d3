"""How much of a building's load its weather explains, learned afresh from its own last weeks.

A ridge regression sets each day's departure from like days nearby against the weather's departure on those days, so
neither the timetable nor a drift passes for weather. Each week is then forecast from the others, and the response is
kept only as far as that worked.
"""

import numpy as np

from ..arrays import Flags, Floats32
from .calendar import CALENDAR_FEATURES

HEATING_BELOW_C, COOLING_ABOVE_C = 13.0, 19.0
USUAL_DEPARTURE_C, USUAL_DEPARTURE_W_M2 = 3.0, 100.0
RIDGE_HOURS = 15.0  # the prior that there is no response weighs as much as so many hours
NEARBY_DAYS, MEMORY_DAYS = 7.0, 42.0
MIN_WEATHER_HOURS = 96
BRIDGED_HOURS = 3  # so that reports every three or six hours count as hourly ones
_SATURDAY, _SUNDAY, _HOLIDAY = (CALENDAR_FEATURES[2:].index(name) for name in ("saturday", "sunday", "holiday"))


def weather_response(
    load_kwh: Floats32, weather: Floats32, days: Floats32, clock: Floats32
) -> tuple[Floats32, Floats32]:
    """The kWh that the weather adds, [windows, days, 24], and how far to trust it, [windows, days ahead, 24].

    `load_kwh` is [windows, past days, 24], `weather` is [windows, temperature and irradiance, hours], `days` is the
    model's input, and `clock` is [windows, 24, the hour's sine and cosine first].
    """
    windows, past_days, _ = load_kwh.shape
    weather, covered = _completed(weather, 24 * past_days)
    covered = covered.reshape(windows, -1, 24)
    known = (load_kwh == load_kwh).astype(np.float32)
    load = np.nan_to_num(load_kwh)
    size_kwh = np.abs(load).mean((1, 2), keepdims=True) + np.float32(1e-12)
    load /= size_kwh

    like_days = _like_days(days, known.mean(2))
    usual = (like_days @ load) / (like_days @ known + np.float32(1e-9))
    causes = _causes(weather, usual, clock)  # [windows, causes, days, 24]
    past = causes[:, :, :past_days]
    departures = np.concatenate(
        [past - like_days[:, None, :past_days] @ past, (load - usual[:, :past_days])[:, None]], 1
    )
    recency = np.exp(np.arange(1 - past_days, 1, dtype=np.float32) / MEMORY_DAYS)[:, None]
    gains, skill = _validated_ridge(departures, known * covered[:, :past_days] * recency)

    response = (gains[:, None] @ causes.reshape(windows, gains.shape[1], -1)).reshape(covered.shape)
    response -= response[:, past_days - 14 : past_days].mean((1, 2), keepdims=True)
    return response * size_kwh, np.sqrt(skill)[:, None, None] * covered[:, past_days:]


def _completed(weather: Floats32, past_hours: int) -> tuple[Floats32, Flags]:
    """The weather with no gaps, and the hours for which it is real. A variable needs both a past and a forecast."""
    known = weather == weather
    completed, covered = weather.copy(), known.copy()
    for row in zip(*np.nonzero(~known.all(2) & known[:, :, past_hours:].any(2)), strict=True):
        completed[row], covered[row] = _bridged(weather[row])
    used = known[:, :, past_hours:].any(2) & (covered[:, :, :past_hours].sum(2) >= MIN_WEATHER_HOURS)
    completed[~used] = 0
    return completed, (covered | ~used[:, :, None]).all(1) & used.any(1)[:, None]


def _bridged(values: Floats32) -> tuple[Floats32, Flags]:
    """A gap takes the usual value for its hour of the day, plus what is left of the departures on either side."""
    hours, known = np.arange(len(values)), np.flatnonzero(values == values)
    counts = np.bincount(known % 24, minlength=24)
    reported = np.flatnonzero(counts)
    means = np.bincount(known % 24, values[known], 24)[reported] / counts[reported]
    usual = np.interp(hours[:24], reported, means, period=24)[hours % 24]
    distance = np.abs(hours - known[np.interp(hours, known, np.arange(len(known))).round().astype(np.int64)])
    departure = np.interp(hours, known, values[known] - usual[known]) * np.exp(
        -np.maximum(distance - BRIDGED_HOURS, 0) / 36
    )
    return (usual + departure).astype(np.float32), distance <= BRIDGED_HOURS


def _like_days(days: Floats32, known_share: Floats32) -> Floats32:
    """[windows, days, past days]: for each day, the weights of the other days that show what is usual on it."""
    past_days = known_share.shape[1]
    off = np.maximum(days[:, :, _SATURDAY] + days[:, :, _SUNDAY], days[:, :, _HOLIDAY])
    apart = np.abs(np.arange(days.shape[1])[:, None] - np.arange(past_days))
    nearness = (np.exp(-apart / NEARBY_DAYS) * np.where(apart % 7, 1, 4) * (apart > 0)).astype(np.float32)
    alike = np.exp(-8 * np.abs(off[:, :, None] - off[:, None, :past_days]))
    weights = nearness * alike * known_share[:, None]
    shares: Floats32 = weights / (weights.sum(2, keepdims=True) + np.float32(1e-12))
    return shares


def _causes(weather: Floats32, usual: Floats32, clock: Floats32) -> Floats32:
    temperature = weather[:, 0]
    sun = (np.maximum(weather[:, 1], 0) / USUAL_DEPARTURE_W_M2).astype(np.float32)
    sine, cosine = (np.tile(clock[:, :, column], usual.shape[1]) for column in (0, 1))
    busy = usual.reshape(len(usual), -1) - usual.mean((1, 2))[:, None]
    busy /= np.sqrt(np.mean(busy**2, 1, keepdims=True)) + 1e-3
    thermal = []
    for felt_c in (temperature, _trailing_mean(temperature, 6), _trailing_mean(temperature, 24)):  # walls take time
        thermal += [felt_c, np.maximum(HEATING_BELOW_C - felt_c, 0), np.maximum(felt_c - COOLING_ABOVE_C, 0)]
    warmth = (temperature - temperature.mean(1, keepdims=True)) / 2
    thermal += [warmth * sine, warmth * cosine, warmth * busy]
    causes: Floats32 = np.stack([*thermal, sun, sun * sine, _trailing_mean(sun, 12)], 1)
    causes[:, : len(thermal)] /= 2 * USUAL_DEPARTURE_C
    return causes.reshape(len(usual), -1, *usual.shape[1:])


def _trailing_mean(values: Floats32, hours: int) -> Floats32:
    sums = np.cumsum(np.concatenate([values[:, 24 - hours : 24], values], 1), 1)
    means: Floats32 = (sums[:, hours:] - sums[:, :-hours]) / hours
    return means


def _validated_ridge(departures: Floats32, weights: Floats32) -> tuple[Floats32, Floats32]:
    """Each cause's gain, and the share of the load's variance that they explain in weeks that they were not fitted to.

    `departures` is [windows, the causes and then the load, days, 24], and `weights` is [windows, days, 24].
    """
    windows, columns, days, _ = departures.shape
    upset = (departures[:, -1] ** 2 * weights).sum(2, keepdims=True) / (weights.sum(2, keepdims=True) + 1e-9)
    weights = weights / (1 + upset / (3 * upset.mean(1, keepdims=True) + 1e-12))  # one odd day must not set the gains
    weeks = (departures * np.sqrt(weights)[:, None]).reshape(windows, columns, days // 7, -1).swapaxes(1, 2)
    own = (weeks @ weeks.swapaxes(2, 3)).astype(np.float64)
    whole = own.sum(1, keepdims=True)
    fitted = np.concatenate([whole, whole - own], 1)
    gains = np.linalg.solve(fitted[..., :-1, :-1] + RIDGE_HOURS * np.eye(columns - 1), fitted[..., :-1, -1:])
    blind = gains[:, 1:]
    agreement = (blind * own[..., :-1, -1:]).sum((1, 2, 3))
    claim = (blind * (own[..., :-1, :-1] @ blind)).sum((1, 2, 3))
    kept = np.clip(agreement / (claim + 1e-12), 0, 1)
    skill = np.clip(kept * (2 * agreement - kept * claim) / (whole[:, 0, -1, -1] + 1e-12), 0, 1)
    return (kept[:, None] * gains[:, 0, :, 0]).astype(np.float32), skill.astype(np.float32)
