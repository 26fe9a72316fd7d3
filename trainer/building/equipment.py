"""Simulated plant, added to real loads so that training meets kinds of building that its data lacks.

Loads are [windows, hours] from a midnight, and each function gives a load whose size is about 1.
"""

import numpy as np

from ...edge.arrays import Floats32
from .chance import Chance
from .tracks import CUT_DAYS

HOURS = 24 * CUT_DAYS
HOUR_OF_DAY = (np.arange(HOURS) % 24).astype(np.float32)


def heating_or_cooling(temperature_c: Floats32, busy: Floats32, chance: Chance) -> Floats32:
    """A thermostat's load. `busy` is the building's own load over its mean, which some plant follows."""
    count = len(temperature_c)
    sums = np.cumsum(np.pad(temperature_c, ((0, 0), (18, 0)), "edge"), 1)
    inertia = chance.between(count, 0, 0.9)
    felt_c = (1 - inertia) * temperature_c + inertia * (sums[:, 18:] - sums[:, :-18]) / 18
    mean_c = felt_c.mean(1, keepdims=True)
    heats = mean_c < chance.between(count, 12, 20)
    need_c = np.where(heats, chance.between(count, 10, 19) - felt_c, felt_c - chance.between(count, 16, 25))
    need_c = np.maximum(need_c, 0) / (np.maximum(need_c, 0).mean(1, keepdims=True) + 1.5)
    follows = chance.between(count, -0.6, 1).clip(min=0)
    timer = 1 + chance.between(count, -0.5, 0.9).clip(min=0) * np.cos(
        (HOUR_OF_DAY - chance.between(count, 0, 24)) * (np.pi / 12)
    )
    habits = chance.size(count, 0.04, 0.5) * chance.wander(count, HOURS, 40)
    cycling = chance.size(count, 0.05, 0.7) * chance.wander(count, HOURS, 1)
    load: Floats32 = need_c * timer * (1 - follows + follows * busy.clip(0, 3)) * np.maximum(1 + habits, 0)
    return load * np.maximum(1 + cycling, 0)


def sunshine(count: int, chance: Chance) -> Floats32:
    """Irradiance in W/m², in climates from a desert's to a northern winter's."""
    half_day_hours = chance.between(count, 4, 8.5) + chance.between(count, -0.6, 0.6) * np.linspace(
        -1, 1, HOURS, dtype=np.float32
    )
    from_noon_hours = np.abs(HOUR_OF_DAY - chance.between(count, 11, 13.2))
    clear = np.cos(np.minimum(from_noon_hours / half_day_hours, 1) * (np.pi / 2)).clip(min=0) ** 1.4
    weather = chance.between(count, -0.6, 2.4) + chance.wander(count, HOURS, 20) + 0.5 * chance.wander(count, HOURS, 2)
    irradiance: Floats32 = 110 * half_day_hours * clear * (0.12 + 0.88 / (1 + np.exp(-2 * weather)))
    return irradiance


def solar_panels(irradiance_w_m2: Floats32, chance: Chance) -> Floats32:
    count = len(irradiance_w_m2)
    facing = 1 + chance.between(count, -0.06, 0.06) * (HOUR_OF_DAY - 12)
    local_cloud = np.maximum(1 + chance.size(count, 0.02, 0.25) * chance.wander(count, HOURS, 2), 0)
    output: Floats32 = irradiance_w_m2 * facing * local_cloud
    output /= output.mean(1, keepdims=True) + 1
    return output


def machinery(working: Floats32, chance: Chance) -> Floats32:
    """A load that runs in shifts, or on a time switch. `working` is 1 on a working day, by date."""
    count = len(working)
    runs = np.where(chance.between(count, 0, 1) < 0.7, working, 1)
    runs = runs * (chance.random.random(working.shape) > chance.between(count, -0.25, 0.3))
    days = np.ones((count, CUT_DAYS), np.float32)
    late_hours = chance.between(count, -1, 1.5).clip(min=0) * chance.random.normal(size=(2, count, CUT_DAYS))
    start = np.where(chance.between(count, 0, 1) < 0.7, chance.between(count, 4, 9), chance.between(count, 0, 22))
    starts, ends = start * days + 0.4 * late_hours[0], start + chance.between(count, 4, 24) + late_hours[1]
    hours = np.arange(48, dtype=np.float32)
    shifts = runs[:, :, None] * (hours + 1 - starts[:, :, None]).clip(0, 1) * (ends[:, :, None] - hours).clip(0, 1)
    shifts[:, 1:, :24] += shifts[:, :-1, 24:]  # a shift may pass midnight
    load: Floats32 = 2 * shifts[:, :, :24].reshape(count, HOURS).clip(max=1).astype(np.float32)
    return load * unsteadiness(count, chance)


def unsteadiness(count: int, chance: Chance) -> Floats32:
    """A factor near 1, for work that varies from hour to hour and from day to day."""
    by_hour, by_day = (chance.size(count, 0.02, 0.35) * chance.wander(count, HOURS, hours) for hours in (2, 30))
    factor: Floats32 = np.maximum(1 + by_hour + by_day, 0)
    return factor
