"""The shipped bundles on the runtimes of a Jetson."""

import os
import subprocess
import sys

import numpy as np
import pytest

from edgecast.edge import load_bundle
from edgecast.edge.backends import open_onnx
from edgecast.edge.backends.reference import TOLERANCES, relative_difference, verify
from edgecast.edge.building import BuildingForecaster, Calendar
from edgecast.edge.drone.power.forecaster import PowerForecaster
from edgecast.firmware_bridge.simulation.multirotor import fly, random_route
from edgecast.firmware_bridge.simulation.office import simulate_building


def drone_watts(bundle):
    forecaster, route = PowerForecaster(bundle), random_route(1)
    stepped = (sample for sample in fly(route, rate_hz=1) if forecaster.push(sample) and sample.time_s % 10 == 0)
    return np.array([(forecaster.next_power_w(), forecaster.next_power_w(route)) for _ in stepped])


def building_kwh(bundle):
    load, weather = simulate_building(1_741_000_000 // 3600 * 3600, 24 * 20, Calendar())
    days = BuildingForecaster(bundle).backtest(load, Calendar(), weather, start_s=load.end_s - 5 * 86400)
    return np.array([day.forecast_kwh for day in days])


FORECASTS = {"drone": drone_watts, "building": building_kwh}
every_model = pytest.mark.parametrize("task", FORECASTS)


@every_model
@pytest.mark.parametrize(
    "tensorrt", ["8.6.2", "11.4.0", pytest.param("installed", marks=pytest.mark.gpu)], indirect=True
)
def test_tensorrt_forecasts_as_the_cpu_does(tensorrt, task):
    found, expected = (FORECASTS[task](load_bundle(task, backend)) for backend in ("tensorrt", "cpu"))
    assert relative_difference(found, expected) < TOLERANCES["int8"]


@every_model
def test_the_oldest_onnx_runtime_agrees(task, tmp_path):
    folder = os.environ.get("EDGECAST_OLDEST_ONNXRUNTIME")
    if not folder:
        pytest.skip("set EDGECAST_OLDEST_ONNXRUNTIME=DIR after `pip install --no-deps -t DIR 'onnxruntime==1.23.*'`")
    command = [sys.executable, __file__, task, tmp_path / "found.npy"]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": folder}, check=True)
    assert (
        relative_difference(np.load(tmp_path / "found.npy"), FORECASTS[task](load_bundle(task, "onnxruntime"))) < 1e-3
    )


if __name__ == "__main__":
    import onnxruntime

    assert onnxruntime.__version__.startswith("1.23."), onnxruntime.__version__
    bundle = load_bundle(sys.argv[1], "onnxruntime")
    np.save(sys.argv[2], FORECASTS[sys.argv[1]](bundle))
    for spec in bundle.manifest.graphs:
        if spec.reference_file:
            verify(open_onnx(spec, bundle.files), spec, bundle.files[spec.reference_file])
