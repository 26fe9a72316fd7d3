"""`edgecast compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..edge.model import TaskName
from ..trainer.config import Config
from ..trainer.registry import ARCHITECTURES
from .options import FOLDER, json_option, report_option
from .output import print_json, refuse_overwriting
from .tasks import (
    Callback,
    config_option,
    data_argument,
    data_source,
    device_option,
    epochs_option,
    overridden,
    seed_option,
    task_group,
)

if TYPE_CHECKING:
    from ..trainer.run import Run


def _callback(task_name: TaskName) -> Callback:
    @data_argument
    @click.option("-o", "--output", type=FOLDER, help="For the runs and bundles.  [default: a new folder in ./runs]")
    @click.option(
        "--arch",
        "archs",
        multiple=True,
        type=click.Choice(list(ARCHITECTURES[task_name])),
        help="Repeat for each architecture.  [default: all]",
    )
    @config_option
    @device_option
    @seed_option
    @epochs_option
    @report_option
    @json_option
    def callback(
        data: tuple[Path, ...],
        output: Path | None,
        archs: tuple[str, ...],
        config: Config,
        device: str | None,
        seed: int | None,
        epochs: int | None,
        report: Path | None,
        as_json: bool,
        **flags: Any,
    ) -> None:
        from ..trainer.fitting.devices import Worker, choose_device
        from ..trainer.jobs.compare import compare_architectures
        from ..trainer.jobs.train import REPORT_FILE, new_folder
        from ..trainer.results.report import write_report

        refuse_overwriting(report, *data)
        folder = output or new_folder(f"compare-{task_name}")
        comparison = compare_architectures(
            task_name,
            data_source(data, flags),
            overridden(config, seed=seed, epochs=epochs),
            archs or list(ARCHITECTURES[task_name]),
            folder,
            Worker(choose_device(device)),
            _export,
        )
        report = report or folder / REPORT_FILE
        write_report(report, f"Comparison of {task_name} models", comparison.report_sections())
        if as_json:
            print_json(comparison.summary())
        else:
            click.echo(comparison.text())
        click.echo(f"wrote {report}, and each model's run and bundle in {folder}", err=True)

    return callback


def _export(run: "Run", path: Path) -> dict[str, float]:
    from ..export.pipeline import export_run

    measured = export_run(run, path).measurements[0]
    return {"size_kB": measured.weight_bytes / 1000, "latency_us": sum(measured.time_us.values())}


compare = task_group(
    "compare", "Train several architectures on one split, and show error, size and latency.", "--epochs 10", _callback
)
