"""An LSTM whose last state stands for the past weeks."""

import msgspec
from torch import Tensor, nn

from ....edge.building.features import Layout
from .base import BuildingArchitecture, Dropout, HoursPerStep, Units
from .blend import SummaryHead
from .window import PAST_WIDTH, Window


class RecurrentOptions(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    units: Units = 64
    hours_per_step: HoursPerStep = 24
    dropout: Dropout = 0.1
    head_units: Units = 96


class Lstm(BuildingArchitecture):
    Options = RecurrentOptions
    search_space = {"units": (32, 64, 96), "head_units": (64, 96, 128), "dropout": (0.0, 0.1, 0.2)}

    def __init__(self, options: RecurrentOptions, layout: Layout, input_width: int = PAST_WIDTH) -> None:
        super().__init__()
        self.lstm = nn.LSTM(input_width, options.units, batch_first=True)
        self.head = SummaryHead(options.units, options.head_units, options.dropout)

    def predict(self, window: Window) -> tuple[Tensor, Tensor]:
        return self.head.forward(window, self.summarise(window.past()))

    def summarise(self, past: Tensor) -> Tensor:
        """[batch, days, width] to [batch, units]"""
        states: Tensor = self.lstm(past)[0]
        return states[:, -1]
