"""A two-layer LSTM whose last state stands for the week."""

import msgspec
from torch import Tensor, nn

from .base import BuildingArchitecture, Dropout, HoursPerStep, Units, Window, WindowLayout, past_width
from .blend import SummaryHead


class RecurrentOptions(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    units: Units = 60
    hours_per_step: HoursPerStep = 12
    dropout: Dropout = 0.1


class Lstm(BuildingArchitecture):
    Options = RecurrentOptions
    search_space = {"units": (32, 60, 96), "hours_per_step": (4, 6, 8, 12), "dropout": (0.0, 0.1, 0.2)}

    def __init__(self, options: RecurrentOptions, layout: WindowLayout, input_width: int | None = None) -> None:
        super().__init__()
        self.hours_per_step = options.hours_per_step
        self.lstm = nn.LSTM(input_width or past_width(self.hours_per_step), options.units, 2, batch_first=True)
        self.head = SummaryHead(options.units, options.dropout)

    def predict(self, window: Window) -> tuple[Tensor, Tensor]:
        past, ahead = window.steps(self.hours_per_step)
        return self.head.forward(window, self.summarise(past), ahead)

    def summarise(self, past: Tensor) -> Tensor:
        """[batch, steps, width] to [batch, units]"""
        states: Tensor = self.lstm(past)[0]
        return states[:, -1]
