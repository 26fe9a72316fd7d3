"""The multi-encoder-decoder (Baier, Spieckermann and Tresp): each station's RNNs, joined by attention."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import torch
from torch import Tensor, nn

from ....edge.network.layout import Layout
from .base import NetworkArchitecture, View
from .links import Links
from .recurrent import Decoders, Encoders, RecurrentOptions, StationLinear

_SCORE_LIMIT = 4.0  # bounded scores need no running maximum, which ONNX opset 17 cannot take along edges


class StationAttention(nn.Module):
    """Each decoder's softmax over the encoders that it is linked to, silent ones left out."""

    def __init__(self, links: Links, width: int) -> None:
        super().__init__()
        self.links = links
        self.key = nn.Linear(width, width)
        self.query = nn.Parameter(torch.zeros(links.count, 1, width))
        self.preference = nn.Parameter(torch.zeros(links.count, 1, 1))

    def weights(self, encoded: Tensor, reporting: Tensor) -> Tensor:
        """[links, batch, 1]. They add up to 1 at each receiver, or to 0 if all its senders are silent."""
        match = (self.links.send(torch.tanh(self.key(encoded))) * self.query).mean(2, keepdim=True)
        odds = torch.exp(_SCORE_LIMIT * torch.tanh(self.preference + _SCORE_LIMIT * match)) * self.links.send(reporting)
        return odds / self.links.receive(odds).index_select(0, self.links.receiver).clamp(min=1e-3)

    def forward(self, encoded: Tensor, reporting: Tensor) -> Tensor:  # [stations, batch, width]
        return self.links.receive(self.links.send(encoded) * self.weights(encoded, reporting))


class MultiEncoderDecoder(NetworkArchitecture):
    Options = RecurrentOptions
    search_space: ClassVar[Mapping[str, Sequence[Any]]] = {"width": (16, 32, 48, 64), "dropout": (0.0, 0.2, 0.4)}

    def __init__(self, options: RecurrentOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        stations, width, step_outputs = self.stations, options.width, self.step_hours * self.targets
        self.read_context = StationLinear(stations, self.context_width, width)
        self.encoders = Encoders(stations, self.step_width, width)
        self.dropout = nn.Dropout(options.dropout)
        self.attention = StationAttention(self.spatial_links, width)
        self.join = StationLinear(stations, 3 * width, width)
        self.decoders = Decoders(stations, 2 * step_outputs, step_outputs, width, options.dropout)

    def correction(self, view: View) -> Tensor:
        context = self.read_context(view.context)  # [stations, batch, width]
        encoded = self.dropout(self.encoders(view.steps, context))
        state = torch.tanh(self.join(torch.cat([encoded, self.attention(encoded, view.reporting), context], 2)))
        steps: Tensor = self.decoders(state, self.guides(view), context)
        return steps.flatten(2)
