from datetime import date

import numpy as np
import pandas as pd
import pytest
import torch

from edgecast.edge.building import BuildingForecaster
from edgecast.edge.bundle import load_bundle
from edgecast.edge.errors import EdgecastError
from edgecast.edge.model import ModelCard
from edgecast.firmware_bridge.calendars import make_calendar
from edgecast.firmware_bridge.simulation.office import write_simulated_files
from edgecast.trainer.building.task import BuildingTask
from edgecast.trainer.config import DataSource
from edgecast.trainer.registry import ARCHITECTURES, architecture_class, build_architecture

ROME = make_calendar("Europe/Rome", "IT")
START_S = ROME.midnight_s(date(2025, 9, 15))


def make_task(folder, days=60, edit=lambda table: table):
    meter, weather = write_simulated_files(folder, START_S, 24 * days, ROME)
    for path in (meter, weather):
        edit(pd.read_csv(path)).to_csv(path, index=False)
    row = f"office,{meter.name},{weather.name},Europe/Rome,IT,2025-11-04"
    (folder / "sites.csv").write_text(f"name,meter,weather,timezone,country,test_start\n{row}\n")
    return BuildingTask(DataSource((str(folder),)), {})


@pytest.fixture(scope="module")
def task(tmp_path_factory):
    return make_task(tmp_path_factory.mktemp("office"))


def everything(windows, noise=None):
    batch = windows.batch(torch.arange(len(windows)), noise)
    return *batch.inputs, batch.target, batch.weight


def test_nothing_from_test_start_on_reaches_training_or_calibration(task, tmp_path):
    def halve_the_test(table):
        table.iloc[table.time >= "2025-11-04", 1] /= 2
        return table

    other, model = make_task(tmp_path, edit=halve_the_test), load_bundle("building")
    for split in ("train", "validation"):
        ours, theirs = (everything(getattr(each, split), torch.Generator().manual_seed(1)) for each in (task, other))
        assert all(map(torch.equal, ours, theirs))
    assert task.calibrate(model) == other.calibrate(model)
    assert task.score(model).error != other.score(model).error


def test_no_target_is_among_a_windows_inputs_or_in_both_splits(tmp_path):
    def number_the_hours(table):
        return (
            table.assign(energy_kwh=np.random.default_rng(0).permutation(len(table)) + 1)
            if table.shape[1] == 2
            else table
        )

    task = make_task(tmp_path, edit=number_the_hours)
    load, known, *_, target, weight = everything(task.train, torch.Generator().manual_seed(0))
    seen = (load * known)[:, :, None] == target[:, None]
    assert not (seen & (weight[:, None] > 0)).any()
    *_, held_out, held_out_weight = everything(task.validation)
    assert not torch.isin(held_out[held_out_weight > 0], target).any()


def test_training_windows_are_what_the_runtime_feeds_the_model(task):
    class Recorder:
        card = ModelCard(task="building", arch="", step_s=3600, options={}, layout={})

        def session(self, graph):
            return self

        def run(self, *inputs):
            self.today = [tensor[-1] for tensor in inputs]
            return [np.ones((len(inputs[0]), 2, 24), np.float32)]

    (site,), model = task.sites, Recorder()
    origin_s = ROME.midnight_s(date(2025, 10, 29)) + 5 * 3600  # three days after the clock went back
    BuildingForecaster(model).forecast(site.load, ROME, site.weather, origin_s=origin_s)
    inputs = everything(task.validation)[:5]
    (row,) = np.flatnonzero((inputs[0].numpy() == model.today[0]).all(axis=1))
    for trained, served in zip(inputs, model.today, strict=True):
        np.testing.assert_array_equal(trained[row], served)


def test_scores_agree_with_pandas(task):
    (site,) = task.sites
    load = pd.Series(site.load.values, pd.date_range("2025-09-15", periods=len(site.load), freq="h", tz="Europe/Rome"))
    truth = load["2025-11-04":]
    miss = (load.shift(168) - truth).dropna()
    scores = task.score(load_bundle("building")).baselines["same hour last week"]
    assert scores["nrmse_pct"] == pytest.approx(100 * (miss**2).mean() ** 0.5 / truth.mean(), rel=1e-4)
    assert scores["mae_kwh"] == pytest.approx(miss.abs().mean(), rel=1e-4)


@pytest.mark.parametrize("arch", ARCHITECTURES["building"])
def test_each_architecture_learns_and_takes_its_search_space(task, arch):
    def build(options):
        return build_architecture(ModelCard(task="building", arch=arch, step_s=3600, options=options, layout={}))

    torch.manual_seed(0)
    batch = task.train.batch(torch.arange(0, 1000, 80), torch.Generator().manual_seed(0))
    space = architecture_class("building", arch).search_space
    assert space and build({key: values[0] for key, values in space.items()})(*batch.inputs).shape == (13, 2, 24)
    model, errors = build({}), []
    optimizer = torch.optim.Adam(model.parameters(), 3e-3)
    for _ in range(25):
        forecast = model(*batch.inputs)
        errors.append(model.error(forecast, batch).item())
        optimizer.zero_grad()
        model.loss(forecast, batch).backward()
        optimizer.step()
    assert errors[-1] < 0.7 * errors[0] and all(weight.grad is not None for weight in model.parameters())


def test_too_little_to_learn_from_is_refused(tmp_path):
    with pytest.raises(EdgecastError, match="days to train on"):
        make_task(tmp_path, days=15)
    with pytest.raises(EdgecastError, match="no load to learn from"):
        make_task(tmp_path, edit=lambda table: table.assign(energy_kwh=0.0) if table.shape[1] == 2 else table)
