"""`edgecast train`: one job, kept in a run folder that survives a kill."""

from datetime import datetime
from pathlib import Path

import msgspec
from msgspec.structs import replace

from ..edge.errors import EdgecastError
from ..edge.model import TaskName
from .config import Config, DataSource
from .devices import join_workers
from .evaluation import Evaluation
from .pipeline import Job, complete_config, finish, load_task, train_model
from .report import Section, new_plot, write_report
from .run import (
    CHECKPOINT_FILE,
    RECORD_FILE,
    RUNS_FOLDER,
    Epoch,
    RunRecord,
    load_record,
    load_trained,
    mark_newest,
    newest_run,
    save_record,
    save_run,
)

REPORT_FILE = "report.html"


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
) -> tuple[Path, Evaluation] | None:
    """The run's folder and score; None in every process but the leader."""
    folder = folder or (newest_run() if resume else _new_folder(task_name))
    parent = load_trained(parent_path) if parent_path else None
    config = complete_config(task_name, config, parent.card if parent else None)
    record = RunRecord(source=source, config=config, parent=parent_path)
    _check_folder(folder, record, resume)
    task = load_task(task_name, source, config, parent)
    with join_workers(device) as worker:
        if worker.leads:
            save_record(folder, record)
            mark_newest(folder)
        job = Job(task_name, task, config, worker, parent, credit, simulated)
        model, history = train_model(job, folder / CHECKPOINT_FILE)
    if not worker.leads:
        return None
    run, evaluation = finish(task, model)
    save_run(folder, replace(record, history=tuple(history)), run)
    sections = [*evaluation.report_sections(), _loss_curves(history), *task.report_sections(model.architecture)]
    write_report(folder / REPORT_FILE, f"Training {model.card.arch}", sections, model.card.simulated)
    return folder, evaluation


def _new_folder(task_name: TaskName) -> Path:
    return RUNS_FOLDER / f"{task_name}-{datetime.now():%Y%m%d-%H%M%S}"


def _check_folder(folder: Path, record: RunRecord, resume: bool) -> None:
    if not resume:
        if (folder / CHECKPOINT_FILE).exists():
            raise EdgecastError(f"{folder} holds an unfinished run: add --resume, or choose another -o")
        if (folder / RECORD_FILE).exists() and load_record(folder).card is not None:
            raise EdgecastError(f"{folder} already holds a finished run: delete it, or choose another -o")
        return
    started = load_record(folder)
    if started.card is not None:
        raise EdgecastError(f"{folder} has finished: export it, or train further with --from {folder}")
    for part in ("source", "config", "parent"):
        if msgspec.json.encode(getattr(started, part)) != msgspec.json.encode(getattr(record, part)):
            raise EdgecastError(
                f"--resume needs the command that started {folder}: its {part} in {RECORD_FILE} differs"
            )


def _loss_curves(history: list[Epoch]) -> Section:
    figure, axes = new_plot("epoch", "loss")
    numbers = range(1, len(history) + 1)
    axes.plot(numbers, [epoch.training_loss for epoch in history], marker=".", label="training loss")
    axes.plot(numbers, [epoch.validation_error for epoch in history], marker=".", label="validation error")
    axes.legend()
    return Section("Loss curves", "The weights of the epoch with the lowest validation error are kept.", figure)
