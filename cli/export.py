"""`edgecast export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_args

import click

from ..edge.bundle import WEIGHTS_FILE
from ..edge.errors import EdgecastError
from ..edge.manifest import Target
from .options import json_option
from .output import print_json, refuse_overwriting

if TYPE_CHECKING:
    from ..export.native.c_project import CReport
    from ..export.report import ExportReport


@click.command()
@click.argument("model", required=False)
@click.option("--int8", is_flag=True, help="Quantize, and refuse the result if its error rises by more than 1%.")
@click.option(
    "--target",
    type=click.Choice([*get_args(Target), "c"]),
    default="cpu",
    show_default=True,
    help="With tensorrt, the bundle also holds graphs for an NVIDIA GPU. With c, a folder of INT8 C source is written.",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="The bundle or folder to write.  [default: model.edgecast, or model-c]",
)
@json_option
def export(model: str | None, int8: bool, target: Target | Literal["c"], output: Path | None, as_json: bool) -> None:
    """Make a bundle of a training run, or C source for a board with no runtime.

    MODEL is a run's folder, and defaults to the run last started from this folder. With --target c it may also be a
    bundle, or `drone` or `building` for a shipped model.

    Example: edgecast export --int8 -o model.edgecast
    """
    if target == "c":
        report: CReport | ExportReport = _export_c(model, output or Path("model-c"))
    else:
        report = _export_bundle(model, output or Path("model.edgecast"), int8, target)
    if as_json:
        print_json(report)
    else:
        click.echo(report.text())


def _export_bundle(model: str | None, output: Path, int8: bool, target: Target) -> "ExportReport":
    if output.is_dir():
        raise EdgecastError(f"{output} is a folder: give -o the name of a file")
    if model and not Path(model).is_dir():
        raise EdgecastError(f"{model} is not a run's folder; only --target c also takes a bundle")

    from ..export.pipeline import export_run
    from ..trainer.run import RECORD_FILE, WINDOWS_FILE, load_run, newest_run

    run = Path(model) if model else newest_run()
    refuse_overwriting(output, *(run / name for name in (RECORD_FILE, WEIGHTS_FILE, WINDOWS_FILE)))
    return export_run(load_run(run), output, int8=int8, target=target)


def _export_c(model: str | None, folder: Path) -> "CReport":
    from ..export.native.c_model import from_bundle, from_run
    from ..export.native.c_project import write_c_project

    if model is None:
        from ..trainer.run import newest_run

        return write_c_project(from_run(newest_run()), folder)
    # Not just any folder: `export drone --target c -o drone` leaves one named like the shipped model.
    is_run = (Path(model) / WEIGHTS_FILE).exists() or (Path(model).is_dir() and model not in ("drone", "building"))
    return write_c_project(from_run(Path(model)) if is_run else from_bundle(model), folder)
