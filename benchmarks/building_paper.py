"""The building paper's table on the 97 offices of bdg1, with LightGBM beside its six models.

Every network gets the same inputs, windows, optimiser and number of steps, and none is tuned.
Usage: EDGECAST_DATA=... python benchmarks/building_paper.py [--epochs N] [NAME ...]
"""

import argparse
import json
import time
from dataclasses import dataclass

import lightgbm
import numpy as np
import torch
from msgspec import to_builtins
from public_data import data_folder

from edgecast.edge.arrays import Floats32
from edgecast.edge.building.features import CONTEXT_DAYS, HORIZON_HOURS, INPUT_SPECS, OUTPUT_ROWS, Layout
from edgecast.edge.model import Model, ModelCard, TensorSpec
from edgecast.trainer.building.models.blend import blended_terms, plain_shares
from edgecast.trainer.building.models.window import Window
from edgecast.trainer.config import Config, DataSource
from edgecast.trainer.fitting.devices import Worker
from edgecast.trainer.fitting.loop import sample_indices
from edgecast.trainer.fitting.pipeline import Job, complete_config, load_task, train_model
from edgecast.trainer.registry import ARCHITECTURES
from edgecast.trainer.results.table import Table
from edgecast.trainer.task import Task

TREE_WINDOWS_PER_EPOCH = 1500
TREES_PER_EPOCH = 30


def tree_rows(*inputs: torch.Tensor) -> tuple[Floats32, Floats32, Floats32]:
    """A row for each hour ahead, of what the networks' head reads; the kWh that it departs from; and its unit."""
    window = Window.of(*inputs)
    base, terms, deviations, covered = blended_terms(window, plain_shares(window))
    of_hours = torch.cat([torch.cat([terms, deviations], 2) / window.noise[:, None], base, covered], 2).transpose(2, 3)
    of_days = window.ahead()[:, :, None].expand(-1, -1, 24, -1)
    lead = torch.arange(float(HORIZON_HOURS)).reshape(1, -1, 24, 1).expand(len(base), -1, -1, -1)
    rows = torch.cat([of_hours, of_days, window.hours, lead], 3).flatten(0, 2)
    level = (base[:, :, 0] + window.weather_load[:, CONTEXT_DAYS:]) * window.scale_kwh + window.centre_kwh
    return rows.numpy(), level.flatten(1).numpy(), (window.noise * window.scale_kwh)[:, 0].numpy()


@dataclass(frozen=True)
class Trees:
    """LightGBM as a model and its session, so that the code that scores the networks scores it too."""

    booster: lightgbm.Booster
    card = ModelCard(task="building", arch="lightgbm", step_s=3600, options={}, layout=to_builtins(Layout()))

    @classmethod
    def fit(cls, task: Task, epochs: int) -> "Trees":
        batch = task.train.batch(sample_indices(task.train, epochs * TREE_WINDOWS_PER_EPOCH), torch.Generator())
        rows, level, spread = tree_rows(*batch.inputs)
        weight = np.minimum(batch.weight.numpy() * spread, 10) ** 2
        data = lightgbm.Dataset(
            rows, ((batch.target.numpy() - level) / spread).clip(-20, 20).ravel(), weight=weight.ravel()
        )
        settings = {"objective": "huber", "alpha": 1.0, "num_leaves": 127, "learning_rate": 0.07, "max_bin": 63}
        return cls(lightgbm.train(settings | {"feature_fraction": 0.5, "verbose": -1}, data, epochs * TREES_PER_EPOCH))

    def session(self, graph: str) -> "Trees":
        return self

    def input_specs(self, graph: str) -> tuple[TensorSpec, ...]:
        return INPUT_SPECS

    def run(self, *inputs: Floats32) -> list[Floats32]:
        rows, level, spread = tree_rows(*map(torch.from_numpy, inputs))
        forecast = level + np.reshape(self.booster.predict(rows), level.shape) * spread
        return [np.stack([forecast] * len(OUTPUT_ROWS), 1).astype(np.float32)]


def train(name: str, task: Task, epochs: int) -> Model:
    if name == "lightgbm":
        return Trees.fit(task, epochs)
    config = complete_config("building", Config(name, {"epochs": epochs, "steps_per_epoch": 100, "patience": epochs}))
    return train_model(Job("building", task, config, Worker(torch.device("cpu"))))[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[*ARCHITECTURES["building"], "lightgbm"])
    parser.add_argument("--epochs", type=int, default=20, help="of 100 steps each")
    arguments = parser.parse_args()
    sites = data_folder("building/bdg1") / "sites.csv"
    task = load_task("building", DataSource((str(sites),)), Config())
    rows = {}
    for name in arguments.names:
        started_s = time.process_time()
        model = train(name, task, arguments.epochs)
        training_s = round(time.process_time() - started_s)
        evaluation = task.score(model)
        rows[name] = {**evaluation.model, "training_cpu_s": training_s}
    table = {name: dict(row) for name, row in {**rows, **evaluation.baselines}.items()}
    for row in table.values():
        row.pop("coverage_pct", None)  # no band is calibrated here
    print(evaluation.description, Table.from_records("model", table).text(), sep="\n\n")
    print(json.dumps({name: round(row["nrmse_pct"], 2) for name, row in rows.items()}))


if __name__ == "__main__":
    main()
