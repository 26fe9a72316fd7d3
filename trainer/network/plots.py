"""Drawing a network's forecasts."""

from typing import TYPE_CHECKING

import numpy as np

from ...edge.arrays import Floats
from ...edge.building.calendar import HOUR_S
from ...edge.network import NetworkForecast, NetworkSeries
from ..results.report import FORECAST_COLOUR, MEASURED_COLOUR, new_plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

HOURS_BEFORE = 48
DRAWN_STATIONS = 6


def draw_station(axes: "Axes", measured: Floats, forecast: Floats, low: Floats, high: Floats) -> None:
    """`measured` begins `HOURS_BEFORE` the forecast."""
    ahead = np.arange(len(forecast))
    axes.plot(np.arange(len(measured)) - HOURS_BEFORE, measured, color=MEASURED_COLOUR, label="measured")
    axes.plot(ahead, forecast, color=FORECAST_COLOUR, label="forecast")
    axes.fill_between(ahead, low, high, color=FORECAST_COLOUR, alpha=0.15, linewidth=0, label="90% interval")


def forecast_figure(series: NetworkSeries, made: NetworkForecast) -> "Figure":
    """The first variable of the largest stations."""
    largest = np.argsort(-np.abs(made.forecast[..., 0]).mean(axis=0))[:DRAWN_STATIONS]
    recent = series.window(int(made.origin.timestamp()) - HOURS_BEFORE * HOUR_S, HOURS_BEFORE + len(made.times))
    measured = recent.select(made.stations, made.variables).values
    figure, placeholder = new_plot("", "", 1 + 1.5 * len(largest))
    placeholder.remove()
    for axes, station in zip(figure.subplots(len(largest), sharex=True, squeeze=False)[:, 0], largest, strict=True):
        draw_station(axes, *(values[:, station, 0] for values in (measured, made.forecast, made.low, made.high)))
        axes.set_title(f"{made.stations[station]} ({made.statuses[station]})", loc="left", fontsize="medium")
        axes.spines[["top", "right"]].set_visible(False)
    axes.set_xlabel(f"hours from {made.origin:%Y-%m-%d %H:%M}")
    figure.supylabel(made.variables[0], fontsize="medium")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure
