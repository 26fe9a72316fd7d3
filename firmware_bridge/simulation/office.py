"""An invented office and its weather, for demos and tests. It supports no claim about accuracy."""

from pathlib import Path

import numpy as np

from ...edge.arrays import Floats
from ...edge.building import WEATHER_VARIABLES, Calendar, HourlySeries
from ...edge.building.calendar import CALENDAR_FEATURES, HOUR_S
from ...edge.files import write_atomically
from ..delimited.result_rows import RowEncoder

BASE_KW, OCCUPIED_KW, COOLING_KW_PER_C = 40.0, 55.0, 2.5
COOLING_ABOVE_C = 16.0
_DAYS_OFF = [CALENDAR_FEATURES.index(name) for name in ("saturday", "sunday", "holiday")]
_HOURS_PER_YEAR = 24 * 365.25
_NOISE_KNOTS = 4099  # a prime, so that the noise does not repeat in step with the week


def simulate_building(start_s: int, hours: int, calendar: Calendar, seed: int = 0) -> tuple[HourlySeries, HourlySeries]:
    """Load and weather. An hour has the same values whichever span it is asked in; `seed` chooses the building."""
    hour = start_s // HOUR_S + np.arange(hours)
    hour_of_day = calendar.clock_hours(start_s, hours) % 24
    knots = np.random.default_rng(seed).normal(size=(9, _NOISE_KNOTS))

    def wander(stream: int, period_hours: float) -> Floats:
        noise: Floats = np.interp(hour / period_hours, np.arange(_NOISE_KNOTS), knots[stream], period=_NOISE_KNOTS)
        return noise

    season_c = 14 - 9 * np.cos(2 * np.pi * (hour - 20 * 24) / _HOURS_PER_YEAR)
    temperature_c = season_c + 4 * np.cos(2 * np.pi * (hour_of_day - 15) / 24) + 3 * wander(0, 72)
    weather = {
        "temperature_c": temperature_c,
        "pressure_hpa": 1013 + 7 * wander(1, 60),
        "dew_point_c": temperature_c - 5 - 2 * np.abs(wander(2, 30)),
        "wind_speed_m_s": np.abs(3 + 2 * wander(3, 12)),
        "wind_direction_deg": (240 + 70 * wander(4, 24)) % 360,
        "visibility_km": np.clip(14 + 4 * wander(5, 18), 1, 16),
        "irradiance_w_m2": np.interp(hour_of_day, [6, 12, 18], [0, 1, 0]) * np.maximum(500 + 150 * wander(5, 18), 50),
    }
    is_open = ~calendar.features(start_s, hours)[:, _DAYS_OFF].any(axis=1)
    occupancy = is_open * np.interp(hour_of_day, [5, 9, 12, 14, 16, 20], [0, 0.9, 0.95, 1, 0.9, 0])
    cooling_kw = COOLING_KW_PER_C * np.maximum(temperature_c - COOLING_ABOVE_C, 0) * (0.3 + occupancy)
    load_kwh = BASE_KW * (1 + 0.06 * wander(6, 96)) + OCCUPIED_KW * occupancy * (1 + 0.06 * wander(7, 48)) + cooling_kw
    return (
        HourlySeries(start_s, load_kwh * (1 + 0.02 * wander(8, 1))),
        HourlySeries(start_s, np.column_stack([weather[name] for name in WEATHER_VARIABLES])),
    )


def write_simulated_files(
    folder: Path, start_s: int, hours: int, calendar: Calendar, seed: int = 0
) -> tuple[Path, Path]:
    """A meter file and a weather file."""
    paths = folder / "simulated-meter.csv", folder / "simulated-weather.csv"
    times = [calendar.local_time(start_s + hour * HOUR_S).isoformat() for hour in range(hours)]
    headers = ("time", "energy_kwh"), ("time", *WEATHER_VARIABLES)
    for path, header, series in zip(paths, headers, simulate_building(start_s, hours, calendar, seed), strict=True):
        values = series.values.reshape(hours, -1).round(3).tolist()
        rows = (dict(zip(header, (time, *row), strict=True)) for time, row in zip(times, values, strict=True))
        write_atomically(path, b"".join(RowEncoder(header, "csv").lines(rows)))
    return paths
