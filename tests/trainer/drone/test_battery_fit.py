from dataclasses import replace

import msgspec
import numpy as np
import pytest

from edgecast.edge.drone import DroneEstimator, DroneSettings, replay
from edgecast.edge.drone.battery.fit import BatteryFit, PackFeatures
from edgecast.firmware_bridge.simulation.multirotor import fly
from edgecast.trainer.drone.battery_fit import fit_battery
from support.curve_model import CurveModel
from support.draining import SMALL_PACK, column, drain, hover

PACK = replace(SMALL_PACK, battery_wh=18.0)


class Logged:
    def __init__(self, samples):
        self._samples = list(samples)

    def samples(self):
        return iter(self._samples)


def fleet_flight(seed):
    wear, payload_g = np.random.default_rng(seed).uniform((0.85, 0), (1.1, 300))
    airframe = replace(PACK, battery_wh=PACK.battery_wh * wear, resistance_ohm=PACK.resistance_ohm / wear)
    return drain(airframe, 3.6, payload_g=payload_g, seed=seed)


@pytest.fixture(scope="module")
def fit():
    fitted = fit_battery([Logged(fleet_flight(seed)[0]) for seed in range(14)])
    return msgspec.json.decode(msgspec.json.encode(fitted), type=BatteryFit)


def rows_of(samples, fit):
    return list(replay(DroneEstimator(CurveModel(battery=fit), DroneSettings(landing_cell_v=3.6)), samples))


def test_the_kind_and_size_of_pack_are_found(fit):
    assert (fit.cells, fit.chemistry, fit.flights) == (4, "lipo", 14)
    assert fit.capacity_wh == pytest.approx(PACK.battery_wh, rel=0.3)


def test_the_fitted_resistance_follows_the_packs():
    """By difference, since the fit also holds a typical pack's slow sag, which the simulated one lacks."""
    fresh, worn = (
        fit_battery([Logged(drain(replace(PACK, resistance_ohm=ohm), seed=seed)[0]) for seed in range(3)])
        for ohm in (0.02, 0.045)
    )
    assert worn.resistance_ohm - fresh.resistance_ohm == pytest.approx(0.025 / 4, rel=0.25)


def test_only_voltages_that_the_flights_reached_are_corrected(fit):
    assert fit.correction_for(3.6) and not fit.correction_for(3.4)


def test_the_fit_beats_the_untrained_battery_on_new_flights(fit):
    errors_s, held = {True: [], False: []}, []
    for samples, spent_s in map(fleet_flight, range(100, 104)):
        for used in (fit, None):
            rows = [row for row in rows_of(samples, used) if 35 < row.time_s < spent_s]
            true_s = spent_s - column(rows, "time_s")
            errors_s[used is fit] += list(abs(column(rows, "time_left_s") - true_s))
            held += list(column(rows, "time_left_s_low") <= true_s) if used else []
    assert np.mean(errors_s[True]) < min(12, np.mean(errors_s[False]) / 2)
    assert np.mean(held) > 0.85


@pytest.mark.parametrize("other", [{"cells": 6}, {"mass_kg": 3.0}], ids=["other pack", "other vehicle"])
def test_the_fit_is_not_used_for_what_it_did_not_see(fit, other):
    samples = list(fly(hover(120), replace(PACK, battery_wh=70, resistance_ohm=0.02, **other), rate_hz=1))[:110]
    assert rows_of(samples, fit)[-1].time_left_s == pytest.approx(rows_of(samples, None)[-1].time_left_s, rel=0.01)


def test_short_flights_fit_nothing():
    assert fit_battery([Logged(fly(hover(60), rate_hz=1, seed=seed)) for seed in range(4)]) is None
    assert fit_battery([]) is None


def test_a_few_flights_give_the_size_and_no_correction():
    few = fit_battery([Logged(fleet_flight(seed)[0]) for seed in range(3)])
    assert few.capacity_wh == pytest.approx(PACK.battery_wh, rel=0.25) and few.corrections == ()


def test_packs_flown_far_below_any_lipo_are_li_ion():
    def stretched(sample):
        return replace(sample, voltage_v=16.8 - 2 * (16.8 - sample.voltage_v))

    flights = [Logged(map(stretched, fleet_flight(seed)[0])) for seed in range(3)]
    assert fit_battery(flights).chemistry == "li-ion"


def test_stored_weights_keep_their_meaning():
    assert " ".join(PackFeatures._fields) == (
        "log_filter_s mean_power_w mean_current_a recent_current_a slow_current_a surge_a recent_v start_v drawn_ah "
        "flown_s surprise_v charge per_ah fast_ohm slow_ohm offset_v"
    )
