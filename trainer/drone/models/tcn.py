"""Residual dilated causal convolutions, over a window or one new step at a time."""

from collections.abc import Iterator
from typing import cast

import torch
from torch import Tensor, nn
from torch.nn.functional import relu

from ....edge.drone.power.features import DroneLayout
from ....edge.errors import EdgecastError

KERNEL = 3


class Tcn(nn.Module):
    """The convolutions are unpadded, so an output depends on its own past alone and never on where the window starts.

    That is what makes `TcnStep` equal to `forward`. There is no batch norm: the inputs are scaled already.
    """

    def __init__(self, layout: DroneLayout, channels: int, blocks: int) -> None:
        super().__init__()
        self.channels = channels
        self.dilations = [2**block for block in range(blocks) for _ in range(2)]
        self.length = layout.context_length - (KERNEL - 1) * sum(self.dilations)  # of the output
        if self.length < 2:
            raise EdgecastError(f"{blocks} blocks look further back than context_length, {layout.context_length}")
        self.embed = nn.Linear(layout.history_width, channels)
        # A convolution is a linear layer over its taps, oldest first; at this size that is the faster kernel too.
        self.convolutions = nn.ModuleList(nn.Linear(KERNEL * channels, channels) for _ in self.dilations)

    def forward(self, history: Tensor) -> Tensor:
        """[B, T, F] -> [B, length, channels]"""
        x: Tensor = self.embed(history)
        for first, second, dilation in self.blocks():
            y = second(_taps(relu(first(_taps(x, dilation))), dilation))
            x = relu(x[:, 2 * (KERNEL - 1) * dilation :] + y)
        return x

    def blocks(self) -> Iterator[tuple[nn.Linear, nn.Linear, int]]:
        for index in range(0, len(self.dilations), 2):
            first, second = (cast(nn.Linear, layer) for layer in self.convolutions[index : index + 2])
            yield first, second, self.dilations[index]


class TcnStep(nn.Module):
    """A trained TCN for one new step. Each convolution is one product, which takes its residual and ReLU with it."""

    def __init__(self, tcn: Tcn) -> None:
        super().__init__()
        self.embed = tcn.embed
        self.blocks = nn.ModuleList(_BlockStep(first, second) for first, second, _ in tcn.blocks())

    def forward(self, row: Tensor, past_taps: tuple[Tensor, ...]) -> list[Tensor]:
        """The newest input of each convolution and then the output, given each convolution's older taps."""
        layers = [self.embed(row)]
        for block, first_taps, second_taps in zip(self.blocks, past_taps[::2], past_taps[1::2], strict=True):
            layers += block(layers[-1], first_taps, second_taps)
        return layers


class _BlockStep(nn.Module):
    def __init__(self, first: nn.Linear, second: nn.Linear) -> None:
        super().__init__()
        self.first = first
        # The bias becomes the weight of a constant input, which leaves the product's own addend for the residual.
        self.second = nn.Parameter(torch.cat([second.weight.T, second.bias[None]]).detach())

    def forward(self, x: Tensor, first_taps: Tensor, second_taps: Tensor) -> tuple[Tensor, Tensor]:
        y = relu(self.first(torch.cat([first_taps, x], 1)))
        return y, relu(torch.addmm(x, torch.cat([second_taps, y, torch.ones(1, 1)], 1), self.second))


def _taps(x: Tensor, dilation: int) -> Tensor:
    reach = (KERNEL - 1) * dilation
    return torch.cat([x[:, start : start - reach or None] for start in range(0, reach + 1, dilation)], 2)
