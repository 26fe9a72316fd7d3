"""What the drone architectures share: an encoder and a decoder that correct the power curve's forecast."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import torch
from torch import Tensor, nn

from ....edge.arrays import Floats32
from ....edge.buffer import RollingBuffer
from ....edge.drone.power.features import SHORT_STEPS, DroneLayout
from ....edge.model import Session, TensorSpec
from ...architecture import Architecture, Batch, Graph

RELATIVE = "relative to the vehicle's own power curve"


class DroneArchitecture(Architecture):
    """Shapes: B batch, T context steps, F history columns, H horizon, C covariates."""

    Layout = DroneLayout
    uses_covariates: ClassVar[bool] = True

    decoder: nn.Module  # (context, covariates [B, H, C]) -> excess over the expected power [B, H]

    def __init__(self, layout: DroneLayout, context_width: int) -> None:
        super().__init__()
        self.layout, self.context_width, self.column_width = layout, context_width, layout.history_width
        self.memory_length = layout.context_length

    @abstractmethod
    def encode(self, history: Tensor) -> Tensor:
        """[B, T, F] -> [B, context_width]"""

    def streaming_encoder(self) -> nn.Module:
        """(row [1, F], memory [memory_length, column_width]) -> (column, context). The memory is the past columns."""
        return _WindowEncoder(self)

    def inference_decoder(self) -> nn.Module:
        return self.decoder

    def forward(self, history: Tensor, covariates: Tensor, expected_w: Tensor) -> Tensor:
        return _power_w(self.decoder, self.uses_covariates, self.encode(history), covariates, expected_w)

    def error(self, forecast: Tensor, batch: Batch) -> Tensor:
        """The relative error of power in the next seconds, plus that of the energy after them."""
        miss = (forecast - batch.target) * batch.weight
        known = (batch.weight > 0).float()
        power = miss[:, :SHORT_STEPS].abs().sum(1) / known[:, :SHORT_STEPS].sum(1).clamp(min=1)
        later_w = (batch.target * known)[:, SHORT_STEPS:].sum(1)
        later_miss_w = ((forecast - batch.target) * known)[:, SHORT_STEPS:].sum(1)
        energy = later_miss_w.abs() / (later_w + SHORT_STEPS * batch.target[:, 0]).clamp(min=1)
        return (power + energy).mean()

    def loss(self, forecast: Tensor, batch: Batch) -> Tensor:
        # Squared misses teach the shape of a route; their optimum is the mean, which energy needs.
        shape = ((forecast - batch.target) / batch.inputs[2]).square() * (batch.weight > 0)
        return self.error(forecast, batch) + 4 * shape[:, SHORT_STEPS:].sum() / shape.numel()

    def loss_terms(self, batch: Batch) -> Tensor:
        return batch.target.new_tensor(len(batch.target))

    def input_specs(self) -> tuple[TensorSpec, ...]:
        return (
            TensorSpec("history", (1, self.layout.context_length, self.layout.history_width), RELATIVE),
            TensorSpec("covariates", (1, "horizon", self.layout.covariate_width), "power curve terms"),
            TensorSpec("expected_w", (1, "horizon"), "W"),
        )

    def output_spec(self) -> TensorSpec:
        return TensorSpec("power_w", (1, "horizon"), "W")

    def graphs(self) -> dict[str, Graph]:
        encoder, width = self.streaming_encoder(), self.column_width
        row = TensorSpec("row", (1, self.layout.history_width), RELATIVE)
        memory = TensorSpec("memory", (self.memory_length, width), "past columns")
        column, context = TensorSpec("column", (1, width), ""), TensorSpec("context", (1, self.context_width), "")
        decoder = _PowerDecoder(self.inference_decoder(), self.uses_covariates)
        return {
            "encode": Graph(encoder, (row, memory), (column, context)),
            "decode": Graph(decoder, (context, *self.input_specs()[1:]), (self.output_spec(),)),
        }

    def run_graphs(self, sessions: Mapping[str, Session], *inputs: Floats32) -> Floats32:
        history, *future = inputs
        memory = RollingBuffer(self.memory_length, self.column_width)
        for row in history[0]:
            column, context = sessions["encode"].run(row[None], memory.window())
            memory.push(column)
        return sessions["decode"].run(context, *future)[0].copy()


def _power_w(
    decoder: nn.Module, uses_covariates: bool, context: Tensor, covariates: Tensor, expected_w: Tensor
) -> Tensor:
    excess: Tensor = decoder(context, covariates if uses_covariates else covariates * 0)
    return expected_w * (1 + excess)


class _PowerDecoder(nn.Module):
    def __init__(self, decoder: nn.Module, uses_covariates: bool) -> None:
        super().__init__()
        self.decoder, self.uses_covariates = decoder, uses_covariates

    def forward(self, context: Tensor, covariates: Tensor, expected_w: Tensor) -> Tensor:
        return _power_w(self.decoder, self.uses_covariates, context, covariates, expected_w)


class _WindowEncoder(nn.Module):
    """For encoders that cannot stream: remember the rows, and encode the whole window again."""

    def __init__(self, architecture: DroneArchitecture) -> None:
        super().__init__()
        self.architecture = architecture

    def forward(self, row: Tensor, memory: Tensor) -> tuple[Tensor, Tensor]:
        window = torch.cat([memory[1:], row])
        return window[-1:], self.architecture.encode(window[None])
