"""The grid paper's network: two blocks of time, graph, time, then a layer over all steps and a dense head."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import torch
from torch import Tensor, nn

from ....edge.network.layout import Layout
from .base import NetworkArchitecture, NetworkOptions, View
from .links import Links

_GAIN_PACE = 5.0  # a link's gain has far to go from 1, and Adam moves every parameter at one pace


class GraphConvolution(nn.Module):
    """relu(Â·x·W) on the normalised adjacency Â, with a residual.

    Each link has a learned gain as well: weather crosses a grid one way, so not all neighbours tell as much.
    """

    adjacency: Tensor

    def __init__(self, links: Links, width: int) -> None:
        super().__init__()
        self.links, self.width = links, width
        self.register_buffer("adjacency", links.normalised_weights()[:, None, None], persistent=False)
        self.gain = nn.Parameter(torch.zeros(links.count, 1, width))
        self.mix = nn.Linear(2 * width, width)

    def forward(self, x: Tensor) -> Tensor:  # [stations, batch, steps, width]
        messages = self.links.send(x.flatten(1, 2)) * (self.adjacency * (1 + _GAIN_PACE * self.gain))
        received = self.links.receive(messages).view_as(x)
        return x + torch.relu(self.mix(torch.cat([x, received], 3)))


class GraphNetwork(NetworkArchitecture):
    """`temporal(width)` makes a layer along time, which uses up `steps_lost` steps."""

    search_space: ClassVar[Mapping[str, Sequence[Any]]] = {"width": (16, 24, 32, 48), "dropout": (0.0, 0.1, 0.2)}

    def __init__(
        self, options: NetworkOptions, layout: Layout, temporal: Callable[[int], nn.Module], steps_lost: int
    ) -> None:
        super().__init__(options, layout)
        width, hidden = options.width, 4 * options.width
        self.station = nn.Parameter(0.1 * torch.randn(self.stations, 1, width))
        self.read_context = nn.Linear(self.context_width, width)
        self.read_step = nn.Linear(self.step_width, width)
        self.blocks = nn.Sequential(
            *(
                nn.Sequential(temporal(width), GraphConvolution(self.spatial_links, width), temporal(width))
                for _ in range(2)
            )
        )
        steps_left = self.step_count - 4 * steps_lost
        self.summarise = nn.Linear((steps_left + 1) * width + self.usual_width + self.output_width, hidden)
        self.head = nn.Sequential(nn.ReLU(), nn.Linear(hidden, hidden), nn.ReLU(), nn.Dropout(options.dropout))
        self.output = nn.Linear(hidden, self.output_width)
        nn.init.zeros_(self.output.weight)  # training starts from the linear path's forecast
        nn.init.zeros_(self.output.bias)

    def correction(self, view: View) -> Tensor:
        context = self.station + self.read_context(view.context)  # [stations, batch, width]
        steps = self.blocks(self.read_step(view.steps) + context[:, :, None])  # [stations, batch, steps, width]
        summary = self.summarise(torch.cat([steps.flatten(2), context, view.usual, view.prior], 2))
        correction: Tensor = self.output(self.head(summary))
        return correction
