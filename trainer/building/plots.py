"""A forecast as a picture."""

from typing import TYPE_CHECKING

import numpy as np

from ...edge.building import Forecast, HourlySeries
from ...edge.building.calendar import HOUR_S
from ..results.report import BASELINE_COLOUR, FORECAST_COLOUR, MEASURED_COLOUR, new_plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_forecast(
    forecast: Forecast, load: HourlySeries, title: str, past_days: int = 3, baseline: Forecast | None = None
) -> "Figure":
    """The days before, the forecast with its band and peak, and what was then measured, if `load` goes on."""
    from matplotlib.dates import ConciseDateFormatter, HourLocator, date2num

    figure, axes = new_plot(f"time ({forecast.origin:%Z})", "kWh in the hour", height_in=3.6)
    past_hours, hours = 24 * past_days, len(forecast.forecast_kwh)
    days = date2num(forecast.origin) + np.arange(-past_hours, hours) / 24  # type: ignore[no-untyped-call]
    ahead = days[past_hours:]
    measured = load.window(forecast.origin_s - past_hours * HOUR_S, len(days)).values
    axes.plot(days, measured, color=MEASURED_COLOUR, linewidth=1.2, marker=".", markersize=2, label="measured")
    if baseline:
        axes.plot(ahead, baseline.forecast_kwh, color=BASELINE_COLOUR, linewidth=1, linestyle="--", label="last week")
    axes.plot(ahead, forecast.forecast_kwh, color=FORECAST_COLOUR, linewidth=2, label="forecast")
    band = forecast.low_kwh, forecast.high_kwh
    axes.fill_between(ahead, *band, color=FORECAST_COLOUR, alpha=0.2, linewidth=0, label="90% band")
    if forecast.peak_time:
        peak = f"peak, {forecast.peak_kwh:,.{1 if forecast.peak_kwh >= 10 else 2}f} kWh at {forecast.peak_time:%H:%M}"
        axes.plot(ahead[forecast.forecast_kwh.argmax()], forecast.peak_kwh, "o", color=FORECAST_COLOUR, label=peak)
    axes.axvline(ahead[0], color=MEASURED_COLOUR, linewidth=0.6, linestyle=":")
    ticks = HourLocator(range(0, 24, 6 if past_days < 3 else 12), tz=forecast.timezone)  # type: ignore[no-untyped-call]
    labels = ConciseDateFormatter(ticks, forecast.timezone, show_offset=False)  # type: ignore[no-untyped-call]
    labels.zero_formats[3] = "%a %d %b"
    axes.xaxis.set(major_locator=ticks, major_formatter=labels)
    axes.set_title(title, loc="left")
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure
