"""The shipped building model on the test days of bdg1, and its recipe on sites that it was not trained on.

Usage: EDGECAST_DATA=... python benchmarks/building_accuracy.py [--model BUNDLE] [--unseen EPOCHS]
"""

import argparse
import json
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from msgspec import structs, to_builtins
from public_data import data_folder

from edgecast.edge.building import BuildingForecaster
from edgecast.edge.building.calendar import HOUR_S
from edgecast.edge.bundle import load_for_task
from edgecast.edge.files import read_toml
from edgecast.firmware_bridge.sites import Site, read_sites
from edgecast.trainer.building.outcomes import Outcome
from edgecast.trainer.config import Config, DataSource
from edgecast.trainer.devices import Worker
from edgecast.trainer.pipeline import Job, complete_config, load_task, train_model
from edgecast.trainer.table import Table

RECIPE = Path(__file__).parents[1] / "edge/models/building.toml"


def backtests(forecaster: BuildingForecaster, sites: Sequence[Site]) -> list[Outcome]:
    return [Outcome.of(site, forecaster, site.test_start_s or 0) for site in sites]


def daily(forecaster: BuildingForecaster, site: Site, hour: int, knows_weather: bool) -> Outcome:
    """From `hour` hours after each midnight. The weather that then came stands in for a perfect forecast."""
    expected = site.weather if knows_weather else None
    origins_s = site.calendar.midnights_s(site.test_start_s or 0, site.load.end_s) + hour * HOUR_S
    forecasts = [
        forecaster.forecast(site.load, site.calendar, site.weather, origin_s=origin_s, weather_forecast=expected)
        for origin_s in origins_s.tolist()
    ]
    return Outcome.compared(site, forecasts)


def row(outcomes: Sequence[Outcome], last_week: Sequence[Outcome]) -> dict[str, float]:
    errors, baseline = (np.array([outcome.nrmse_pct for outcome in group]) for group in (outcomes, last_week))
    return {
        "buildings": len(errors),
        "nrmse_pct": float(np.median(errors)),
        "last_week_nrmse_pct": float(np.median(baseline)),
        "cut_pct": float(100 * (1 - np.median(errors) / np.median(baseline))),
        "beats_last_week": int((errors < baseline).sum()),
        "coverage_pct": float(np.mean([outcome.coverage_pct for outcome in outcomes])),
    }


def trained_without(zone: str, listing: Path, epochs: int) -> BuildingForecaster:
    others = pd.read_csv(listing).query("timezone != @zone")
    for column in ("meter", "weather"):
        others[column] = [listing.parent / name for name in others[column]]
    recipe = read_toml(RECIPE, Config)
    config = complete_config("building", structs.replace(recipe, training=recipe.training | {"epochs": epochs}))
    with tempfile.TemporaryDirectory() as folder:
        others.to_csv(Path(folder) / "sites.csv", index=False)
        task = load_task("building", DataSource((folder,)), config)
    model, _ = train_model(Job("building", task, config, Worker(torch.device("cpu"))))
    return BuildingForecaster(
        replace(model, card=structs.replace(model.card, calibration=to_builtins(task.calibrate(model))))
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", type=Path)
    parser.add_argument("--unseen", type=int, metavar="EPOCHS", help="train four times, leaving a site out each time")
    arguments = parser.parse_args()
    listing = data_folder("building/bdg1") / "sites.csv"
    sites, baseline = read_sites([str(listing)], {}), BuildingForecaster(None)
    last_week = backtests(baseline, sites)
    rows = {}
    if arguments.unseen:
        unseen, references = [], []
        for zone in sorted({str(site.calendar.timezone) for site in sites}):
            own = [outcome for outcome in last_week if str(outcome.site.calendar.timezone) == zone]
            outcomes = backtests(trained_without(zone, listing, arguments.unseen), [outcome.site for outcome in own])
            rows[f"unseen {zone}"] = row(outcomes, own)
            unseen += outcomes
            references += own
        rows["unseen, all"] = row(unseen, references)
    else:
        forecaster = BuildingForecaster(load_for_task("building", arguments.model))
        rows["past weather"] = row(backtests(forecaster, sites), last_week)
        rows["no weather"] = row(backtests(forecaster, [replace(site, weather=None) for site in sites]), last_week)
        rows["perfect weather forecast"] = row([daily(forecaster, site, 0, True) for site in sites], last_week)
        rows["from noon"] = row(*([daily(each, site, 12, False) for site in sites] for each in (forecaster, baseline)))
    print(Table.from_records("case", rows).text())
    print(json.dumps({case: {key: round(value, 2) for key, value in scores.items()} for case, scores in rows.items()}))


if __name__ == "__main__":
    main()
