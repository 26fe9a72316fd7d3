"""What a network's report shows below its scores."""

from collections.abc import Mapping

import numpy as np

from ...edge.arrays import Floats
from ...edge.building.calendar import HOUR_S
from ...edge.network import NetworkForecaster
from ..results.report import BASELINE_COLOUR, Section, new_plot
from ..results.table import Table
from .backtest import Backtest, backtest
from .periods import Periods
from .plots import HOURS_BEFORE, draw_station

LISTED_STATIONS = 20


def accuracy_sections(
    forecaster: NetworkForecaster, periods: Periods, made: Backtest, baselines: Mapping[str, Floats]
) -> list[Section]:
    """Plots and the list of stations show the first variable that has readings."""
    target = int(np.isfinite(made.truth).any(axis=(0, 1, 2)).argmax())
    misses = {
        name: np.abs(values - made.truth)[..., target] for name, values in {"model": made.forecast, **baselines}.items()
    }
    scaled = misses["model"] / np.array(periods.layout.scale)[:, target]
    by_window = _mean(scaled, (1, 2))
    sections = [_by_hour_ahead(misses, periods.layout.targets[target])]
    for title, window in (("Best day", np.nanargmin(by_window)), ("Worst day", np.nanargmax(by_window))):
        station = np.nanargmax(_mean(scaled[window], (0,)))
        sections.append(_day(title, periods, made, baselines["last day"], (int(window), int(station), target)))
    sections.append(_stations(periods.layout.stations, misses))
    if len(periods.layout.stations) > 1:
        sections.append(_outages(backtest(forecaster, periods, made.origins, outages=True), made, periods))
    return sections


def _mean(values: Floats, axes: tuple[int, ...]) -> Floats:
    count = np.isfinite(values).sum(axis=axes)
    mean: Floats = np.nansum(values, axis=axes) / np.where(count > 0, count, np.nan)
    return mean


def _by_hour_ahead(misses: Mapping[str, Floats], variable: str) -> Section:
    figure, axes = new_plot("hours ahead", f"mean absolute error of {variable}")
    for name, miss in misses.items():
        axes.plot(
            np.arange(miss.shape[1]) + 1, _mean(miss, (0, 2)), label=name, linewidth=2.5 if name == "model" else 1
        )
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside upper center", ncols=len(misses), frameon=False)
    return Section("Error by hour ahead", "Over all stations and forecasts.", figure)


def _day(title: str, periods: Periods, made: Backtest, last_day: Floats, case: tuple[int, int, int]) -> Section:
    (window, station, target), layout = case, periods.layout
    origin, cut = periods.time(made.origins[window]), np.s_[window, :, station, target]
    shown = periods.series.window(int(origin.timestamp()) - HOURS_BEFORE * HOUR_S, HOURS_BEFORE + layout.horizon_hours)
    forecast, half_width = made.forecast[cut], made.half_width[cut]
    figure, axes = new_plot(f"hours from {origin:%Y-%m-%d %H:%M}", layout.targets[target])
    draw_station(axes, shown.values[:, station, target], forecast, forecast - half_width, forecast + half_width)
    axes.plot(last_day[cut], color=BASELINE_COLOUR, linestyle=":", label="last day")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    text = f"By the scaled error of all stations. Shown is the one that missed most, {layout.stations[station]}."
    return Section(title, text, figure)


def _stations(names: tuple[str, ...], misses: Mapping[str, Floats]) -> Section:
    errors = np.stack([_mean(miss, (0, 1)) for miss in misses.values()], axis=1)
    worst = np.argsort(-errors[:, 0])[:LISTED_STATIONS]
    table = Table(["station", *misses], [[names[index], *errors[index].tolist()] for index in worst])
    return Section("Stations", "Those with the largest mean absolute error.", table=table)


def _outages(disturbed: Backtest, made: Backtest, periods: Periods) -> Section:
    rows = {
        "all, with none silent": made.scores(periods.layout),
        "those still reporting": disturbed.scores(periods.layout, "reporting"),
        "the silent ones": disturbed.scores(periods.layout, "silent"),
    }
    text = "The same forecasts, each made with all readings of another fifth of the stations withheld."
    return Section("With stations silent", text, table=Table.from_records("stations", rows))
