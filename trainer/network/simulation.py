"""Simulated load on a given topology, to try things with and to time. It supports no claim about accuracy."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ...edge.arrays import Floats
from ...edge.network.features import DAY_HOURS

START = "2024-01-01"  # a Monday
_WEATHER_MEMORY = 0.97  # from one hour to the next


def simulated_load(stations: int, edges: Sequence[tuple[int, int]], days: int, seed: int = 0) -> Floats:
    """[hours, stations]: a daily and a weekly cycle, and slow weather that linked stations share."""
    random = np.random.default_rng(seed)
    hour = np.arange(days * DAY_HOURS)[:, None]
    weather = random.normal(size=(len(hour), stations))
    for now in range(1, len(hour)):
        weather[now] += _WEATHER_MEMORY * weather[now - 1]
    shared, sources = weather.copy(), np.ones(stations)
    for ends in map(list, edges):
        shared[:, ends] += weather[:, ends[::-1]]
        sources[ends] += 1
    daily = np.sin(2 * np.pi * (hour - random.uniform(6, 12, stations)) / DAY_HOURS)
    weekend = hour // DAY_HOURS % 7 >= 5
    noise = random.normal(size=weather.shape)
    shape = 1 + 0.25 * daily - 0.15 * weekend + 0.015 * shared / np.sqrt(sources) + 0.01 * noise
    load: Floats = shape * random.lognormal(4, 0.8, stations)
    return load


def write_wide_table(path: Path, stations: Sequence[str], values: Floats) -> None:
    """Hourly rows from `START` on."""
    times = pd.date_range(START, periods=len(values), freq="h", name="time")
    pd.DataFrame(values.round(2), times, list(stations)).to_csv(path)
