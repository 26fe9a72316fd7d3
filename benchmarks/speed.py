"""Microseconds from raw readings to physical units, for the shipped models and for the same weights on stock runtimes.

The readings are simulated, since a forecast's time does not depend on its values. docs/performance.md has the method.
"""

import itertools
import json
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import click
import numpy as np
import torch
from speed_network import time_network
from speed_peers import RUNTIMES, ConvolvedStepLoop, Peer, StepLoop
from torch import nn

from edgecast.edge.backends import why_not_native
from edgecast.edge.backends.timing import median_times_us
from edgecast.edge.building import BuildingForecaster, Calendar
from edgecast.edge.bundle import load_bundle
from edgecast.edge.drone import Route, Sample
from edgecast.edge.drone.power.forecaster import PowerForecaster
from edgecast.edge.model import Model
from edgecast.export.pipeline import float_twin
from edgecast.firmware_bridge.simulation.multirotor import FIELD, Airframe, fly, random_route
from edgecast.firmware_bridge.simulation.office import simulate_building
from edgecast.trainer.results.table import Table
from edgecast.trainer.run import load_trained

ROUNDS, BURST_S = 31, 0.004
ROUTE_S, ROUTE_LEGS = 600, 10
FLOWN_BEFORE_S = 60
ORIGINS = 500  # each forecast is for another hour, as in use, so that only a day's calendar is shared
AGREEMENT = {"int8": 0.03}  # the largest difference from PyTorch; any other side must be within FLOAT_AGREEMENT
FLOAT_AGREEMENT = 1e-4

Job = Callable[[], Any]


@cache
def flight() -> list[Sample]:
    """One sample a second, so that each completes a step and needs a new forecast."""
    return list(fly(random_route(0, legs=400), Airframe(battery_wh=1e4), rate_hz=1))


def in_flight(model: Model) -> tuple[PowerForecaster, Iterator[Sample]]:
    forecaster, samples = PowerForecaster(model), iter(flight())
    for _ in range(FLOWN_BEFORE_S):
        forecaster.push(next(samples))
    return forecaster, samples


def drone_tick(model: Model) -> Job:
    """A sample, to the watts of the next ten seconds."""
    forecaster, samples = in_flight(model)

    def tick() -> Any:
        forecaster.push(next(samples))
        return forecaster.next_seconds_w()

    return tick


def drone_route(model: Model) -> Job:
    """A sample and the waypoints of a new route, to that route's watt-hours."""
    forecaster, samples = in_flight(model)
    places = [(*FIELD.to_degrees(400 * (leg % 2), 100 * leg), 30 + 5 * (leg % 3)) for leg in range(ROUTE_LEGS + 1)]

    def route() -> float:
        forecaster.push(sample := next(samples))
        waypoints = [(sample.time_s + leg * ROUTE_S / ROUTE_LEGS, *place) for leg, place in enumerate(places)]
        return forecaster.route_energy(Route(waypoints), sample.time_s).wh

    return route


def building_day(model: Model) -> Job:
    """Six weeks of hourly load and weather, to the kilowatt-hours of the next 24 hours with their band."""
    forecaster, calendar = BuildingForecaster(model), Calendar()
    load, weather = simulate_building(1_741_000_000 // 3600 * 3600, forecaster.history_hours + ORIGINS, calendar)
    origins_s = itertools.cycle(range(load.end_s, load.end_s - ORIGINS * 3600, -3600))
    return lambda: forecaster.forecast(load, calendar, weather, origin_s=next(origins_s)).forecast_kwh


def as_trained(architecture: nn.Module) -> nn.Module:
    """A-seq2seq feeds nothing back, so its own `forward` is the textbook form."""
    return architecture


def measure(
    workload: Callable[[Model], Job], bundle: str, forms: Sequence[Callable[[Any], nn.Module]]
) -> dict[str, float]:
    """A peer runs each of the textbook `forms`, and is credited with its fastest."""
    trained, int8 = load_trained(bundle), load_bundle(bundle, "cpu")
    if reason := why_not_native(int8.files):
        raise click.ClickException(reason)
    sides: list[tuple[str, Model]] = [
        (name, Peer(trained, form(trained.architecture), runtime))
        for name, runtime in RUNTIMES.items()
        for form in forms
    ]
    with tempfile.TemporaryDirectory() as folder:
        float_twin(bundle, Path(folder) / "fp32.edgecast")
        sides += [("fp32", load_bundle(Path(folder) / "fp32.edgecast", "cpu")), ("int8", int8)]
    jobs = [workload(model) for _, model in sides]
    expected, *found = (np.array(job()) for job in jobs)
    for (name, _), result in zip(sides[1:], found, strict=True):
        np.testing.assert_allclose(result, expected, rtol=AGREEMENT.get(name, FLOAT_AGREEMENT), err_msg=name)
    times_us: dict[str, float] = {}
    for (name, _), time_us in zip(sides, median_times_us(jobs, ROUNDS, time.process_time, BURST_S), strict=True):
        times_us[f"{name}_us"] = min(round(time_us, 1), times_us.get(f"{name}_us", np.inf))
    return times_us | time_network(workload, int8, trained)


def ratios(times_us: Mapping[str, float]) -> dict[str, float]:
    return {
        "eager/int8": times_us["torch_eager_us"] / times_us["int8_us"],
        "stock/int8": min(times_us["stock_onnx_us"], times_us["openvino_us"]) / times_us["int8_us"],
        "peer/network": times_us["fastest_peer_network_us"] / times_us["network_us"],
    }


@click.command(help=__doc__)
@click.option("--drone", default="drone", help="An INT8 TCN-LSTM bundle in place of the shipped one.")
@click.option("--building", default="building", help="An INT8 building bundle in place of the shipped one.")
def main(drone: str, building: str) -> None:
    torch.set_num_threads(1)
    results = {
        "drone_tick": measure(drone_tick, drone, [StepLoop, ConvolvedStepLoop]),
        "drone_route": measure(drone_route, drone, [ConvolvedStepLoop]),
        "building_day": measure(building_day, building, [as_trained]),
    }
    rows = {name: row | ratios(row) for name, row in results.items()}
    print(Table.from_records("", {key: {name: rows[name][key] for name in rows} for key in rows["drone_tick"]}).text())
    print(json.dumps(results))


if __name__ == "__main__":
    main()
