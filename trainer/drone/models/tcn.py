"""Residual dilated causal convolutions, over a window or one new step at a time."""

from collections.abc import Iterator

import torch
from torch import Tensor, nn
from torch.nn.functional import relu

from ....edge.drone.features import DroneLayout
from ....edge.errors import EdgecastError

KERNEL = 3


class Tcn(nn.Module):
    """The convolutions are unpadded, so an output depends on its own past alone and never on where the window starts.

    That is what makes `step` equal to `forward`. There is no batch norm: the inputs are scaled already.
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
        for first, second, dilation in self._blocks():
            y = second(_taps(relu(first(_taps(x, dilation))), dilation))
            x = relu(x[:, 2 * (KERNEL - 1) * dilation :] + y)
        return x

    def step(self, row: Tensor, past_taps: tuple[Tensor, ...]) -> list[Tensor]:
        """The newest input of each convolution and then the output, given each convolution's older taps."""
        layers = [self.embed(row)]
        for block, (first, second, _) in enumerate(self._blocks()):
            x = layers[-1]
            y = relu(first(torch.cat([past_taps[2 * block], x], 1)))
            layers += [y, relu(x + second(torch.cat([past_taps[2 * block + 1], y], 1)))]
        return layers

    def _blocks(self) -> Iterator[tuple[nn.Module, nn.Module, int]]:
        for index in range(0, len(self.dilations), 2):
            yield self.convolutions[index], self.convolutions[index + 1], self.dilations[index]


def _taps(x: Tensor, dilation: int) -> Tensor:
    reach = (KERNEL - 1) * dilation
    return torch.cat([x[:, start : start - reach or None] for start in range(0, reach + 1, dilation)], 2)
