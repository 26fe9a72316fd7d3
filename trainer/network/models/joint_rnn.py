"""The multi-encoder-decoder paper's baseline: one plain RNN encoder and decoder for all stations together."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar

import torch
from msgspec import Meta
from torch import Tensor, nn

from ....edge.network.layout import Layout
from .base import NetworkArchitecture, View
from .recurrent import Decoders, Encoders, PlainOptions


class JointOptions(PlainOptions, frozen=True):
    width: Annotated[int, Meta(ge=2, le=1024)] = 64


class JointRnn(NetworkArchitecture):
    Options = JointOptions
    search_space: ClassVar[Mapping[str, Sequence[Any]]] = {"width": (32, 64, 128), "dropout": (0.0, 0.2, 0.4)}

    def __init__(self, options: JointOptions, layout: Layout) -> None:
        super().__init__(options, layout)
        step_outputs = self.stations * self.step_hours * self.targets
        self.read_context = nn.Linear(self.stations * self.context_width, options.width)
        self.encoder = Encoders(1, self.stations * self.step_width, options.width)
        self.decoder = Decoders(1, 2 * step_outputs, step_outputs, options.width, options.dropout)

    def correction(self, view: View) -> Tensor:
        context = self.read_context(_side_by_side(view.context))  # [1, batch, width]
        state = self.encoder(_side_by_side(view.steps), context)
        steps: Tensor = self.decoder(state, _side_by_side(self.guides(view)), context)[0]  # [batch, steps, outputs]
        by_station: Tensor = steps.unflatten(2, (self.stations, self.step_hours * self.targets))
        return by_station.permute(2, 0, 1, 3).flatten(2)


def _side_by_side(values: Tensor) -> Tensor:
    """[stations, ..., width] to [1, ..., stations × width]"""
    return torch.movedim(values, 0, values.dim() - 2).flatten(values.dim() - 2)[None]
