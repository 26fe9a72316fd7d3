"""What `edgecast train building METER --from building` hands back, and its test error beside the shipped model's.

The meters are each sub-meter of lbnl-59, and the first meter of each set that the shipped model never saw.
Usage: EDGECAST_DATA=... python benchmarks/building_fine_tuning.py
"""

import json
import sys
from collections.abc import Iterator

import pandas as pd
import torch
from building_peers import NEVER_SEEN
from public_data import data_folder

from edgecast.edge import EdgecastError
from edgecast.trainer.config import Config, DataSource
from edgecast.trainer.fitting.devices import Worker
from edgecast.trainer.fitting.pipeline import Job, complete_config, finish, load_task, train_model
from edgecast.trainer.results.table import Table
from edgecast.trainer.run import load_trained


def meters() -> Iterator[tuple[str, DataSource]]:
    path = data_folder("building/lbnl-59") / "ele.csv.gz"
    for column in pd.read_csv(path, index_col=0, nrows=0).columns:
        flags = {"columns": (column,), "unit": "kW", "timezone": "America/Los_Angeles", "country": "US"}
        yield f"lbnl-59 {column}", DataSource((str(path),), flags)
    for name in NEVER_SEEN:
        folder = data_folder(f"building/{name}")
        site = pd.read_csv(folder / "sites.csv").iloc[0]
        yield name, DataSource((str(folder / site.meter),), {"timezone": site.timezone, "country": site.country})


def fine_tune(source: DataSource) -> dict[str, float]:
    shipped = load_trained("building")
    config = complete_config("building", Config(), shipped.card)
    task = load_task("building", source, config, shipped)
    tuned, _ = train_model(Job("building", task, config, Worker(torch.device("cpu")), shipped))
    run, evaluation = finish(task, tuned, shipped)
    return {
        "kept_fine_tuned": int(run.model.architecture is tuned.architecture),
        "nrmse_before_pct": evaluation.baselines["before fine-tuning"]["nrmse_pct"],
        "nrmse_after_pct": evaluation.model["nrmse_pct"],
    }


def main() -> None:
    results = {}
    for name, source in meters():
        try:
            results[name] = fine_tune(source)
        except EdgecastError as error:
            print(f"{name} is left out: {error}", file=sys.stderr)
    print(Table.from_records("meter", results).text())
    print(json.dumps(results))


if __name__ == "__main__":
    main()
