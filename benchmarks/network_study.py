"""What the network benchmarks share: train several models on one split, and print how each did."""

import json
import sys
import time
from collections.abc import Mapping

import msgspec

from edgecast.edge.network import NetworkForecaster
from edgecast.trainer.config import Config
from edgecast.trainer.fitting.devices import join_workers
from edgecast.trainer.fitting.pipeline import Job, complete_config, train_model
from edgecast.trainer.network.backtest import backtest, error_scores, scored_origins
from edgecast.trainer.network.baselines import baseline_forecasts
from edgecast.trainer.network.task import NetworkTask
from edgecast.trainer.results.table import Table
from edgecast.trainer.run import TrainedModel

Scores = dict[str, dict[str, float]]
NO_NEIGHBOURS = {"spatial": False, "linear_path": "own"}


def train(task: NetworkTask, config: Config) -> TrainedModel:
    with join_workers(None) as worker:
        return train_model(Job("network", task, complete_config("network", config), worker))[0]


def calibrated(task: NetworkTask, model: TrainedModel) -> TrainedModel:
    card = msgspec.structs.replace(model.card, calibration=msgspec.to_builtins(task.calibrate(model)))
    return TrainedModel(card, model.architecture)


def study(
    task: NetworkTask, configs: Mapping[str, Config], with_outages: tuple[str, ...], windows: int | None = None
) -> Scores:
    """The baselines and each model on the test period; the named ones also with a fifth of the stations silent."""
    layout, periods = task.layout, task.periods
    origins = scored_origins(periods, periods.test_hours())[:windows]
    scores = {
        name.replace(" ", "-"): error_scores(layout, forecast, periods.futures(origins))
        for name, forecast in baseline_forecasts(periods, origins).items()
    }
    for name, config in configs.items():
        started_s = time.process_time()
        forecaster = NetworkForecaster(calibrated(task, train(task, config)))
        scores[name] = backtest(forecaster, periods, origins).scores(layout)
        if name in with_outages:
            disturbed = backtest(forecaster, periods, origins, outages=True)
            for stations in ("all", "reporting", "silent"):
                scores[f"{name}/outages-{stations}"] = disturbed.scores(layout, stations)
        spent_s = time.process_time() - started_s
        print(f"{name}: {spent_s:.0f} s of CPU, {scores[name]}", file=sys.stderr)
    return scores


def print_table(title: str, scores: Scores) -> None:
    print(f"{title}\n\n{Table.from_records('method', scores).text()}\n", flush=True)


def print_json(errors: Mapping[str, float]) -> None:
    print(json.dumps({name: round(error, 2) for name, error in errors.items()}))
