"""STGCN with metadata (Bell, Wang and Drabla): gated temporal convolutions around graph convolutions."""

import torch
from torch import Tensor, nn

from ....edge.network.layout import Layout
from .base import NetworkOptions
from .graph_network import GraphNetwork


class GatedConvolution(nn.Module):
    """P ⊙ sigmoid(Q) over two steps, unpadded, with a residual. As a matrix product it needs no transposes."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.kernel = nn.Linear(2 * width, 2 * width)

    def forward(self, x: Tensor) -> Tensor:  # [stations, batch, steps, width], to one step fewer
        earlier, later = x[:, :, :-1], x[:, :, 1:]
        return later + nn.functional.glu(self.kernel(torch.cat([earlier, later], 3)), 3)


class StgcnMeta(GraphNetwork):
    Options = NetworkOptions

    def __init__(self, options: NetworkOptions, layout: Layout) -> None:
        super().__init__(options, layout, GatedConvolution, steps_lost=1)
