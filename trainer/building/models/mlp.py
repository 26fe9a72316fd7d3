"""A multilayer perceptron over all the past weeks at once."""

import msgspec
from torch import Tensor, nn

from ....edge.building.features import CONTEXT_DAYS, Layout
from .base import BuildingArchitecture, Dropout, Units
from .blend import SummaryHead
from .window import PAST_WIDTH, Window


class MlpOptions(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    units: Units = 64
    dropout: Dropout = 0.1
    head_units: Units = 96


class Mlp(BuildingArchitecture):
    Options = MlpOptions
    search_space = {"units": (32, 64, 128), "head_units": (64, 96, 128), "dropout": (0.0, 0.1, 0.2)}

    def __init__(self, options: MlpOptions, layout: Layout) -> None:
        super().__init__()
        width, units = CONTEXT_DAYS * PAST_WIDTH, options.units
        self.layers = nn.Sequential(nn.Linear(width, units), nn.ReLU(), nn.Linear(units, units), nn.ReLU())
        self.head = SummaryHead(units, options.head_units, options.dropout)

    def predict(self, window: Window) -> tuple[Tensor, Tensor]:
        return self.head.forward(window, self.layers(window.past().flatten(1)))
