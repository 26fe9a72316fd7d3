"""The multi-encoder-decoder, its ablations and its paper's baselines, on GEFCom2012's zones and Beijing's weather."""

from typing import Any

from network_study import NO_NEIGHBOURS, print_json, print_table, study
from public_data import data_folder

from edgecast.trainer.config import Config, DataSource
from edgecast.trainer.network.task import NetworkTask

MODEL = "multi-encoder-decoder"
GEFCOM = {
    "context_hours": 21 * 24,
    "horizon_hours": 3 * 24,
    "schedule": "daily",
    "test_start": "2007-07-01",
    "leave_out": ["2", "7"],  # copies of zone 3
}
GEFCOM_TRAINING = {"epochs": 12, "learning_rate": 6e-3, "weight_decay": 0.2}
BEIJING = {"context_hours": 72, "horizon_hours": 24, "test_start": "2016-03-01"}


def models(training: dict[str, Any], options: dict[str, Any]) -> dict[str, Config]:
    return {
        MODEL: Config(MODEL, training, options),
        f"{MODEL}-no-attention": Config(MODEL, training, options | {"spatial": False}),
        f"{MODEL}-no-neighbours": Config(MODEL, training, options | NO_NEIGHBOURS),
        f"{MODEL}-no-linear-path": Config(MODEL, training, options | {"linear_path": "none"}),
        "rnn-per-station": Config("rnn-per-station", training, options),
        "rnn-joint": Config("rnn-joint", training),
    }


def main() -> None:
    zones = DataSource((str(data_folder("network/gefcom2012") / "Load_history.csv.zip"),), {"country": "US"})
    gefcom = study(NetworkTask(zones, GEFCOM), models(GEFCOM_TRAINING, {"width": 16}), with_outages=(MODEL,))
    print_table("GEFCom2012, 18 zones, 21 days in and 3 out", gefcom)

    weather = DataSource((str(data_folder("network/beijing") / "weather.csv"),))
    beijing = study(NetworkTask(weather, BEIJING), models({}, {}), with_outages=(MODEL,))
    print_table("Beijing, 8 stations, 4 variables, 72 hours in and 24 out", beijing)

    scores = gefcom | {f"beijing/{name}": row for name, row in beijing.items()}
    print_json({name: row["scaled_mse_percent"] for name, row in scores.items()})


if __name__ == "__main__":
    main()
