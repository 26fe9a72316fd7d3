"""A network model beside the baselines. Nothing here needs torch."""

from functools import partial

import numpy as np

from ...edge.errors import EdgecastError
from ...edge.model import Model
from ...edge.network import NetworkForecaster
from ..config import DataSource
from ..results.evaluation import Evaluation
from .backtest import backtest, error_scores, scored_origins
from .baselines import baseline_forecasts
from .data import load_data
from .periods import Periods
from .sections import accuracy_sections


def evaluate(model: Model, source: DataSource) -> Evaluation:
    """Only hours from the start of the model's test period on are scored: it was trained on those before."""
    forecaster = NetworkForecaster(model)
    data = load_data(source, forecaster.layout)
    return score(forecaster, Periods.of(data.series, forecaster.layout, data.calendar))


def score(forecaster: NetworkForecaster, periods: Periods) -> Evaluation:
    layout = periods.layout
    origins = scored_origins(periods, periods.test_hours())
    if not len(origins):
        raise EdgecastError(
            f"nothing to score: the model was trained on the days before "
            f"{periods.calendar.local_time(layout.test_start_s):%Y-%m-%d}; give a table with {layout.horizon_hours} "
            f"later hours, and the {layout.context_hours} hours that lead up to them"
        )
    made = backtest(forecaster, periods, origins)
    scores = made.scores(layout)
    baselines = baseline_forecasts(periods, origins)
    heard = np.isfinite(made.truth).any(axis=(0, 1, 3)).sum()
    return Evaluation(
        description=f"{len(origins)} forecasts of {layout.horizon_hours} hours for {heard} stations, from "
        f"{periods.time(origins[0]):%Y-%m-%d} to {periods.time(origins[-1]):%Y-%m-%d}. Errors are in the table's "
        "units; the scaled one is relative to each station's variance.",
        cases=len(origins),
        metric=next(iter(scores)),
        model=scores,
        baselines={name: error_scores(layout, forecast, made.truth) for name, forecast in baselines.items()},
        sections=partial(accuracy_sections, forecaster, periods, made, baselines),
    )
