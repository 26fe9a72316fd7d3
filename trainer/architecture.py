"""What every architecture provides, so that one loop trains it and one exporter ships it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import msgspec
import torch
from torch import Tensor, nn

from ..edge.arrays import Floats32
from ..edge.model import Session, TensorSpec


@dataclass(frozen=True)
class Batch:
    inputs: tuple[Tensor, ...]  # float32, in the order of the architecture's `input_specs`
    target: Tensor
    weight: Tensor  # shaped like `target`; 0 where it is unknown

    def rows(self, selection: slice) -> "Batch":
        inputs = tuple(tensor[selection] for tensor in self.inputs)
        return Batch(inputs, self.target[selection], self.weight[selection])


@dataclass(frozen=True)
class Graph:
    """A module to export, with the tensors that its `forward` takes and returns."""

    module: nn.Module
    inputs: tuple[TensorSpec, ...]
    outputs: tuple[TensorSpec, ...]


class Architecture(nn.Module, ABC):
    """A model, built as `cls(options, layout)`, whose `forward(*batch.inputs)` gives the forecast."""

    Options: ClassVar[type[msgspec.Struct]]  # hyperparameters, each with a default: a config's [model] table
    Layout: ClassVar[type[msgspec.Struct]]  # what the data fixes; shared by a task's architectures
    search_space: ClassVar[Mapping[str, Sequence[Any]]] = {}  # the values of `Options` that `tune` tries

    @abstractmethod
    def input_specs(self) -> tuple[TensorSpec, ...]: ...

    @abstractmethod
    def output_spec(self) -> TensorSpec: ...

    def error(self, forecast: Tensor, batch: Batch) -> Tensor:
        """What early stopping and the INT8 gate watch."""
        return ((forecast - batch.target).abs() * batch.weight).sum() / torch.count_nonzero(batch.weight).clamp(min=1)

    def loss(self, forecast: Tensor, batch: Batch) -> Tensor:
        return self.error(forecast, batch)

    def loss_terms(self, batch: Batch) -> Tensor:
        """How many terms `loss` is the mean of. Processes that share a batch weigh their gradients by it."""
        return torch.count_nonzero(batch.weight)

    def graphs(self) -> dict[str, Graph]:
        """The graphs that the runtime loads. Override together with `run_graphs` to split or speed up `forward`."""
        return {"forecast": Graph(self, self.input_specs(), (self.output_spec(),))}

    def run_graphs(self, sessions: Mapping[str, Session], *inputs: Floats32) -> Floats32:
        """`forward` for a batch of one window, computed from `graphs` as the runtime would."""
        return sessions["forecast"].run(*inputs)[0].copy()
