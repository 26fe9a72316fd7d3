"""What the drone's and the building's halves of `edgecast demo` share."""

import shlex
from pathlib import Path

import click

from ..edge.model import TaskName
from ..export.pipeline import export_run
from ..trainer.config import Config, DataSource
from ..trainer.jobs.train import train_run


def train_and_export(task: TaskName, source: DataSource, config: Config, folder: Path, verbose: bool) -> Path:
    """Prints how the model did against the baselines, and returns its INT8 bundle."""
    trained = train_run(task, source, config, folder / f"{task}-run", simulated=True)
    assert trained, "the demo runs in one process"
    scores, bundle = trained.evaluation, folder / f"{task}.edgecast"
    others = ", ".join(f"{name} {row[scores.metric]:.1f}%" for name, row in scores.baselines.items())
    click.echo(f"  Error on held-out data: {scores.error:.1f}% ({others}).")
    exported = export_run(trained.run, bundle, int8=True)
    click.echo(f"  Exported as INT8 to {bundle}, {exported.bundle_bytes / 1000:.0f} kB.")
    if verbose:
        click.echo(f"\n{scores.text()}\n\n{exported.text()}\n")
    return bundle


def suggest(*arguments: object) -> None:
    click.echo(f"  Try: edgecast {shlex.join(map(str, arguments))}")
