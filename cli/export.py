"""`edgecast export`."""

from pathlib import Path
from typing import get_args

import click

from ..edge.bundle import WEIGHTS_FILE
from ..edge.manifest import Target
from .options import NEW_FILE, json_option
from .output import print_json, refuse_overwriting


@click.command()
@click.argument("run", required=False, type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--int8", is_flag=True, help="Quantize, and refuse the result if its error rises by more than 1%.")
@click.option(
    "--target",
    type=click.Choice(get_args(Target)),
    default="cpu",
    show_default=True,
    help="With tensorrt, the bundle also holds graphs for an NVIDIA GPU.",
)
@click.option("-o", "--output", type=NEW_FILE, default="model.edgecast", show_default=True, help="The bundle to write.")
@json_option
def export(run: Path | None, int8: bool, target: Target, output: Path, as_json: bool) -> None:
    """Make a bundle of a training run: one file that the runtime loads.

    RUN defaults to the run last started from this folder.

    Example: edgecast export --int8 -o model.edgecast
    """
    from ..export.pipeline import export_run
    from ..trainer.run import RECORD_FILE, WINDOWS_FILE, load_run, newest_run

    run = run or newest_run()
    refuse_overwriting(output, *(run / name for name in (RECORD_FILE, WEIGHTS_FILE, WINDOWS_FILE)))
    report = export_run(load_run(run), output, int8=int8, target=target)
    if as_json:
        print_json(report)
    else:
        click.echo(report.text())
