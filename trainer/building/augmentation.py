"""What real use brings and training data lacks: other kinds of building, days off, gaps, and forecast weather.

Each function changes its windows in place. Shares are of the windows in a batch.
"""

import numpy as np

from ...edge.arrays import Floats32, Integers
from ...edge.building.features import CONTEXT_DAYS, CONTEXT_HOURS, DAY_FEATURES, MIN_KNOWN_HOURS
from . import equipment
from .chance import Chance
from .equipment import HOURS
from .tracks import CUT_DAYS
from .weather_errors import as_forecast

SATURDAY, SUNDAY, HOLIDAY, BEFORE_HOLIDAY, AFTER_HOLIDAY, YEAR_END = range(5, len(DAY_FEATURES))
DAY_OFF_SHARES = {"closure": 0.03, "holiday": 0.03, "year end": 0.02, "unannounced": 0.03}
PLANT_SHARES = {"no base load": 0.12, "machinery": 0.1, "thermostat": 0.2, "solar": 0.1}
LEVEL_SHARES = {"step": 0.1, "drift": 0.15, "upside down": 0.03}
GAP_SHARE = 0.025  # for each of: a late meter, one long gap, and many short ones
SHORT_HISTORY_SHARE = 0.06
WEATHER_FORECAST_SHARE, WITH_PLANT_FORECAST_SHARE = 0.15, 0.45


def take_days_off(load: Floats32, later_load: Floats32, dates: Floats32, chance: Chance) -> None:
    """Some days move towards a Sunday's load. `later_load` is that of a week later, so that no target is an input."""
    random = chance.random
    kinds = np.searchsorted(np.cumsum([*DAY_OFF_SHARES.values()]), random.random(len(load)))
    for row in np.flatnonzero(kinds < len(DAY_OFF_SHARES)):
        kind, days, flags = [*DAY_OFF_SHARES][kinds[row]], load[row].reshape(-1, 24), dates[row]
        sundays = np.flatnonzero(flags[:, SUNDAY])
        lengths = {"closure": int(random.integers(1, 8)), "holiday": 1, "year end": 10}
        length = lengths.get(kind, int(random.integers(1, 22)))
        first = CONTEXT_DAYS - int(random.integers(-1, length + (14 if kind == "unannounced" else 2)))
        depth = 1.0 if kind == "closure" else random.uniform(0.5, 1.05)
        span = np.arange(first, min(first + length, CUT_DAYS))
        if kind == "holiday":
            _mark_holidays(flags, span)
        elif kind == "year end":
            flags[span, YEAR_END] = 1
            _mark_holidays(flags, span[np.isin(span - first, (1, 1 + int(random.integers(2)), 8))])
        for day in span:
            ahead = day >= CONTEXT_DAYS
            quiet = later_load[row].reshape(-1, 24)[sundays[-1]] if ahead else days[sundays[sundays <= day][-1]]
            days[day] += (max(depth, 0.95) if flags[day, HOLIDAY] else depth) * (quiet - days[day])
        if kind == "closure":  # which is how a calendar shows one
            flags[span, : SUNDAY + 1] = np.arange(SUNDAY + 1) == SUNDAY


def _mark_holidays(flags: Floats32, days: Integers) -> None:
    flags[days, HOLIDAY] = flags[days - 1, BEFORE_HOLIDAY] = flags[days[days < CUT_DAYS - 1] + 1, AFTER_HOLIDAY] = 1


def add_plant(load: Floats32, weather: Floats32, dates: Floats32, chance: Chance) -> Integers:
    """Loads are in units of their mean. It gives the windows whose plant answers to the weather."""
    rows = chance.some(len(load), PLANT_SHARES["no base load"])
    base = np.nan_to_num(np.sort(load[rows])[:, HOURS // 10, None])
    varying = np.maximum(load[rows] - base, 0) * equipment.unsteadiness(len(rows), chance)
    load[rows] = varying + (np.minimum(load[rows], base) - 0.9 * base) * chance.between(len(rows), 0, 1) + 0.02
    load[rows] /= mean_size(load[rows])

    rows = chance.some(len(load), PLANT_SHARES["machinery"])
    working = 1 - dates[rows, :, SATURDAY : HOLIDAY + 1].max(2)
    working *= np.where(chance.between(len(rows), 0, 1) < 0.6, 1 - dates[rows, :, YEAR_END], 1)
    load[rows] += chance.size(len(rows), 0.15, 5) * equipment.machinery(working, chance)

    heated = chance.some(len(load), PLANT_SHARES["thermostat"])
    heated = heated[np.isfinite(weather[heated, 0]).all(1)]
    busy = np.nan_to_num(load[heated]) / mean_size(load[heated])
    load[heated] += chance.size(len(heated), 0.1, 4) * equipment.heating_or_cooling(weather[heated, 0], busy, chance)

    sunny = chance.some(len(load), PLANT_SHARES["solar"])
    unmeasured = sunny[np.isnan(weather[sunny, 1]).any(1)]
    weather[unmeasured, 1] = equipment.sunshine(len(unmeasured), chance)
    size = mean_size(load[sunny]) * chance.size(len(sunny), 0.08, 1.6)
    floor = np.where(chance.between(len(sunny), 0, 1) < 0.3, 0, -np.inf)  # some meters count only the import
    load[sunny] = np.maximum(load[sunny] - size * equipment.solar_panels(weather[sunny, 1], chance), floor)
    return np.union1d(heated, sunny)


def change_levels(load: Floats32, chance: Chance) -> None:
    rows = chance.some(len(load), LEVEL_SHARES["step"])
    after = np.arange(HOURS) > CONTEXT_HOURS - chance.size(len(rows), 6, CONTEXT_HOURS)
    swing = mean_size(load[rows] - np.nan_to_num(load[rows]).mean(1, keepdims=True))
    factor, shift = np.exp(0.25 * chance.random.normal(size=(2, len(rows), 1)))
    load[rows] += after * (load[rows] * (factor - 1) + 2 * swing * np.abs(shift - 1) * np.sign(factor - 1))

    rows = chance.some(len(load), LEVEL_SHARES["drift"])
    load[rows] *= np.exp(chance.size(len(rows), 0.03, 0.3) * chance.wander(len(rows), HOURS, 400))

    rows = chance.some(len(load), LEVEL_SHARES["upside down"])
    load[rows] = 3 * mean_size(load[rows]) - load[rows]


def mean_size(load: Floats32) -> Floats32:
    known = load == load
    size: Floats32 = np.abs(np.where(known, load, 0)).sum(1, keepdims=True) / known.sum(1, keepdims=True).clip(min=1)
    return size.astype(np.float32) + np.float32(1e-12)


def drop_readings(past: Floats32, chance: Chance) -> None:
    """[windows, CONTEXT_HOURS]"""
    hours_ago = np.arange(CONTEXT_HOURS, 0, -1)

    def drop(rows: Integers, dropped: np.ndarray) -> None:
        leaves_readings = (~dropped & np.isfinite(past[rows])).sum(1, keepdims=True) >= MIN_KNOWN_HOURS
        past[rows] = np.where(dropped & leaves_readings, np.nan, past[rows])

    short, late, gap, patchy = (chance.some(len(past), share) for share in (SHORT_HISTORY_SHARE, *[GAP_SHARE] * 3))
    drop(short, hours_ago > chance.size(len(short), MIN_KNOWN_HOURS, CONTEXT_HOURS))
    drop(late, hours_ago <= chance.size(len(late), 1, 400))
    end = chance.size(len(gap), 1, 400)
    drop(gap, (hours_ago > end) & (hours_ago <= end + chance.size(len(gap), 2, 400)))
    drop(patchy, chance.random.random((len(patchy), CONTEXT_HOURS)) < chance.between(len(patchy), 0, 1) ** 2)


def forecast_weather(weather: Floats32, with_plant: Integers, chance: Chance) -> None:
    """[windows, temperature and irradiance, WINDOW_HOURS]. In some the hours ahead stay, with a forecast's error."""
    ahead = weather[:, :, CONTEXT_HOURS:]
    shares = np.full(len(weather), WEATHER_FORECAST_SHARE)
    shares[with_plant] = WITH_PLANT_FORECAST_SHARE
    ahead += chance.between(len(ahead), 0.4, 1.4)[:, :, None] * (as_forecast(ahead, chance) - ahead)
    ahead[chance.random.random(len(ahead)) > shares] = np.nan
    ahead[chance.some(len(ahead), 0.1), :, 24:] = np.nan
    ahead[chance.some(len(ahead), 0.15), 1] = np.nan
