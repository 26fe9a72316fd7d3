"""Every task and architecture by name. Nothing is imported until it is asked for."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..edge.errors import EdgecastError
from ..edge.files import convert
from ..edge.model import Model, ModelCard, TaskName

if TYPE_CHECKING:
    from .architecture import Architecture
    from .config import DataSource
    from .evaluation import Evaluation
    from .task import Task

# name: class, found in trainer/TASK/models/NAME.py. A task's first entry is its default.
ARCHITECTURES: dict[TaskName, dict[str, str]] = {
    "drone": {
        "tcn-lstm": "TcnLstm",
        "lstm-lstm": "LstmLstm",
        "deep-tcn": "DeepTcn",
    },
    "building": {
        "a-seq2seq": "AttentionSeq2Seq",
        "svm": "Svm",
        "mlp": "Mlp",
        "lstm": "Lstm",
        "cnn-lstm": "CnnLstm",
        "attention-lstm": "AttentionLstm",
    },
    "network": {
        "stgcn-meta": "StgcnMeta",
        "stgcn": "Stgcn",
        "stg-lstm-meta": "StgLstmMeta",
        "multi-encoder-decoder": "MultiEncoderDecoder",
    },
}


def default_architecture(task: TaskName) -> str:
    return next(iter(ARCHITECTURES[task]))


def architecture_class(task: TaskName, arch: str) -> "type[Architecture]":
    if arch not in ARCHITECTURES[task]:
        raise EdgecastError(f"no {task} architecture is named {arch!r}: choose from {', '.join(ARCHITECTURES[task])}")
    found: type[Architecture] = _find(f"{task}.models.{arch.replace('-', '_')}", ARCHITECTURES[task][arch])
    return found


def build_architecture(card: ModelCard) -> "Architecture":
    kind = architecture_class(card.task, card.arch)
    return kind(convert(card.options, kind.Options, f"[model] of {card.arch}"), card.read("layout", kind.Layout))


def task_class(task: TaskName) -> "type[Task]":
    found: type[Task] = _find(f"{task}.task", f"{task.title()}Task")
    return found


def evaluate(model: Model, source: "DataSource") -> "Evaluation":
    """Score a model beside its task's baselines. This needs no torch."""
    evaluation: Evaluation = _find(f"{model.card.task}.evaluation", "evaluate")(model, source)
    return evaluation


def _find(module: str, name: str) -> Any:
    return getattr(import_module(f".{module}", __package__), name)
