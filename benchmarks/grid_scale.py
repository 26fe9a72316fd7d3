"""What a model costs on RE-Europe's 1,494 nodes. The topology is real; the load is SIMULATED, so no error is shown."""

import csv
import functools
import json
import tempfile
import time
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from network_study import train
from public_data import data_folder

from edgecast.edge.backends.timing import median_times_us
from edgecast.edge.bundle import load_bundle
from edgecast.edge.network import NetworkForecaster
from edgecast.edge.network.features import CALENDAR_WIDTH
from edgecast.edge.network.layout import Layout
from edgecast.export.pipeline import export_run
from edgecast.export.tracing import trace
from edgecast.export.windows import open_sessions
from edgecast.firmware_bridge.meters.stations.edge_list import read_edges
from edgecast.trainer.config import Config, DataSource
from edgecast.trainer.fitting.pipeline import finish
from edgecast.trainer.network.models.base import NetworkOptions
from edgecast.trainer.network.models.stgcn_meta import StgcnMeta
from edgecast.trainer.network.simulation import simulated_load, write_wide_table
from edgecast.trainer.network.task import NetworkTask
from edgecast.trainer.results.table import Table
from edgecast.trainer.run import TrainedModel

DAYS = 60
TRAINING = {"epochs": 2, "steps_per_epoch": 50, "batch_size": 2, "validation_windows": 16}
ROUNDS = 9


def whole_job(scratch: Path) -> tuple[Layout, dict[str, float]]:
    """CPU seconds for each stage from the files to a forecast."""
    folder = data_folder("network/re-europe")
    with (folder / "network_nodes.csv").open(encoding="latin-1") as stream:
        nodes = {row["ID"]: index for index, row in enumerate(csv.DictReader(stream))}
    edges = [(nodes[a], nodes[b]) for a, b in read_edges(folder / "network_edges.csv", nodes)]
    write_wide_table(scratch / "simulated.csv", list(nodes), simulated_load(len(nodes), edges, DAYS))

    marks = {"start": time.process_time()}
    source = DataSource((str(scratch / "simulated.csv"),), {"edges": str(folder / "network_edges.csv")})
    task = NetworkTask(source, {"context_hours": 24})
    marks["read_s"] = time.process_time()
    model = train(task, Config("stgcn-meta", TRAINING))
    marks["train_s"] = time.process_time()
    run, _ = finish(task, TrainedModel(replace(model.card, simulated=True), model.architecture))
    marks["calibrate_and_score_s"] = time.process_time()
    export_run(run, scratch / "grid.edgecast", int8=True)
    marks["export_int8_s"] = time.process_time()
    forecaster = NetworkForecaster(load_bundle(scratch / "grid.edgecast"))
    marks["load_bundle_s"] = time.process_time()
    series = task.periods.series
    for _ in range(ROUNDS):
        forecaster.forecast(series, series.end_s, task.periods.calendar)
    forecast_s = (time.process_time() - marks["load_bundle_s"]) / ROUNDS
    stages = dict(zip(list(marks)[1:], np.diff(list(marks.values())).tolist(), strict=True))
    return task.layout, stages | {
        "forecast_s": forecast_s,
        "bundle_mb": (scratch / "grid.edgecast").stat().st_size / 1e6,
    }


def copies(layout: Layout, count: int) -> Layout:
    """`count` such grids side by side."""
    size = len(layout.stations)
    edges = tuple((a + size * copy, b + size * copy) for copy in range(count) for a, b in layout.edges)
    stations = tuple(map(str, range(size * count)))
    return replace(layout, stations=stations, edges=edges, centre=layout.centre * count, scale=layout.scale * count)


def denser(layout: Layout, factor: int) -> Layout:
    extra = np.random.default_rng(0).integers(len(layout.stations), size=((factor - 1) * len(layout.edges), 2))
    return replace(layout, edges=tuple({*layout.edges, *((min(a, b), max(a, b)) for a, b in extra.tolist() if a != b)}))


def graph_times_ms(layouts: dict[str, Layout]) -> list[float]:
    """One run of an untrained model's exported graph."""
    jobs = []
    for layout in layouts.values():
        readings = np.ones((1, layout.context_hours, len(layout.stations), 1), np.float32)
        inputs = (
            readings,
            readings.copy(),
            np.zeros((1, layout.context_hours + layout.horizon_hours, CALENDAR_WIDTH), np.float32),
        )
        graph = trace(StgcnMeta(NetworkOptions(), layout).graphs()["forecast"], inputs)
        jobs.append(functools.partial(open_sessions({"forecast": graph})["forecast"].run, *inputs))
    return [time_us / 1000 for time_us in median_times_us(jobs, ROUNDS, time.process_time)]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        layout, stages = whole_job(Path(scratch))
    print(f"RE-Europe's topology with {DAYS} days of SIMULATED load; CPU seconds\n")
    print(Table(["stage", "cost"], list(stages.items())).text(), end="\n\n")

    layouts = {f"grids_x{count}": copies(layout, count) for count in (1, 2, 4, 8)}
    layouts |= {f"edges_x{factor}": denser(layout, factor) for factor in (4, 16)}
    times_ms = dict(zip(layouts, graph_times_ms(layouts), strict=True))
    rows = [(name, len(layouts[name].stations), len(layouts[name].edges), ms) for name, ms in times_ms.items()]
    print(Table(["graph", "nodes", "edges", "ms"], rows).text())
    costs = stages | {f"{name}_ms": ms for name, ms in times_ms.items()}
    print(json.dumps({"simulated": True} | {name: round(cost, 3) for name, cost in costs.items()}))


if __name__ == "__main__":
    main()
