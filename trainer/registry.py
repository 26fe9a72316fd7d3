"""Every task and architecture by name. Nothing is imported until it is asked for."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..edge.building.weekly import reads_one_week
from ..edge.errors import EdgecastError
from ..edge.files import convert
from ..edge.model import Model, ModelCard, TaskName

if TYPE_CHECKING:
    from .architecture import Architecture
    from .config import DataSource
    from .results.evaluation import Evaluation
    from .task import Task

# Each name's module and class in trainer/TASK/models/. A task's first entry is its default.
ARCHITECTURES: dict[TaskName, dict[str, str]] = {
    "drone": {
        "tcn-lstm": "tcn_lstm.TcnLstm",
        "lstm-lstm": "lstm_lstm.LstmLstm",
        "deep-tcn": "deep_tcn.DeepTcn",
        "tcn-lstm-no-covariates": "tcn_lstm.TcnLstmNoCovariates",
        "lstm-lstm-no-covariates": "lstm_lstm.LstmLstmNoCovariates",
    },
    "building": {
        "a-seq2seq": "a_seq2seq.AttentionSeq2Seq",
        "svm": "svm.Svm",
        "mlp": "mlp.Mlp",
        "lstm": "lstm.Lstm",
        "cnn-lstm": "cnn_lstm.CnnLstm",
        "attention-lstm": "attention_lstm.AttentionLstm",
    },
    "network": {
        "stgcn-meta": "stgcn_meta.StgcnMeta",
        "stgcn": "stgcn.Stgcn",
        "stg-lstm-meta": "stg_lstm_meta.StgLstmMeta",
        "multi-encoder-decoder": "multi_encoder_decoder.MultiEncoderDecoder",
        "rnn-per-station": "rnn_per_station.RnnPerStation",
        "rnn-joint": "joint_rnn.JointRnn",
    },
}


def default_architecture(task: TaskName) -> str:
    return next(iter(ARCHITECTURES[task]))


def architecture_class(task: TaskName, arch: str, stored: ModelCard | None = None) -> "type[Architecture]":
    if arch not in ARCHITECTURES[task]:
        raise EdgecastError(f"no {task} architecture is named {arch!r}: choose from {', '.join(ARCHITECTURES[task])}")
    folder = "models.weekly" if stored and reads_one_week(stored) else "models"
    found: type[Architecture] = _find(f"{task}.{folder}.{ARCHITECTURES[task][arch]}")
    return found


def build_architecture(card: ModelCard) -> "Architecture":
    kind = architecture_class(card.task, card.arch, card)
    return kind(convert(card.options, kind.Options, f"[model] of {card.arch}"), card.read("layout", kind.Layout))


def task_class(task: TaskName) -> "type[Task]":
    found: type[Task] = _find(f"{task}.task.{task.title()}Task")
    return found


def evaluate(model: Model, source: "DataSource") -> "Evaluation":
    """Score a model beside its task's baselines. This needs no torch."""
    evaluation: Evaluation = _find(f"{model.card.task}.evaluation.evaluate")(model, source)
    return evaluation


def _find(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(import_module(f".{module}", __package__), name)
