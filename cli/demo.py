"""`edgecast demo`."""

import logging
from pathlib import Path

import click
import msgspec

from .options import FOLDER


@click.command()
@click.option("-o", "--output", type=FOLDER, default="demo", show_default=True, help="The folder to write into.")
@click.option("--verbose", is_flag=True, help="Also print the training log, and the tables of scores and layers.")
def demo(output: Path, verbose: bool) -> None:
    """The whole job on simulated data: train, export INT8 and forecast, for a drone and for a building.

    Example: edgecast demo -o demo
    """
    click.echo("All the data here is simulated, and supports no claim about accuracy.")
    from .building.demo import run_demo as run_building_demo
    from .drone.demo import run_demo as run_drone_demo

    logging.getLogger("edgecast").setLevel(logging.INFO if verbose else logging.WARNING)
    flight = run_drone_demo(output, verbose)
    day = run_building_demo(output, verbose)
    page = output / "index.html"
    msgspec.structs.replace(flight, closing=[day], simulated=True).write(page)
    click.echo(f"\nOpen {page} to see the flight on a map, and the office's day.")
