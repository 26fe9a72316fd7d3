"""Convolutions over neighbouring steps, then an LSTM."""

from torch import Tensor, nn

from .base import WindowLayout, past_width
from .lstm import Lstm, RecurrentOptions


class CnnLstm(Lstm):
    def __init__(self, options: RecurrentOptions, layout: WindowLayout) -> None:
        super().__init__(options, layout, input_width=options.units)
        width, units = past_width(options.hours_per_step), options.units
        self.convolutions = nn.Sequential(
            nn.Conv1d(width, units, 3, padding=1), nn.ReLU(), nn.Conv1d(units, units, 3, padding=1), nn.ReLU()
        )

    def summarise(self, past: Tensor) -> Tensor:
        return super().summarise(self.convolutions(past.transpose(1, 2)).transpose(1, 2))
