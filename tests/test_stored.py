"""Files of each released format version, made from simulated data by the release that brought it.

Never rewrite tests/stored: add a folder for a new version.
"""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from edgecast.edge import load_bundle
from edgecast.edge.building import BuildingForecaster, Calendar, HourlySeries
from edgecast.edge.drone import DroneEstimator, DroneSettings, MemoryFile, Route, Sample
from edgecast.edge.drone.battery.memory.records import MEMORY_VERSION
from edgecast.edge.manifest import FORMAT_VERSION as BUNDLE_VERSION
from edgecast.edge.network import NetworkForecaster, NetworkSeries
from edgecast.firmware_bridge.daemon.config import read_config
from edgecast.firmware_bridge.gateway.history.corrections import undo_correction
from edgecast.trainer.fitting.pipeline import train_model
from edgecast.trainer.run import FORMAT_VERSION as RUN_VERSION
from edgecast.trainer.run import load_record, load_trained
from support.gateway import DAY, HOUR, NOW, Site, office_kwh
from support.runs import tiny_job
from support.stored import STORED

START_S = 1_741_000_000 // 3600 * 3600
DAILY_WAVE = 50 + 20 * np.sin(np.arange(24 * 15) * np.pi / 12) + 5 * np.sin(np.arange(24 * 15) / 7)


def drone_figures(model):
    estimator = DroneEstimator(model, DroneSettings(battery_wh=74))
    estimator.set_route(Route([(0, 47, 8, 0), (20, 47, 8, 20), (200, 47.008, 8, 20)]))
    for time_s in range(70):
        place = {"latitude": 47 + 0.008 * max(time_s - 20, 0) / 180, "longitude": 8, "altitude_m": min(time_s, 20)}
        estimate = estimator.push(Sample(float(time_s), 16.0, 14 + np.sin(time_s) if time_s else 0.3, **place))
    return [estimate.power_forecast_w, estimate.route_wh, estimate.route_wh_low, estimate.route_wh_high]


def building_figures(model):
    forecast = BuildingForecaster(model).forecast(HourlySeries(START_S, DAILY_WAVE), Calendar())
    return [*forecast.forecast_kwh[::6], *forecast.high_kwh[::6]]


def network_figures(model):
    series = NetworkSeries(("north", "east"), ("value",), START_S, np.outer(DAILY_WAVE, [1, 2])[:, :, None])
    forecast = NetworkForecaster(model).forecast(series, series.end_s, Calendar())
    return [*forecast.forecast[12, :, 0], *forecast.high[12, :, 0]]


FIGURES = {"drone": drone_figures, "building": building_figures, "network": network_figures}


@pytest.mark.parametrize("task", FIGURES)
@pytest.mark.parametrize("version", range(1, BUNDLE_VERSION + 1))
def test_a_stored_bundle_and_its_weights_forecast_what_they_did(version, task):
    folder = STORED / f"bundles-v{version}"
    expected, path = json.loads((folder / "figures.json").read_text())[task], folder / f"{task}.edgecast"
    assert FIGURES[task](load_bundle(path, "cpu")) == pytest.approx(expected["graphs"], rel=5e-3)
    assert FIGURES[task](load_trained(path)) == pytest.approx(expected["weights"], rel=1e-4)


@pytest.mark.parametrize("version", range(1, RUN_VERSION + 1))
def test_a_stored_run_exports(cli, version):
    assert cli("export", STORED / f"runs-v{version}/finished", "-o", "m.edgecast").code == 0
    expected = json.loads((STORED / f"runs-v{version}/figures.json").read_text())
    assert drone_figures(load_bundle("m.edgecast", "cpu")) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("version", range(1, RUN_VERSION + 1))
def test_a_stored_checkpoint_resumes(version, tmp_path):
    killed = shutil.copytree(STORED / f"runs-v{version}/killed", tmp_path / "run")
    job, trained = replace(tiny_job("drone"), config=load_record(killed).config), []
    _, history = train_model(job, killed / "checkpoint.safetensors", lambda number, epoch: trained.append(epoch))
    assert history == [load_record(STORED / f"runs-v{version}/finished").history[0], *trained] and len(trained) == 1


def test_a_stored_gateway_opens_with_all_its_hours_and_counts_on(tmp_path):
    site = Site(shutil.copytree(STORED / "gateway-v1", tmp_path / "site"))
    site.now_s += HOUR
    office = np.array([office_kwh(start_s) for start_s in range(NOW - 9 * DAY, NOW, HOUR)])
    expected = {"main": office, "annex": office / 2, "chiller": 12, "temperature_c": 21}
    with site.open() as gateway:
        for name, values in expected.items():
            assert gateway.history.read("measured", name, NOW - 9 * DAY, 9 * 24) == pytest.approx(values)
        assert np.isfinite(gateway.history.read("predicted", "main", NOW - 9 * DAY, 9 * 24)).all()
        assert gateway.history.read("expected", "temperature_c", NOW + HOUR, 1) == [25]
        gateway.record("main", 9540 + 21)  # the counter's last stored reading, and an hour's load
        assert gateway.history.read("measured", "main", NOW, 1) == pytest.approx([21])


def test_a_stored_gateway_of_version_2_keeps_its_demand_and_can_undo_its_correction(tmp_path):
    site = Site(shutil.copytree(STORED / "gateway-v2", tmp_path / "site"))
    office = np.array([office_kwh(start_s) for start_s in range(NOW - DAY, NOW, HOUR)])
    with site.open() as gateway:
        assert np.isnan(gateway.history.read("measured", "main", NOW - DAY, 24)).sum() == 2
        undo_correction(gateway.config, 1)
        (outlook,) = gateway.update()
        assert gateway.history.read("measured", "main", NOW - DAY, 24) == pytest.approx(office)
        assert (outlook.demand.interval_s, outlook.demand.peak_kw) == (900, pytest.approx(office.max()))


@pytest.mark.parametrize("version", range(1, MEMORY_VERSION + 1))
def test_a_stored_memory_knows_its_vehicle(version):
    memory = MemoryFile(STORED / f"memory-v{version}/drone.json").load()
    before_take_off = DroneEstimator(load_bundle("drone"), memory=memory).push(Sample(0.0, 16.8, 0.2))
    assert len(memory.flights) == 2 and memory.drag
    assert before_take_off.time_left_s == pytest.approx(0.95 * 2.0 * 14.8 / 250 * 3600, rel=0.15)  # 2 Ah, 4S, 250 W


def test_a_stored_daemon_config_opens():
    assert read_config(STORED / "daemon-state-v1/daemon.toml").vehicle.battery_wh == 74
