"""`edgecast demo`."""

from pathlib import Path

import click

from .options import FOLDER


@click.command()
@click.option("-o", "--output", type=FOLDER, default="demo", show_default=True, help="The folder to write into.")
def demo(output: Path) -> None:
    """The whole job on simulated data: train, export INT8 and forecast, for a drone and for a building.

    Example: edgecast demo -o demo
    """
    from .building.demo import run_demo as run_building_demo
    from .drone.demo import run_demo as run_drone_demo

    run_drone_demo(output)
    run_building_demo(output)
