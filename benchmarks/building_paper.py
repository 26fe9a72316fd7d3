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
from public_data import data_folder

from edgecast.edge.arrays import Floats32
from edgecast.edge.building.features import CONTEXT_DAYS, HORIZON_HOURS, INPUT_SPECS
from edgecast.edge.model import Model, ModelCard, TensorSpec
from edgecast.trainer.building.models.base import TEMPERATURE
from edgecast.trainer.building.models.blend import HOLIDAY, RECENT_HOURS
from edgecast.trainer.building.models.mlp import Mlp, MlpOptions, WindowLayout
from edgecast.trainer.config import Config, DataSource
from edgecast.trainer.devices import Worker
from edgecast.trainer.loop import sample_indices
from edgecast.trainer.pipeline import Job, complete_config, load_task, train_model
from edgecast.trainer.registry import ARCHITECTURES
from edgecast.trainer.table import Table
from edgecast.trainer.task import Task

TREE_WINDOWS_PER_EPOCH = 2000
TREES_PER_EPOCH = 40
SCALER = Mlp(MlpOptions(units=1), WindowLayout())  # any architecture scales a window the same way


def tree_rows(*inputs: torch.Tensor) -> tuple[Floats32, Floats32, Floats32]:
    """A row for each hour ahead, with the level that it is measured from and the spread that it is measured in."""
    window, mean, spread = SCALER.scale(*inputs)
    days = window.load.reshape(-1, CONTEXT_DAYS, 24)
    conditions = window.weather[:, TEMPERATURE], window.calendar[:, :, HOLIDAY]
    latest = days[:, :, -RECENT_HOURS:].mean(2)
    whole_day = torch.cat([days.mean(2), latest[:, -1:] - latest[:, :-1], window.load[:, -RECENT_HOURS:]], 1)
    usual = days.mean(1, keepdim=True)
    columns = (
        days - usual,
        usual,
        torch.arange(HORIZON_HOURS).expand_as(usual),
        *(hourly.reshape(-1, CONTEXT_DAYS + 1, 24) for hourly in conditions),
        window.calendar[:, -HORIZON_HOURS:].transpose(1, 2),
        whole_day[:, :, None].expand(-1, -1, HORIZON_HOURS),
    )
    rows = torch.cat(columns, 1).transpose(1, 2).flatten(0, 1)
    return rows.numpy(), (mean + usual * spread)[:, 0].numpy(), spread[:, 0].numpy()


@dataclass(frozen=True)
class Trees:
    """LightGBM as a model and its session, so that the code that scores the networks scores it too."""

    booster: lightgbm.Booster
    card = ModelCard(task="building", arch="lightgbm", step_s=3600, options={}, layout={})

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
        return [np.stack([forecast, np.broadcast_to(spread, level.shape)], 1).astype(np.float32)]


def train(name: str, task: Task, epochs: int) -> Model:
    if name == "lightgbm":
        return Trees.fit(task, epochs)
    config = complete_config("building", Config(name, {"epochs": epochs}))
    return train_model(Job("building", task, config, Worker(torch.device("cpu"))))[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[*ARCHITECTURES["building"], "lightgbm"])
    parser.add_argument("--epochs", type=int, default=10, help="of 100 steps each")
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
