"""The shipped building model beside Chronos-2 and the two baselines, on the test days of each public set.

A set's chronos.csv names the meters, and holds Chronos-2's error on each. With --chronos that is measured again, which
needs `pip install chronos-forecasting` and about 12 s a meter.
Usage: EDGECAST_DATA=... python benchmarks/building_peers.py [--model BUNDLE] [--chronos] [SET ...]
"""

import argparse
import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from public_data import data_folder

from edgecast.edge.arrays import Floats
from edgecast.edge.building import BuildingForecaster, HourlySeries
from edgecast.edge.building.calendar import HOUR_S
from edgecast.edge.building.features import HORIZON_HOURS, MODELLED_WEATHER
from edgecast.edge.bundle import load_for_task
from edgecast.firmware_bridge.sites import Site, read_site
from edgecast.trainer.building.chance import Chance
from edgecast.trainer.building.evaluation import mean_of_week
from edgecast.trainer.building.outcomes import Outcome
from edgecast.trainer.building.weather_errors import as_forecast
from edgecast.trainer.results.table import Table

TRAINED_ON = ("bdg1", "bdg1-other", "london", "oslo")
NEVER_SEEN = ("adrenalin", "bdg2", "citylearn22", "citylearn22-net", "industry", "ucsd", "umass")
CHRONOS_HOURS = 28 * 24


def listed_sites(folder: Path, names: pd.Index) -> list[tuple[Site, int]]:
    """Each with the start of its test days."""
    sites = []
    for _, row in pd.read_csv(folder / "sites.csv", index_col="name").loc[names].iterrows():
        weather = folder / row.weather if pd.notna(row.weather) else None
        site = read_site(folder / row.meter, timezone=row.timezone, country=row.country, weather=weather)
        sites.append((site, site.calendar.midnight_s(pd.Timestamp(row.test_start).date())))
    return sites


def with_weather_forecast(forecaster: BuildingForecaster, outcome: Outcome) -> Outcome:
    """No real forecasts are at hand: each is the weather that came, with a simulated error."""
    site, chance, origins = outcome.site, Chance(0), []
    assert site.weather is not None
    for day in outcome.forecasts:
        values = site.weather.window(day.origin_s, HORIZON_HOURS).values
        values[:, MODELLED_WEATHER] = as_forecast(values.T[None, MODELLED_WEATHER].astype(np.float32), chance)[0].T
        origins.append((day.origin_s, HourlySeries(day.origin_s, values)))
    return Outcome.compared(site, forecaster.forecasts(site.load, site.calendar, site.weather, origins))


@cache
def chronos_pipeline() -> Any:
    from chronos import Chronos2Pipeline

    return Chronos2Pipeline.from_pretrained("amazon/chronos-2")


def chronos_kwh(outcome: Outcome) -> Floats:
    """From four weeks of load alone. Its forecast is the mean of 19 quantiles."""
    starts_s = (day.origin_s - CHRONOS_HOURS * HOUR_S for day in outcome.forecasts)
    pasts = [outcome.site.load.window(start_s, CHRONOS_HOURS).values.astype(np.float32) for start_s in starts_s]
    levels = [twentieths / 20 for twentieths in range(1, 20)]
    quantiles, _ = chronos_pipeline().predict_quantiles(pasts, prediction_length=24, quantile_levels=levels)
    return np.array([day[0].mean(-1).numpy() for day in quantiles], np.float64)


def meter_scores(forecaster: BuildingForecaster, site: Site, start_s: int, chronos: float | None) -> dict[str, float]:
    ours = Outcome.of(site, forecaster, start_s)
    last_week = Outcome.of(site, BuildingForecaster(None), start_s).nrmse_pct
    week_mean = ours.errors(mean_of_week(ours))["nrmse_pct"]
    chronos = chronos or ours.errors(chronos_kwh(ours))["nrmse_pct"]
    scores = {
        "edgecast": ours.nrmse_pct,
        "chronos": chronos,
        "last_week": last_week,
        "mean_of_7_days": week_mean,
        "chronos_ratio": ours.nrmse_pct / chronos,
        "baseline_ratio": ours.nrmse_pct / min(last_week, week_mean),
        "hours_held_pct": ours.coverage_pct,
        "totals_held_pct": ours.total_coverage_pct,
        "peaks_held_pct": ours.peak_coverage_pct,
    }
    if forecaster.max_hours == HORIZON_HOURS:
        second_day = Outcome.of(site, forecaster, start_s - 24 * HOUR_S, HORIZON_HOURS).from_hour(24)
        scores |= {"day_2_ratio": second_day.nrmse_pct / ours.nrmse_pct, "day_2_held_pct": second_day.coverage_pct}
    if site.weather is not None:
        scores["weather_ratio"] = with_weather_forecast(forecaster, ours).nrmse_pct / ours.nrmse_pct
    return scores


def summarised(rows: Sequence[dict[str, float]]) -> dict[str, float]:
    """Geometric means of ratios, means of shares, and medians of NRMSE."""

    def middle(name: str, values: pd.Series) -> float:
        if name.endswith("_ratio"):
            return round(float(np.exp(np.log(values).mean())), 3)
        return round(float(values.mean() if name.endswith("_pct") else values.median()), 1)

    return {str(name): middle(str(name), values) for name, values in pd.DataFrame(rows).items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=[*TRAINED_ON, *NEVER_SEEN])
    parser.add_argument("--model", type=Path)
    parser.add_argument("--chronos", action="store_true")
    arguments = parser.parse_args()
    forecaster, rows = BuildingForecaster(load_for_task("building", arguments.model)), {}
    for name in arguments.sets:
        folder = data_folder(f"building/{name}")
        stored = pd.read_csv(folder / "chronos.csv", index_col="name").nrmse
        meters = zip(listed_sites(folder, stored.index), stored, strict=True)
        scores = [meter_scores(forecaster, *site, None if arguments.chronos else error) for site, error in meters]
        rows[name] = {"meters": len(scores), **summarised(scores)}
    for title, names in (("trained on", TRAINED_ON), ("never seen", NEVER_SEEN)):
        if set(names) <= rows.keys():
            ratios = ("chronos_ratio", "baseline_ratio")
            rows[title] = summarised([{ratio: rows[name][ratio] for ratio in ratios} for name in names])
    print(Table.from_records("set", rows).text())
    print(json.dumps(rows))


if __name__ == "__main__":
    main()
