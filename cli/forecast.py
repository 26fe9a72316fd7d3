"""`edgecast forecast`."""

import logging
import sys
from pathlib import Path
from typing import Any

import click
import numpy as np

from ..edge.backends import Backend
from ..edge.building import BuildingForecaster, Forecast, HourlySeries
from ..edge.building.calendar import HOUR_S
from ..edge.building.features import WEEK_HOURS
from ..edge.building.forecast import COLUMNS
from ..edge.building.forecaster import DEFAULT_HOURS
from ..edge.bundle import load_bundle
from ..edge.errors import EdgecastError
from ..edge.files import write_atomically
from ..edge.model import Model
from ..trainer.results.table import Table
from .building.horizon import hours_option
from .building.options import DATA_OPTIONS
from .network.options import SIGNAL_OPTION
from .options import EXISTING_FILE, NEW_FILE, backend_option, json_option, model_option, output_option
from .output import print_json, refuse_overwriting, write_rows

log = logging.getLogger(__name__)


@click.command()
@click.argument("meter", type=EXISTING_FILE)
@model_option
@click.option("--weather-forecast", type=EXISTING_FILE, help="A weather file that covers the hours ahead.")
@click.option("--plot", type=NEW_FILE, help="Draw the forecast into this .png file.")
@output_option
@json_option
@backend_option
@hours_option
def forecast(
    meter: Path,
    model_path: Path | None,
    weather_forecast: Path | None,
    plot: Path | None,
    output: Path | None,
    as_json: bool,
    backend: Backend,
    hours: int | None,
    **flags: Any,
) -> None:
    """Forecast the hours after a meter file ends, in kWh, with a 90% band.

    A terminal gets a table, and a pipe gets CSV. With a network model, METER is a table of stations.

    Example: edgecast forecast meter.csv --timezone Europe/Rome --country IT --plot tomorrow.png
    """
    if plot and plot.suffix.lower() != ".png":
        raise EdgecastError(f"cannot draw into {plot}: end the name with .png")
    for written in (output, plot):
        refuse_overwriting(written, meter, model_path, flags["weather"], weather_forecast)
    model = load_bundle(model_path or "building", backend)
    if model.card.task == "network":
        from .network.forecast import forecast_network

        if weather_forecast or as_json or hours:
            raise EdgecastError("--weather-forecast, --json and --hours do not apply to a network model: drop them")
        forecast_network(model, meter, flags, output, plot)
        return
    if flags.pop("signal"):
        raise EdgecastError("--signal applies only to a network model: drop it, or give one with --model")

    hours = hours or DEFAULT_HOURS
    result, load = _forecast(model, meter, weather_forecast, hours, flags)
    if result.reason:
        log.warning("%s: %s", result.status, result.reason)
    if plot:
        from ..trainer.building.plots import plot_forecast
        from ..trainer.results.report import png

        write_atomically(plot, png(plot_forecast(result, load, f"{meter.name}: the next {hours} hours")))
    _print(result, output, as_json)


forecast.params += [*DATA_OPTIONS, SIGNAL_OPTION]


def _forecast(
    model: Model, meter: Path, weather_forecast: Path | None, hours: int, flags: dict[str, Any]
) -> tuple[Forecast, HourlySeries]:
    from ..firmware_bridge.meters import MeterOptions, read_weather
    from ..firmware_bridge.sites import read_site

    forecaster = BuildingForecaster(model)
    site, expected = read_site(meter, **flags), None
    origin_s, origin = site.load.end_s, site.calendar.local_time(site.load.end_s)
    last_week = origin_s - WEEK_HOURS * HOUR_S, WEEK_HOURS
    if site.weather is not None and _is_blank(site.weather, *last_week):
        log.warning("%s has nothing from the meter's last week, so it is not used", flags["weather"])
    if weather_forecast:
        expected = read_weather(weather_forecast, MeterOptions.from_flags(flags), site.calendar.timezone)
        if _is_blank(expected, origin_s, hours):
            raise EdgecastError(
                f"{weather_forecast} has nothing for the {hours} hours from {origin:%F %R}, "
                f"where {meter} ends: give files that meet, or drop --weather-forecast"
            )
        if site.weather is None and _is_blank(expected, *last_week):
            log.warning("the response to weather is learned from past weeks: give their weather with --weather")
    observed = site.weather or expected
    return forecaster.forecast(site.load, site.calendar, observed, weather_forecast=expected, hours=hours), site.load


def _is_blank(weather: HourlySeries, start_s: int, hours: int) -> bool:
    return bool(np.isnan(weather.window(start_s, hours).values).all())


def _print(result: Forecast, output: Path | None, as_json: bool) -> None:
    as_table = output is None and not as_json and sys.stdout.isatty()
    if as_table:
        hours = [f"{time:%a %Y-%m-%d %H:%M}" for time in result.times]
        rows = zip(hours, result.forecast_kwh, result.low_kwh, result.high_kwh, strict=True)
        click.echo(Table((f"hour from ({result.origin:%Z})", "kWh", "low", "high"), list(rows)).text() + "\n")
    elif output or not as_json:
        write_rows(COLUMNS, result.rows(), output)
    if as_json:
        print_json(result.summary())
    elif result.peak_time:
        peak = f"peak {result.peak_kwh:.2f} kWh at {result.peak_time:%a %H:%M}"
        peak += f" ({result.peak_low_kwh:.2f} to {result.peak_high_kwh:.2f})"
        total = f"total {result.total_kwh:.2f} kWh ({result.total_low_kwh:.2f} to {result.total_high_kwh:.2f})"
        click.echo(f"{peak}, {total}, status {result.status}", err=not as_table)
