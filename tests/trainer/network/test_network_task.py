from datetime import date

import numpy as np
import pytest
import torch
from sklearn.linear_model import Ridge

from edgecast.edge.errors import EdgecastError
from edgecast.edge.network import NetworkSeries
from edgecast.trainer.config import Config, DataSource
from edgecast.trainer.fitting.devices import join_workers
from edgecast.trainer.fitting.pipeline import Job, complete_config, finish, train_model
from edgecast.trainer.network import task as task_module
from edgecast.trainer.network.backtest import error_scores, scored_origins
from edgecast.trainer.network.baselines import baseline_forecasts
from edgecast.trainer.network.data import NetworkData
from edgecast.trainer.network.intervals import fit_band
from edgecast.trainer.network.planning import Settings, new_layout
from edgecast.trainer.network.ridge import Regression
from edgecast.trainer.network.simulation import simulated_load
from edgecast.trainer.network.task import NetworkTask

START_S = 1704067200  # 2024-01-01, a Monday
DAILY = {"context_hours": 24, "schedule": "daily"}


def network(load, edges=None):
    stations = tuple(f"s{index}" for index in range(load.shape[1]))
    return NetworkData(NetworkSeries(stations, ("value",), START_S, load[..., None]), edges, None, None)


@pytest.fixture
def task_of(monkeypatch):
    def make(load, settings=DAILY):
        monkeypatch.setattr(task_module, "load_data", lambda *_: network(load))
        return NetworkTask(DataSource(("table.csv",)), settings)

    return make


def trained(task, **model):
    config = complete_config("network", Config(None, {"epochs": 1, "steps_per_epoch": 3}, {"width": 4, **model}))
    with join_workers("cpu") as worker:
        return finish(task, train_model(Job("network", task, config, worker))[0])


def test_nothing_of_the_test_period_reaches_the_weights_the_layout_or_the_intervals(task_of):
    load = simulated_load(3, [(0, 1)], 60)
    first, _ = trained(task_of(load))
    load[(first.model.card.layout["test_start_s"] - START_S) // 3600 :] *= 5
    second, _ = trained(task_of(load))
    assert first.model.weights() == second.model.weights()
    assert first.model.card.accuracy != second.model.card.accuracy
    for part in ("layout", "calibration"):
        assert getattr(first.model.card, part) == getattr(second.model.card, part)


def test_a_neighbour_that_leads_lowers_the_error(task_of):
    level = np.repeat(np.random.default_rng(0).normal(size=201), 24)
    task = task_of(np.stack([level[24:], level[:-24]], axis=1) + 10)  # the second station repeats the first's yesterday
    linked, alone = (
        trained(task, **options)[1].model["scaled_mse_percent"]
        for options in ({}, {"linear_path": "own", "spatial": False})
    )
    assert linked < 0.7 * alone


def test_no_forecast_hour_is_in_two_periods(task_of):
    periods = task_of(simulated_load(2, [], 200), {"horizon_hours": 48}).periods
    splits = periods.training_hours(), periods.validation_hours(), periods.test_hours()
    training, validation, test = (set((periods.origins(hours)[:, None] + np.arange(48)).flat) for hours in splits)
    assert not training & validation
    assert max(training | validation) < min(test) == 170 * 24


def test_training_silences_stations_and_validation_does_not(task_of):
    windows, indices = task_of(simulated_load(10, [], 60), {"context_hours": 24}).train, torch.arange(400)
    assert windows.batch(indices).inputs[1].all()
    readings, known, _ = windows.batch(indices, torch.Generator().manual_seed(0)).inputs
    assert 0.01 < (known.sum(1) == 0).float().mean() < 0.05
    assert not readings[known == 0].any()


def test_persistence_reaches_back_over_a_gap(task_of):
    load = np.arange(24.0 * 60)[:, None] + np.zeros(2)
    origin = 24 * 55
    load[origin - 2 : origin, 1] = np.nan
    forecasts = baseline_forecasts(task_of(load).periods, np.array([origin]))
    assert (forecasts["last value"][0, 5, :, 0] - origin).tolist() == [-1, -3]
    assert (forecasts["last day"][0, 21:, 1, 0] - origin).tolist() == [-3, -26, -25]


@pytest.mark.parametrize("rows", [8, 40])
def test_ridge_equals_scikit_learn_s(rows):
    random = np.random.default_rng(0)
    inputs, targets = random.normal(size=(rows, 12)), random.normal(size=(rows, 3))
    expected = Ridge(2.5).fit(inputs, targets).predict(inputs + 1)
    np.testing.assert_allclose(Regression(inputs, targets).fit(2.5)(inputs + 1), expected, atol=1e-9)


def test_the_band_of_normal_errors_is_1_645_deviations_for_each_station_and_hour():
    deviation = np.array([1.0, 3.0])[:, None, None] * np.array([[1.0], [50.0], [7.0]])
    miss = np.random.default_rng(0).normal(size=(5000, 2, 3, 1)) * deviation
    miss[::3, :, 2] = np.nan
    band = fit_band(miss, np.array([[2.0], [60.0], [20.0]]))
    np.testing.assert_allclose(np.array(band.factor)[:, None] * band.usual_error, 1.645 * deviation, rtol=0.05)


def test_the_layout_sets_zero_and_empty_stations_aside_and_keeps_each_edge_once():
    load = simulated_load(5, [], 40)
    load[:, 1], load[:, 3] = 0, np.nan
    edges = [("s0", "s1"), ("s2", "s0"), ("s0", "s2"), ("s4", "s4"), ("s3", "s4")]
    layout = new_layout(network(load, edges), Settings(test_start=date(2024, 2, 1)))
    assert (layout.stations, layout.idle_stations, layout.edges) == (("s0", "s2", "s4"), ("s1",), ((0, 1),))
    assert layout.scale[1][0] == pytest.approx(load[: 31 * 24, 2].std())


def test_without_an_edge_list_stations_that_move_alike_are_linked():
    random = np.random.default_rng(0)
    load = np.repeat(random.normal(size=(960, 2)), 25, axis=1) + 0.3 * random.normal(size=(960, 50))
    edges = new_layout(network(load), Settings()).edges
    assert len(edges) >= 500
    assert all(a // 25 == b // 25 for a, b in edges)


@pytest.mark.parametrize(
    ("days", "settings", "message"),
    [
        (20, {}, "table.csv has too few readings: give 30 days"),
        (60, {"test_start": "2030-01-01"}, "runs from 2024-01-01 to 2024-02-29"),
        (60, {"leave_out": ["s9"]}, "leave_out names 's9'"),
        (60, {"signals": ["value"]}, "nothing to forecast"),
        (60, {"context_hours": 30}, "multiple of 24"),
    ],
)
def test_refusals(task_of, days, settings, message):
    with pytest.raises(EdgecastError, match=message):
        task_of(simulated_load(2, [], days), settings)


def test_the_eia_930_baselines_are_those_known_for_it(real_data):
    task = NetworkTask(
        DataSource((str(real_data / "network/eia930/demand_mw.csv"),)), DAILY | {"test_start": "2019-04-01"}
    )
    periods = task.periods
    origins = scored_origins(periods, periods.test_hours())[:91]
    forecasts, truth = baseline_forecasts(periods, origins), periods.futures(origins)
    assert error_scores(task.layout, forecasts["last day"], truth)["mae"] == pytest.approx(423.1, abs=0.1)
    assert error_scores(task.layout, forecasts["ridge per station"], truth)["mae"] == pytest.approx(250.8, abs=1)
