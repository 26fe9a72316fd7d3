"""`edgecast train`: one job, kept in a run folder that survives a kill."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import msgspec
from msgspec.structs import replace

from ...edge.errors import EdgecastError
from ...edge.model import TaskName
from ..config import Config, DataSource, Training
from ..fitting.devices import join_workers
from ..fitting.pipeline import Job, complete_config, finish, load_task, train_model
from ..results.evaluation import Evaluation
from ..results.report import Section, new_plot, write_report
from ..run import (
    CHECKPOINT_FILE,
    RECORD_FILE,
    RUNS_FOLDER,
    Epoch,
    Run,
    RunRecord,
    load_record,
    load_trained,
    mark_newest,
    newest_run,
    save_record,
    save_run,
)

REPORT_FILE = "report.html"


@dataclass(frozen=True)
class FinishedRun:
    folder: Path
    run: Run
    validation_error: float
    evaluation: Evaluation


def train_run(
    task_name: TaskName,
    source: DataSource,
    config: Config,
    folder: Path | None = None,
    *,
    parent_path: str | None = None,
    resume: bool = False,
    device: str | None = None,
    credit: str = "",
    simulated: bool = False,
) -> FinishedRun | None:
    """None in every process but the leader."""
    folder = folder or (newest_run() if resume else new_folder(task_name))
    parent = load_trained(parent_path) if parent_path else None
    config = complete_config(task_name, config, parent.card if parent else None)
    record = RunRecord(source=source, config=config, parent=parent_path)
    if simulated and (folder / RECORD_FILE).exists() and load_record(folder).source.paths == source.paths:
        (folder / CHECKPOINT_FILE).unlink(missing_ok=True)  # a demo may be run again
    else:
        check_folder(folder, record, resume)
    with join_workers(device) as worker:
        task = load_task(task_name, source, config, parent)
        return train_in_folder(Job(task_name, task, config, worker, parent, credit, simulated), record, folder)


def train_in_folder(job: Job, record: RunRecord, folder: Path) -> FinishedRun | None:
    if job.worker.leads:
        save_record(folder, record)
        if not job.simulated:  # a demo must not become what a bare `edgecast export` ships
            mark_newest(folder)
    model, history = train_model(job, folder / CHECKPOINT_FILE)
    if not job.worker.leads:
        return None
    run, evaluation = finish(job.task, model, job.parent, msgspec.convert(job.config.training, Training))
    save_run(folder, replace(record, history=tuple(history)), run)
    sections = [*evaluation.report_sections(), _loss_curves(history), *job.task.report_sections(model.architecture)]
    write_report(folder / REPORT_FILE, f"Training {model.card.arch}", sections, model.card.simulated)
    return FinishedRun(folder, run, min(epoch.validation_error for epoch in history), evaluation)


def new_folder(name: str) -> Path:
    return RUNS_FOLDER / f"{name}-{datetime.now():%Y%m%d-%H%M%S}"


def check_folder(folder: Path, record: RunRecord, resume: bool) -> None:
    if not resume:
        if (folder / CHECKPOINT_FILE).exists():
            raise EdgecastError(f"{folder} holds an unfinished run: add --resume, or choose another -o")
        if (folder / RECORD_FILE).exists() and load_record(folder).card is not None:
            raise EdgecastError(f"{folder} already holds a finished run: delete it, or choose another -o")
        return
    started = load_record(folder)
    if started.card is not None:
        raise EdgecastError(f"{folder} has finished: export it, or train further with --from {folder}")
    started = replace(started, config=_with_new_defaults(started.config))
    for part in ("source", "config", "parent"):
        if msgspec.json.encode(getattr(started, part)) != msgspec.json.encode(getattr(record, part)):
            raise EdgecastError(
                f"--resume needs the command that started {folder}: its {part} in {RECORD_FILE} differs"
            )


def _with_new_defaults(config: Config) -> Config:
    """A run started by an earlier release lacks the [training] keys added since."""
    return replace(config, training=msgspec.to_builtins(msgspec.convert(config.training, Training)))


def _loss_curves(history: list[Epoch]) -> Section:
    figure, axes = new_plot("epoch", "loss")
    numbers = range(1, len(history) + 1)
    axes.plot(numbers, [epoch.training_loss for epoch in history], marker=".", label="training loss")
    axes.plot(numbers, [epoch.validation_error for epoch in history], marker=".", label="validation error")
    axes.legend()
    return Section("Loss curves", "The weights of the epoch with the lowest validation error are kept.", figure)
