"""A training run on disk, and a finished one as a model."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import msgspec
import safetensors.torch
import torch
from safetensors import SafetensorError
from torch import Tensor, nn

from ..edge.arrays import Floats32
from ..edge.bundle import WEIGHTS_FILE, load_bundle
from ..edge.errors import EdgecastError
from ..edge.files import decode_versioned, write_atomically
from ..edge.model import ModelCard, Session, TensorSpec
from .architecture import Architecture, Batch, Graph
from .config import Config, DataSource
from .registry import build_architecture

FORMAT_VERSION = 1
RECORD_FILE = "run.json"
CHECKPOINT_FILE = "checkpoint.safetensors"
WINDOWS_FILE = "windows.safetensors"
RUNS_FOLDER = Path("runs")
NEWEST_POINTER = RUNS_FOLDER / "newest.txt"


class Epoch(msgspec.Struct, frozen=True):
    training_loss: float
    validation_error: float


class RunRecord(msgspec.Struct, frozen=True, kw_only=True):
    """run.json. It is written when a run starts, and again with `card` once the run is whole."""

    format_version: int = FORMAT_VERSION
    source: DataSource
    config: Config
    parent: str | None = None
    history: tuple[Epoch, ...] = ()
    card: ModelCard | None = None


class TorchSession:
    def __init__(self, module: nn.Module) -> None:
        self._module = module

    def run(self, *inputs: Floats32) -> Sequence[Floats32]:
        with torch.inference_mode():
            outputs = self._module(*map(torch.from_numpy, inputs))
        return [tensor.numpy() for tensor in (outputs if isinstance(outputs, tuple) else (outputs,))]


@dataclass(frozen=True)
class TrainedModel:
    """An architecture with its weights, on the CPU and in eval mode. The runtime takes it in place of a bundle."""

    card: ModelCard
    architecture: Architecture = field(repr=False)

    @cached_property
    def graphs(self) -> dict[str, Graph]:
        return self.architecture.graphs()

    def session(self, graph: str) -> Session:
        return TorchSession(self.graphs[graph].module.eval())

    def input_specs(self, graph: str) -> tuple[TensorSpec, ...]:
        return self.graphs[graph].inputs

    def weights(self) -> bytes:
        return pack_tensors(self.architecture.state_dict())


@dataclass(frozen=True)
class Run:
    """A finished run. It carries sample windows, so `export` needs no data."""

    model: TrainedModel
    training_windows: Batch
    held_out_windows: Batch


def save_record(folder: Path, record: RunRecord) -> None:
    write_atomically(folder / RECORD_FILE, msgspec.json.format(msgspec.json.encode(record)))


def load_record(folder: Path) -> RunRecord:
    path = folder / RECORD_FILE
    if not path.is_file():
        raise EdgecastError(f"{folder} is not a training run: it has no {RECORD_FILE}")
    return decode_versioned(path.read_bytes(), RunRecord, FORMAT_VERSION, path)


def save_run(folder: Path, record: RunRecord, run: Run) -> None:
    windows: dict[str, Tensor] = {}
    for split, batch in (("training", run.training_windows), ("held_out", run.held_out_windows)):
        named = {"target": batch.target, "weight": batch.weight} | {str(i): x for i, x in enumerate(batch.inputs)}
        windows |= {f"{split}.{name}": tensor for name, tensor in named.items()}
    write_atomically(folder / WINDOWS_FILE, pack_tensors(windows))
    write_atomically(folder / WEIGHTS_FILE, run.model.weights())
    save_record(folder, msgspec.structs.replace(record, card=run.model.card))
    (folder / CHECKPOINT_FILE).unlink(missing_ok=True)


def load_run(folder: Path) -> Run:
    model = _load_finished(folder)
    windows = unpack_tensors((folder / WINDOWS_FILE).read_bytes(), folder / WINDOWS_FILE)

    def batch(split: str) -> Batch:
        inputs = tuple(windows[f"{split}.{i}"] for i in range(len(model.architecture.input_specs())))
        return Batch(inputs, windows[f"{split}.target"], windows[f"{split}.weight"])

    return Run(model, batch("training"), batch("held_out"))


def load_trained(path: str | Path) -> TrainedModel:
    """The model in a run folder or in anything that `load_bundle` opens."""
    if (Path(path) / RECORD_FILE).is_file():
        return _load_finished(Path(path))
    bundle = load_bundle(path)
    return _with_weights(bundle.card, bundle.files[WEIGHTS_FILE], path)


def mark_newest(folder: Path) -> None:
    with suppress(EdgecastError):  # a read-only working directory must not stop a run kept elsewhere
        write_atomically(NEWEST_POINTER, f"{folder}\n".encode())


def newest_run() -> Path:
    """The run last started from the working directory."""
    if not NEWEST_POINTER.is_file():
        raise EdgecastError("no run was started from this folder: name one, or run `edgecast train` first")
    return Path(NEWEST_POINTER.read_text(encoding="utf-8").rstrip("\n"))


def pack_tensors(tensors: dict[str, Tensor]) -> bytes:
    return safetensors.torch.save({name: value.detach().cpu().contiguous().clone() for name, value in tensors.items()})


def unpack_tensors(content: bytes, source: object) -> dict[str, Tensor]:
    try:
        return safetensors.torch.load(content)
    except SafetensorError as error:
        raise EdgecastError(f"{source} is damaged: {error}") from error


def _load_finished(folder: Path) -> TrainedModel:
    card = load_record(folder).card
    if card is None:
        raise EdgecastError(f"{folder} did not finish: repeat its `edgecast train` command with --resume")
    return _with_weights(card, (folder / WEIGHTS_FILE).read_bytes(), folder / WEIGHTS_FILE)


def _with_weights(card: ModelCard, weights: bytes, source: object) -> TrainedModel:
    architecture = build_architecture(card)
    try:
        architecture.load_state_dict(unpack_tensors(weights, source))
    except RuntimeError as error:
        raise EdgecastError(f"{source} does not hold the weights of the {card.arch} that it describes") from error
    return TrainedModel(card, architecture.eval())
