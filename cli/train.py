"""`edgecast train`."""

from pathlib import Path
from typing import Any

import click

from ..edge.model import TaskName
from ..trainer.config import Config
from .options import FOLDER, json_option
from .output import print_json
from .tasks import (
    Callback,
    arch_option,
    config_option,
    data_argument,
    data_source,
    device_option,
    epochs_option,
    overridden,
    seed_option,
    task_group,
)


def _callback(task_name: TaskName) -> Callback:
    @data_argument
    @click.option("-o", "--output", type=FOLDER, help="The run's folder.  [default: a new one in ./runs]")
    @arch_option(task_name)
    @config_option
    @click.option("--from", "parent", metavar="MODEL", help="Fine-tune a bundle, a run, or `drone` or `building`.")
    @click.option("--resume", is_flag=True, help="Go on with the killed run that this same command started.")
    @device_option
    @seed_option
    @epochs_option
    @click.option("--credit", default="", help="Who made the data; kept in the bundle.")
    @json_option
    def callback(
        data: tuple[Path, ...],
        output: Path | None,
        arch: str | None,
        config: Config,
        parent: str | None,
        resume: bool,
        device: str | None,
        seed: int | None,
        epochs: int | None,
        credit: str,
        as_json: bool,
        **flags: Any,
    ) -> None:
        from ..trainer.jobs.train import REPORT_FILE, train_run

        config = overridden(config, arch, seed=seed, epochs=epochs)
        source = data_source(data, flags)
        done = train_run(
            task_name, source, config, output, parent_path=parent, resume=resume, device=device, credit=credit
        )
        if done is None:
            return
        folder, evaluation = done.folder, done.evaluation
        if as_json:
            print_json({"run": str(folder), **evaluation.summary()})
        else:
            click.echo(evaluation.text())
        click.echo(f"wrote {folder} and its {REPORT_FILE}; next: edgecast export --int8", err=True)

    return callback


train = task_group("train", "Train a model and score it beside the baselines.", "-o runs/first", _callback)
