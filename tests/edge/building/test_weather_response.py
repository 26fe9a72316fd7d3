"""Loads are built from a known response, which the regression must find again."""

import numpy as np
import pytest

from edgecast.edge.building import Calendar
from edgecast.edge.building.features import model_inputs
from edgecast.edge.building.origin import Origin

DAYS, HOURS = Origin(Calendar(), 20_000 * 86400).calendar_inputs
HOUR = np.arange(1056)
RANDOM = np.random.default_rng(0)
TEMPERATURE_C = 4 - 3 * np.cos(HOUR * np.pi / 12) + np.interp(HOUR / 30, range(40), RANDOM.normal(0, 3, 40))
SUN_W_M2 = np.maximum(-np.cos(HOUR * np.pi / 12), 0) * RANDOM.uniform(100, 800, 44).repeat(24)
WORKING = 1 - DAYS[0, :, 5:7].sum(1).repeat(24)
OWN_KWH = 50 + 30 * WORKING * (np.abs(HOUR % 24 - 13) < 5) + RANDOM.normal(0, 1, 1056)


def response(load_kwh, temperature_c=TEMPERATURE_C, sun_w_m2=SUN_W_M2):
    weather = np.array([[temperature_c, sun_w_m2]], np.float32)
    _, _, kwh, trust, *_ = model_inputs(load_kwh[None, :1008].astype(np.float32), weather, DAYS, HOURS)
    return kwh.ravel(), trust.ravel()


def unexplained(added_kwh, found_kwh):
    """The share that is left of the change from the last two days to the next two."""
    true, found = (kwh[-48:] - kwh[-96:-48] for kwh in (added_kwh, found_kwh))
    return np.linalg.norm(true - found) / np.linalg.norm(true)


@pytest.mark.parametrize("added_kwh", [-2 * TEMPERATURE_C, -0.05 * SUN_W_M2], ids=["heating", "solar panels"])
def test_a_real_response_is_found_and_trusted(added_kwh):
    found, trust = response(OWN_KWH + added_kwh)
    assert unexplained(added_kwh, found) < 0.25 and trust.min() > 0.8


def test_neither_a_timetable_nor_a_drift_passes_for_weather():
    found, trust = response(OWN_KWH + HOUR / 100, TEMPERATURE_C + HOUR / 100)
    assert np.abs(found).max() < 1 and trust.max() < 0.25


def test_gaps_and_three_hourly_reports_are_bridged():
    load = np.where((HOUR > 300) & (HOUR < 500), np.nan, OWN_KWH - 2 * TEMPERATURE_C)
    found, trust = response(load, np.where(HOUR % 3, np.nan, TEMPERATURE_C), np.nan * HOUR)
    assert unexplained(-2 * TEMPERATURE_C, found) < 0.25 and trust.min() > 0.8


def test_hours_that_the_weather_forecast_does_not_reach_are_not_trusted():
    _, trust = response(OWN_KWH - 2 * TEMPERATURE_C, np.where(HOUR < 1032, TEMPERATURE_C, np.nan), np.nan * HOUR)
    assert trust[:24].min() > 0.8 and not trust[28:].any()


@pytest.mark.parametrize("known", [HOUR < 1008, HOUR >= 1008], ids=["no forecast", "no past"])
def test_weather_needs_both_a_past_and_a_forecast(known):
    found, trust = response(OWN_KWH - 2 * TEMPERATURE_C, np.where(known, TEMPERATURE_C, np.nan), np.nan * HOUR)
    assert not found.any() and not trust.any()
