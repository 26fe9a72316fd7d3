"""The building half of `edgecast demo`."""

from datetime import date
from pathlib import Path

import click

from ...edge.building import BuildingForecaster
from ...edge.bundle import load_bundle
from ...edge.files import write_atomically
from ...export.pipeline import export_run
from ...firmware_bridge.calendars import make_calendar
from ...firmware_bridge.simulation.office import write_simulated_files
from ...firmware_bridge.sites import read_site
from ...trainer.building.plots import plot_forecast
from ...trainer.config import Config, DataSource
from ...trainer.report import png
from ...trainer.training_run import REPORT_FILE, train_run

ZONE, COUNTRY = "Europe/Rome", "IT"
FIRST_DAY, DAYS = date(2025, 3, 3), 128
BRIEF_TRAINING = {"epochs": 4, "steps_per_epoch": 40, "batch_size": 32, "validation_windows": 256}


def run_demo(folder: Path) -> None:
    """Simulate an office, train on it, export INT8 and forecast its next day. All is written into `folder`."""
    click.echo(f"Building: {DAYS} days of a simulated office. Simulated data supports no claim about accuracy.\n")
    calendar = make_calendar(ZONE, COUNTRY)
    meter, weather = write_simulated_files(folder, calendar.midnight_s(FIRST_DAY), 24 * DAYS, calendar)
    flags = {"weather": str(weather.absolute()), "timezone": ZONE, "country": COUNTRY}

    run, bundle, plot = folder / "building-run", folder / "building.edgecast", folder / "building-forecast.png"
    source, config = DataSource((str(meter.absolute()),), flags), Config(training=BRIEF_TRAINING)
    trained = train_run("building", source, config, run, simulated=True)
    assert trained, "the demo runs in one process"
    click.echo(trained.evaluation.text())
    export_run(trained.run, bundle, int8=True)

    site = read_site(meter, **flags)
    forecast = BuildingForecaster(load_bundle(bundle)).forecast(site.load, site.calendar, site.weather)
    write_atomically(plot, png(plot_forecast(forecast, site.load, "A simulated office: the next 24 hours")))
    click.echo(
        f"\nThe INT8 model expects {forecast.total_kwh:.0f} kWh tomorrow, with a peak of {forecast.peak_kwh:.1f} kWh "
        f"at {forecast.peak_time:%H:%M}.\nSee {plot} and {run / REPORT_FILE}, or run:\n"
        f"  edgecast forecast {meter} --model {bundle} --weather {weather} --timezone {ZONE} --country {COUNTRY}"
    )
