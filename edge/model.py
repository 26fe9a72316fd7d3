"""What a forecaster needs from a model, whether that is a bundle or a training run."""

from collections.abc import Sequence
from typing import Any, Literal, Protocol, TypeVar

import msgspec

from .arrays import Floats32
from .errors import EdgecastError
from .files import convert

T = TypeVar("T")
TaskName = Literal["drone", "building", "network"]


class TensorSpec(msgspec.Struct, frozen=True):
    """A float32 tensor of a graph. A named dimension, such as "batch", may vary from call to call."""

    name: str
    shape: tuple[int | str, ...]
    unit: str


class ModelCard(msgspec.Struct, frozen=True, kw_only=True):
    """Everything about a trained model but its weights."""

    task: TaskName
    arch: str
    step_s: float
    options: dict[str, Any]  # the architecture's hyperparameters
    layout: dict[str, Any]  # what the data fixed: window lengths, stations, scales
    calibration: dict[str, Any] = {}  # fitted after training: intervals, the battery
    accuracy: dict[str, Any] = {}  # measured on data that training did not see
    credit: str = ""
    simulated: bool = False

    def read(self, part: Literal["layout", "calibration"], kind: type[T]) -> T:
        return convert(getattr(self, part), kind, f"the model's {part}")

    def require_task(self, task: TaskName) -> None:
        if self.task != task:
            raise EdgecastError(f"this is a {self.task} model, and a {task} model is needed: choose another --model")


class Session(Protocol):
    """One loaded graph. Inputs are C-contiguous and in the order of the graph's specs."""

    def run(self, *inputs: Floats32) -> Sequence[Floats32]:
        """The outputs, which may be overwritten by the next call."""


class Model(Protocol):
    @property
    def card(self) -> ModelCard: ...

    def session(self, graph: str) -> Session: ...

    def input_specs(self, graph: str) -> tuple[TensorSpec, ...]: ...
