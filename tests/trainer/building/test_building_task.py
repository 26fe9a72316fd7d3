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
from edgecast.trainer.building.augmentation import take_days_off
from edgecast.trainer.building.chance import Chance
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
    load, *_, target, weight = everything(task.train)
    assert not ((load.flatten(1)[:, :, None] == target[:, None]) & (weight[:, None] > 0)).any()
    *_, held_out, held_out_weight = everything(task.validation)
    assert not torch.isin(held_out[held_out_weight > 0], target).any()


def test_an_invented_day_off_ahead_copies_no_hour_of_the_past():
    load = np.tile(np.arange(24 * 52, dtype=np.float32), (400, 1))
    dates = np.array([ROME.date_features(20_000 + row, 45) for row in range(400)])
    changed = load[:, : 24 * 45].copy()
    take_days_off(changed, load[:, 24 * 7 :], dates, Chance(0))
    assert (changed[:, 1008:] != load[:, 1008:1080]).any() and changed[:, 1008:].min() >= 1008


@pytest.mark.parametrize("day", [29, 30])  # days after the clock went back; one of them has a weather forecast
def test_training_windows_are_what_the_runtime_feeds_the_model(task, day):
    class Recorder:
        card = ModelCard(task="building", arch="", step_s=3600, options={}, layout={})

        def session(self, graph):
            return self

        def run(self, *inputs):
            self.today = [tensor[0] for tensor in inputs]
            return [np.ones((1, 7, 48), np.float32)]

    (site,), model = task.sites, Recorder()
    origin_s, expected = ROME.midnight_s(date(2025, 10, day)), site.weather if day == 30 else None
    BuildingForecaster(model).forecast(site.load, ROME, site.weather, origin_s=origin_s, weather_forecast=expected)
    inputs = everything(task.validation)[:6]
    (row,) = np.flatnonzero((inputs[0].numpy() == model.today[0]).all(axis=(1, 2)))
    assert model.today[2].any() == (day == 30)
    for trained, served in zip(inputs, model.today, strict=True):
        np.testing.assert_allclose(trained[row], served, atol=1e-4)


def test_sites_are_left_out_whole_and_kinds_get_their_shares(tmp_path):
    rows = ["name,meter,weather,timezone,kind"]
    for index, kind in enumerate(["home", "school", "school", "school", "school"]):
        meter, weather = write_simulated_files(tmp_path / str(index), START_S, 24 * 36, ROME)
        pd.read_csv(meter).eval(f"energy_kwh = energy_kwh + {1000 * index}").to_csv(meter, index=False)
        rows.append(f"b{index},{meter},{weather.rename(tmp_path / f'w{min(index, 3)}.csv')},Europe/Rome,{kind}")
    (tmp_path / "sites.csv").write_text("\n".join(rows))
    source, settings = DataSource((str(tmp_path),)), {"validation_sites": ["w3.*"], "ignored_weather": ["b0"]}
    task = BuildingTask(source, settings)

    def shares(windows):
        return np.bincount((everything(windows)[-2][:, 0] // 1000).long(), minlength=5) / len(windows)

    np.testing.assert_allclose(shares(task.train), [0.5, 0.25, 0.25, 0, 0], atol=0.02)
    np.testing.assert_allclose(shares(task.validation), [0, 0, 0, 0.5, 0.5])
    assert [site.weather is None for site in task.sites] == [True, False, False, False, False]
    with pytest.raises(EdgecastError, match="which names no building"):
        BuildingTask(source, {"validation_sites": ["w9.csv"]})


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
    batch = task.train.batch(torch.arange(0, 260, 20), torch.Generator().manual_seed(0))
    space = architecture_class("building", arch).search_space
    assert space and build({key: values[0] for key, values in space.items()})(*batch.inputs).shape == (13, 7, 48)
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
