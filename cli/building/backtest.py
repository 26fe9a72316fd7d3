"""`edgecast backtest`."""

from datetime import datetime
from pathlib import Path
from typing import Any

import click

from ...edge.backends import Backend
from ...edge.building import BuildingForecaster
from ...edge.building.forecast import COLUMNS
from ...edge.building.forecaster import DEFAULT_HOURS
from ...edge.bundle import load_for_task
from ...edge.errors import EdgecastError
from ...trainer.building.outcomes import Outcome
from ..options import EXISTING_FILE, backend_option, json_option, model_option, output_option
from ..output import print_json, refuse_overwriting, write_rows
from .horizon import hours_option
from .options import DATA_OPTIONS


@click.command()
@click.argument("meter", type=EXISTING_FILE)
@click.option("--start", type=click.DateTime(["%Y-%m-%d"]), metavar="DATE", required=True, help="The first day.")
@model_option
@output_option
@json_option
@backend_option
@hours_option
def backtest(
    meter: Path,
    start: datetime,
    model_path: Path | None,
    output: Path | None,
    as_json: bool,
    backend: Backend,
    hours: int | None,
    **flags: Any,
) -> None:
    """Show what `forecast` would have said at each local midnight from --start on, and how wrong it was.

    Example: edgecast backtest meter.csv --timezone Europe/Rome --start 2025-11-01 -o days.csv
    """
    from ...firmware_bridge.sites import read_site

    refuse_overwriting(output, meter, model_path, flags["weather"])
    forecaster = BuildingForecaster(load_for_task("building", model_path, backend))
    site = read_site(meter, **flags)
    start_s = site.calendar.midnight_s(start.date())
    hours = hours or DEFAULT_HOURS
    outcome = Outcome.of(site, forecaster, start_s, hours)
    if not outcome.forecasts:
        first, last = (f"{site.calendar.local_time(time_s):%F %R}" for time_s in (site.load.start_s, site.load.end_s))
        raise EdgecastError(f"{meter} runs from {first} to {last}: --start must leave a midnight within that span")

    if output or not as_json:
        write_rows(COLUMNS[:-1], (row for day in outcome.forecasts for row in day.rows()), output)
    scores = {}
    if outcome.mean_load_kwh > 0:
        scores = {
            "nrmse_pct": outcome.nrmse_pct,
            "last_week_nrmse_pct": Outcome.of(site, BuildingForecaster(None), start_s, hours).nrmse_pct,
            "coverage_pct": outcome.coverage_pct,
        }
    if as_json:
        print_json({"days": len(outcome.forecasts), **scores})
    elif scores:
        summary = "{} days: NRMSE {:.2f}% against {:.2f}% for last week's load; the band held {:.0f}% of the hours"
        click.echo(summary.format(len(outcome.forecasts), *scores.values()), err=True)


backtest.params += DATA_OPTIONS
