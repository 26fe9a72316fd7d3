"""Many small RNNs, run as one batch of matrix products."""

from typing import Annotated, Literal

import torch
from msgspec import Meta
from torch import Tensor, nn

from .base import NetworkOptions

_OWN_PACE = 0.05  # one station has little data, so its own weights move more slowly than the shared ones


class RecurrentOptions(NetworkOptions, frozen=True):
    dropout: Annotated[float, Meta(ge=0, lt=1)] = 0.2
    loss: Literal["mae", "mse"] = "mse"


class PlainOptions(RecurrentOptions, frozen=True):
    """For the baselines, which learn the whole forecast and use no edges."""

    spatial: bool = False
    linear_path: Literal["neighbours", "own", "none"] = "none"


class StationLinear(nn.Module):
    """A linear layer for each station, held as weights that all share plus the station's own difference."""

    def __init__(self, stations: int, inputs: int, outputs: int) -> None:
        super().__init__()
        self.shared = nn.Linear(inputs, outputs)
        self.own_weight = nn.Parameter(torch.zeros(stations, inputs, outputs))
        self.own_bias = nn.Parameter(torch.zeros(stations, 1, outputs))

    def weights(self) -> tuple[Tensor, Tensor]:
        return self.shared.weight.T + _OWN_PACE * self.own_weight, self.shared.bias + _OWN_PACE * self.own_bias

    def forward(self, x: Tensor) -> Tensor:  # [stations, rows, inputs]
        weight, bias = self.weights()
        return x @ weight + bias


class Encoders(nn.Module):
    """An RNN for each station, which sums up its history in its last state."""

    def __init__(self, stations: int, step_width: int, width: int) -> None:
        super().__init__()
        self.read = StationLinear(stations, step_width, width)
        self.recur = StationLinear(stations, width, width)

    def forward(self, steps: Tensor, context: Tensor) -> Tensor:
        """[stations, batch, steps, step_width] and [stations, batch, width] to [stations, batch, width]"""
        weight, bias = self.recur.weights()
        read = self.read(steps.flatten(1, 2)).unflatten(1, (-1, int(steps.shape[2])))
        first, *later = (read + (context + bias)[:, :, None]).unbind(2)
        state = torch.tanh(first)
        for step in later:
            state = torch.tanh(step + state @ weight)
        return state


class Decoders(nn.Module):
    """An RNN for each station, which is fed its own last output."""

    def __init__(self, stations: int, guide_width: int, output_width: int, width: int, dropout: float) -> None:
        super().__init__()
        self.recur = StationLinear(stations, width + output_width + guide_width, width)
        self.dropout = nn.Dropout(dropout)
        self.output = StationLinear(stations, width, output_width)
        nn.init.zeros_(self.output.shared.weight)  # training starts from the linear path's forecast
        nn.init.zeros_(self.output.shared.bias)
        self.output_width = output_width

    def forward(self, state: Tensor, guides: Tensor, context: Tensor) -> Tensor:
        """`guides` is [stations, batch, steps, guide_width]; the result is [stations, batch, steps, output_width]."""
        (weight, bias), (output_weight, output_bias) = self.recur.weights(), self.output.weights()
        outputs = [torch.zeros_like(guides[:, :, 0, : self.output_width])]
        for guide in guides.unbind(2):
            state = state + torch.tanh(torch.cat([state, outputs[-1], guide], 2) @ weight + bias + context)
            outputs.append(self.dropout(state) @ output_weight + output_bias)
        return torch.stack(outputs[1:], 2)
