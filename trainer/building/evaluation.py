"""Day-ahead accuracy beside the baselines. It needs no torch."""

import logging
from collections.abc import Mapping, Sequence

import numpy as np

from ...edge.arrays import Floats
from ...edge.building import BuildingForecaster
from ...edge.building.calendar import HOUR_S
from ...edge.building.weekly import CONTEXT_DAYS, CONTEXT_HOURS, fill_gaps
from ...edge.errors import EdgecastError
from ...edge.model import Model
from ...firmware_bridge.sites import Site, read_sites
from ..config import DataSource
from ..results.evaluation import Evaluation
from .outcomes import Outcome
from .periods import DataSettings, held_out_start_s
from .sections import accuracy_sections

log = logging.getLogger(__name__)


def evaluate(model: Model, source: DataSource) -> Evaluation:
    """On the days that `train` would hold out as the test."""
    return score(model, read_sites(source.paths, source.flags), DataSettings())


def score(model: Model, sites: Sequence[Site], settings: DataSettings) -> Evaluation:
    forecaster, last_week = BuildingForecaster(model), BuildingForecaster(None)
    outcomes, baselines = [], []
    for site in sites:
        start_s = held_out_start_s(site, settings)
        outcome = Outcome.of(site, forecaster, start_s)
        if outcome.mean_load_kwh > 0:
            outcomes.append(outcome)
            baselines.append(Outcome.of(site, last_week, start_s))
        else:
            log.warning("%s is not scored: its test days have no load, or no readings before them", site.name)
    if not outcomes:
        raise EdgecastError("no building has test days to score: give two days of readings or more, not all zero")
    days = sum(int(outcome.scored.any(axis=1).sum()) for outcome in outcomes)
    subject = outcomes[0].site.name if len(outcomes) == 1 else f"{len(outcomes)} buildings; errors are their median"
    return Evaluation(
        f"24 hours from each local midnight, with no future weather, on {days} test days of {subject}.",
        len(outcomes),
        "nrmse_pct",
        _summary(outcomes),
        {
            "same hour last week": _summary(baselines),
            "mean of the last 7 days": medians([outcome.errors(mean_of_week(outcome)) for outcome in outcomes]),
        },
        lambda: accuracy_sections(outcomes, baselines),
    )


def medians(errors: Sequence[Mapping[str, float]]) -> dict[str, float]:
    return {metric: float(np.median([row[metric] for row in errors])) for metric in errors[0]}


def _summary(outcomes: Sequence[Outcome]) -> dict[str, float]:
    coverage_pct = float(np.mean([outcome.coverage_pct for outcome in outcomes]))
    return medians([outcome.errors(outcome.forecast_kwh) for outcome in outcomes]) | {"coverage_pct": coverage_pct}


def mean_of_week(outcome: Outcome) -> Floats:
    starts_s = (day.origin_s - CONTEXT_HOURS * HOUR_S for day in outcome.forecasts)
    weeks = np.array([outcome.site.load.window(start_s, CONTEXT_HOURS).values for start_s in starts_s], np.float32)
    mean: Floats = fill_gaps(weeks).reshape(-1, CONTEXT_DAYS, 24).mean(axis=1, dtype=np.float64)
    return mean
