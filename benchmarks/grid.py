"""Day-ahead demand of 54 US balancing authorities (EIA-930): the graph models, their ablations and the baselines."""

import numpy as np
from network_study import NO_NEIGHBOURS, print_json, print_table, study
from public_data import data_folder

from edgecast.firmware_bridge.meters.stations.signals import read_network
from edgecast.trainer.config import Config, DataSource
from edgecast.trainer.network.backtest import error_scores
from edgecast.trainer.network.periods import Periods
from edgecast.trainer.network.task import NetworkTask

SETTINGS = {"context_hours": 24, "schedule": "daily", "test_start": "2019-04-01"}
TEST_DAYS = 91
MODELS = {
    "stgcn-meta": Config("stgcn-meta"),
    "stgcn-meta-no-graph-convolution": Config("stgcn-meta", model={"spatial": False}),
    "stgcn-meta-no-neighbours": Config("stgcn-meta", model=NO_NEIGHBOURS),
    "stgcn": Config("stgcn"),
    "stg-lstm-meta": Config("stg-lstm-meta"),
}


def main() -> None:
    folder = data_folder("network/eia930")
    source = DataSource((str(folder / "demand_mw.csv"),), {"edges": str(folder / "edges.csv"), "country": "US"})
    task = NetworkTask(source, SETTINGS)
    scores = study(task, MODELS, with_outages=("stgcn-meta", "stgcn-meta-no-neighbours"), windows=TEST_DAYS)

    layout, periods, series = task.layout, task.periods, task.periods.series
    origins = periods.origins(periods.test_hours())[:TEST_DAYS]
    issued = read_network(folder / "operator_forecast_mw.csv", {}).window(series.start_s, len(series.values))
    forecast = Periods.of(issued, layout, periods.calendar).futures(origins)
    scores["operators"] = error_scores(layout, forecast, periods.futures(origins))
    print_table(f"EIA-930, {len(origins)} days from {SETTINGS['test_start']}; errors in MW", scores)
    print(f"The operators' forecast is issued earlier, and covers {np.isfinite(forecast).mean():.1%} of the hours.")
    print_json({name: row["mae"] for name, row in scores.items()})


if __name__ == "__main__":
    main()
