"""Measured weather made as wrong as a forecast of it would have been."""

import numpy as np

from ...edge.arrays import Floats32
from .chance import Chance

# Standard deviations at the origin and 48 hours on: about those of a good public forecast for one place.
TEMPERATURE_ERRORS_C = (1.2, 2.0)
IRRADIANCE_ERRORS = (0.2, 0.3)  # of the irradiance itself


def as_forecast(weather: Floats32, chance: Chance) -> Floats32:
    """[windows, temperature and irradiance, 48 hours]. An error lasts for hours, so it does not average out."""
    windows, _, hours = weather.shape
    temperature_c = weather[:, 0] + np.linspace(*TEMPERATURE_ERRORS_C, hours) * chance.wander(windows, hours, 12)
    factor = 1 + np.linspace(*IRRADIANCE_ERRORS, hours) * chance.wander(windows, hours, 6)
    return np.stack([temperature_c, weather[:, 1] * factor.clip(min=0)], 1, dtype=np.float32)
