"""`edgecast tune`."""

from pathlib import Path
from typing import Any

import click

from ..edge.model import TaskName
from ..trainer.config import Config
from .options import NEW_FILE, Number, json_option
from .output import print_json, refuse_overwriting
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
    @click.option("-o", "--output", type=NEW_FILE, default="tuned.toml", show_default=True, help="The config to write.")
    @arch_option(task_name)
    @config_option
    @click.option(
        "--trials", type=click.IntRange(min=1), default=20, show_default=True, help="In all, counting earlier ones."
    )
    @click.option("--minutes", type=Number(min=0, min_open=True), help="Start no trial after this long.")
    @click.option(
        "--storage",
        default="runs/tuning.log",
        show_default=True,
        help="A journal file or a database URL. Repeat the command to resume, or to help from another machine.",
    )
    @device_option
    @seed_option
    @epochs_option
    @json_option
    def callback(
        data: tuple[Path, ...],
        output: Path,
        arch: str | None,
        config: Config,
        trials: int,
        minutes: float | None,
        storage: str,
        device: str | None,
        seed: int | None,
        epochs: int | None,
        as_json: bool,
        **flags: Any,
    ) -> None:
        from ..trainer.fitting.devices import Worker, choose_device
        from ..trainer.fitting.pipeline import Job, complete_config, load_task
        from ..trainer.jobs.tune import search

        refuse_overwriting(output, Path(storage), *data)
        given = overridden(config, arch, seed=seed, epochs=epochs)
        complete, worker = complete_config(task_name, given), Worker(choose_device(device))
        job = Job(task_name, load_task(task_name, data_source(data, flags), complete), complete, worker)
        found = search(job, given, storage, trials, minutes and 60 * minutes)
        found.write_config(output)
        if as_json:
            print_json({"config": str(output), **found.summary()})
        else:
            click.echo(found.text())
        click.echo(f"wrote {output}; next: edgecast train {task_name} DATA --config {output}", err=True)

    return callback


tune = task_group(
    "tune",
    "Search hyperparameters, holding fixed those in --config, and write a config for `train`.",
    "--trials 30",
    _callback,
)
