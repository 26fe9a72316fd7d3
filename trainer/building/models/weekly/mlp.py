"""A multilayer perceptron over the whole week at once."""

import msgspec
import torch
from torch import Tensor, nn

from .....edge.building.weekly import CONTEXT_DAYS
from .base import CONDITIONS, BuildingArchitecture, Dropout, Units, Window, WindowLayout, past_width
from .blend import SummaryHead


class MlpOptions(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    units: Units = 240
    dropout: Dropout = 0.1


class Mlp(BuildingArchitecture):
    Options = MlpOptions
    search_space = {"units": (120, 240, 480), "dropout": (0.0, 0.1, 0.2)}

    def __init__(self, options: MlpOptions, layout: WindowLayout) -> None:
        super().__init__()
        units = options.units
        width = CONTEXT_DAYS * past_width(24) + CONDITIONS
        self.layers = nn.Sequential(nn.Linear(width, units), nn.ReLU(), nn.Linear(units, units), nn.ReLU())
        self.head = SummaryHead(units, options.dropout)

    def predict(self, window: Window) -> tuple[Tensor, Tensor]:
        past, ahead = window.steps(24)
        summary = self.layers(torch.cat([past.flatten(1), ahead.flatten(1)], 1))
        return self.head.forward(window, summary, ahead)
