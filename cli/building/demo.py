"""The building half of `edgecast demo`."""

from datetime import date
from pathlib import Path

import click
import numpy as np

from ...edge.arrays import Floats
from ...edge.building import BuildingForecaster, Calendar, Forecast
from ...edge.building.calendar import HOUR_S
from ...edge.bundle import load_bundle
from ...firmware_bridge.calendars import make_calendar
from ...firmware_bridge.flight_page.report import Plot, Section, line
from ...firmware_bridge.simulation.office import simulate_building, write_simulated_files
from ...firmware_bridge.sites import read_site
from ...trainer.config import Config, DataSource
from ..demo_steps import suggest, train_and_export

ZONE, COUNTRY = "Europe/Rome", "IT"
FIRST_DAY, DAYS = date(2025, 3, 3), 128
BRIEF_TRAINING = {"epochs": 4, "steps_per_epoch": 40, "batch_size": 32, "validation_windows": 256}
HOURS_SHOWN_BEFORE = 4 * 24


def run_demo(folder: Path, verbose: bool) -> Section:
    """Simulate an office, train on it, export INT8 and forecast its next day. All is written into `folder`."""
    click.echo(f"\nBuilding: learning a day's load from {DAYS} days of an office")
    calendar = make_calendar(ZONE, COUNTRY)
    meter, weather = write_simulated_files(folder, calendar.midnight_s(FIRST_DAY), 24 * DAYS, calendar)
    flags = {"weather": str(weather.absolute()), "timezone": ZONE, "country": COUNTRY}
    source = DataSource((str(meter.absolute()),), flags)
    bundle = train_and_export("building", source, Config(training=BRIEF_TRAINING), folder, verbose)

    site = read_site(meter, **flags)
    forecast = BuildingForecaster(load_bundle(bundle)).forecast(site.load, site.calendar, site.weather)
    start_s, hours = forecast.origin_s - HOURS_SHOWN_BEFORE * HOUR_S, HOURS_SHOWN_BEFORE + len(forecast.times)
    load_kwh = simulate_building(start_s, hours, calendar)[0].values.astype(np.float64)
    outcome = (
        f"The forecast for {forecast.origin:%A} was {forecast.total_kwh:.0f} kWh, with a peak of "
        f"{forecast.peak_kwh:.0f} kWh at {forecast.peak_time:%H:%M}. It used {load_kwh[HOURS_SHOWN_BEFORE:].sum():.0f}."
    )
    click.echo(f"  {outcome}")
    suggest("forecast", meter, "--timezone", ZONE, "--plot", folder / "tomorrow.png")
    text = f"{outcome} The shaded band is meant to hold nine hours in ten."
    return Section("A simulated office's day, forecast at midnight", text, _plot(forecast, load_kwh, calendar))


def _plot(forecast: Forecast, load_kwh: Floats, calendar: Calendar) -> Plot:
    def ahead(values_kwh: Floats) -> Floats:
        return np.append(np.full(HOURS_SHOWN_BEFORE, np.nan), values_kwh)

    hours = np.arange(len(load_kwh)) - HOURS_SHOWN_BEFORE
    lines = [
        line("Before", "measured", np.where(hours <= 0, load_kwh, np.nan)),
        line("Forecast", "forecast", ahead(forecast.forecast_kwh), (ahead(forecast.low_kwh), ahead(forecast.high_kwh))),
        line("What came", "actual", ahead(load_kwh[HOURS_SHOWN_BEFORE:])),
    ]
    times = (calendar.local_time(forecast.origin_s + hour * HOUR_S) for hour in hours.tolist())
    labels = [f"{time:%H:%M}" if time.hour else f"{time:%a %d}" for time in times]
    return Plot("kWh", list(range(len(labels))), lines, labels)
