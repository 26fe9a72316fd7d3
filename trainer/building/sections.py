"""What a report shows of a building model's errors."""

from collections.abc import Sequence

import numpy as np

from ...edge.arrays import Floats
from ..results.report import BASELINE_COLOUR, FORECAST_COLOUR, Section, new_plot
from ..results.table import Table
from .outcomes import Outcome
from .plots import plot_forecast

MIN_HOURS_IN_A_DAY = 20


def accuracy_sections(outcomes: Sequence[Outcome], last_week: Sequence[Outcome]) -> list[Section]:
    sections = [_by_hour_ahead(outcomes, last_week), *_days(outcomes, last_week)]
    return [*sections, _by_building(outcomes, last_week)] if len(outcomes) > 1 else sections


def _nrmse_pct(outcome: Outcome, axis: int) -> Floats:
    squared = np.nansum((outcome.forecast_kwh - outcome.measured_kwh) ** 2, axis)
    nrmse: Floats = 100 * np.sqrt(squared / outcome.scored.sum(axis).clip(min=1)) / outcome.mean_load_kwh
    return nrmse


def _by_hour_ahead(outcomes: Sequence[Outcome], last_week: Sequence[Outcome]) -> Section:
    figure, axes = new_plot("hours ahead, from midnight", "NRMSE (%)")
    for label, colour, group in (("model", FORECAST_COLOUR, outcomes), ("last week", BASELINE_COLOUR, last_week)):
        errors = np.median([_nrmse_pct(outcome, axis=0) for outcome in group], axis=0)
        axes.plot(np.arange(len(errors)) + 1, errors, color=colour, marker=".", label=label)
    axes.set_ylim(bottom=0)
    axes.legend()
    return Section("Error by hour ahead", "NRMSE is the RMSE over the building's mean load.", figure)


def _days(outcomes: Sequence[Outcome], last_week: Sequence[Outcome]) -> list[Section]:
    ranked = sorted(
        (float(error), building, day)
        for building, outcome in enumerate(outcomes)
        for day, error in enumerate(_nrmse_pct(outcome, axis=1))
        if outcome.scored[day].sum() >= MIN_HOURS_IN_A_DAY
    )
    sections = []
    for title, rank in (("The best day", 0), ("The median day", len(ranked) // 2), ("The worst day", -1))[
        : len(ranked)
    ]:
        error, building, day = ranked[rank]
        site, forecast = outcomes[building].site, outcomes[building].forecasts[day]
        name = f"{site.name}, {forecast.origin:%Y-%m-%d}"
        figure = plot_forecast(forecast, site.load, name, past_days=2, baseline=last_week[building].forecasts[day])
        sections.append(Section(title, f"NRMSE {error:.1f}%.", figure))
    return sections


def _by_building(outcomes: Sequence[Outcome], last_week: Sequence[Outcome]) -> Section:
    rows = [
        (model.site.name, model.mean_load_kwh, model.nrmse_pct, baseline.nrmse_pct, model.coverage_pct)
        for model, baseline in zip(outcomes, last_week, strict=True)
    ]
    wins = sum(row[2] < row[3] for row in rows)
    header = "building", "mean_load_kwh", "nrmse_pct", "last_week_nrmse_pct", "coverage_pct"
    table = Table(header, sorted(rows, key=lambda row: row[2]))
    return Section("Each building", f"The model beats last week on {wins} of {len(rows)}.", table=table)
