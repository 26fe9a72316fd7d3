"""The flag for how far ahead a building is forecast."""

import click

from ...edge.building.features import HORIZON_HOURS
from ...edge.building.forecaster import DEFAULT_HOURS

hours_option = click.option(
    "--hours", type=click.IntRange(1, HORIZON_HOURS), help=f"How many hours to forecast.  [default: {DEFAULT_HOURS}]"
)
