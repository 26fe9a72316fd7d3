"""From data and a config to a calibrated, scored model."""

import dataclasses
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import msgspec
import torch
from msgspec.structs import replace

from ...edge.errors import EdgecastError
from ...edge.files import convert
from ...edge.model import ModelCard, TaskName
from ..architecture import Batch
from ..config import Config, DataSource, Training
from ..registry import architecture_class, build_architecture, default_architecture, task_class
from ..results.evaluation import Evaluation
from ..run import Epoch, Run, TrainedModel
from ..task import Task, Windows
from .devices import Worker
from .fine_tuning import judge_fine_tuning
from .loop import fit, sample_indices

SAMPLE_WINDOWS = 512
SAMPLE_BYTES = 32 << 20

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    """Loaded data, with all that is needed to train a model on it."""

    task_name: TaskName
    task: Task
    config: Config  # from `complete_config`
    worker: Worker
    parent: TrainedModel | None = None
    credit: str = ""
    simulated: bool = False


def complete_config(task_name: TaskName, config: Config, parent: ModelCard | None = None) -> Config:
    """`config`, checked, with the architecture and every default of [model] and [training] filled in."""
    arch = config.arch or (parent.arch if parent else default_architecture(task_name))
    options = (parent.options if parent else {}) | config.model
    if parent:
        parent.require_task(task_name)
        if (arch, msgspec.json.encode(options)) != (parent.arch, msgspec.json.encode(parent.options)):
            raise EdgecastError(f"--from keeps its {parent.arch} architecture: drop --arch and the [model] table")
    kind = architecture_class(task_name, arch, parent)
    if unknown := options.keys() - set(kind.Options.__struct_fields__):
        known = ", ".join(kind.Options.__struct_fields__)
        raise EdgecastError(f"[model] of {arch} has no key `{min(unknown)}`: it takes {known}")
    defaults = msgspec.structs.asdict(task_class(task_name).default_training)
    if parent:
        defaults["learning_rate"] /= 3  # gentle enough to keep what the parent knows
    return Config(
        arch,
        msgspec.to_builtins(convert(defaults | config.training, Training, "[training]")),
        msgspec.to_builtins(convert(options, kind.Options, "[model]")),
        config.data,
    )


def load_task(task_name: TaskName, source: DataSource, config: Config, parent: TrainedModel | None = None) -> Task:
    return task_class(task_name)(source, config.data, parent.card if parent else None)


def train_model(
    job: Job, checkpoint: Path | None = None, after_epoch: Callable[[int, Epoch], None] | None = None
) -> tuple[TrainedModel, list[Epoch]]:
    """The model with its best weights, not yet calibrated."""
    training = msgspec.convert(job.config.training, Training)
    inherited_credit = job.parent.card.credit if job.parent else ""
    card = ModelCard(
        task=job.task_name,
        arch=job.config.arch or default_architecture(job.task_name),
        step_s=job.task.step_s,
        options=job.config.model,
        layout=msgspec.to_builtins(job.task.layout),
        credit="; ".join(dict.fromkeys(filter(None, (job.credit, inherited_credit)))),
        simulated=job.simulated or bool(job.parent and job.parent.card.simulated),
    )
    torch.manual_seed(training.seed)
    architecture = build_architecture(card)
    if job.parent:
        architecture.load_state_dict(job.parent.architecture.state_dict())
    else:
        job.task.initialise(architecture)
    history = fit(architecture, job.task.train, job.task.validation, training, job.worker, checkpoint, after_epoch)
    return TrainedModel(card, architecture), history


def finish(
    task: Task, model: TrainedModel, parent: TrainedModel | None = None, training: Training = Training()
) -> tuple[Run, Evaluation]:
    """Choose between a fine-tuned model and its parent and calibrate, on validation data; then score on test data."""
    log.info("calibrating and scoring")
    tuning = parent and judge_fine_tuning(model.architecture, parent.architecture, task.validation, training)
    if parent and tuning and not tuning.kept:
        model = TrainedModel(model.card, parent.architecture) if task.recalibrates_kept_model else parent
    card = (
        model.card if model is parent else replace(model.card, calibration=msgspec.to_builtins(task.calibrate(model)))
    )
    evaluation = task.score(TrainedModel(card, model.architecture))
    if parent and tuning:
        before = {"before fine-tuning": evaluation.model if model is parent else task.score(parent).model}
        evaluation = dataclasses.replace(
            evaluation, baselines={**before, **evaluation.baselines}, fine_tuning=tuning.verdict
        )
    accuracy = msgspec.json.decode(msgspec.json.encode(evaluation.summary(), enc_hook=float))
    scored = TrainedModel(replace(card, accuracy=accuracy), model.architecture)
    return Run(scored, _sample(task.train), _sample(task.validation)), evaluation


def _sample(windows: Windows) -> Batch:
    one = windows.batch(sample_indices(windows, 1))
    window_bytes = sum(tensor.nbytes for tensor in (*one.inputs, one.target, one.weight))
    return windows.batch(sample_indices(windows, max(8, min(SAMPLE_WINDOWS, SAMPLE_BYTES // window_bytes))))
