"""Convolutions over neighbouring days, then an LSTM."""

from torch import Tensor, nn

from ....edge.building.features import Layout
from .lstm import Lstm, RecurrentOptions
from .window import PAST_WIDTH


class CnnLstm(Lstm):
    def __init__(self, options: RecurrentOptions, layout: Layout) -> None:
        super().__init__(options, layout, input_width=options.units)
        units = options.units
        self.convolutions = nn.Sequential(
            nn.Conv1d(PAST_WIDTH, units, 3, padding=1), nn.ReLU(), nn.Conv1d(units, units, 3, padding=1), nn.ReLU()
        )

    def summarise(self, past: Tensor) -> Tensor:
        return super().summarise(self.convolutions(past.transpose(1, 2)).transpose(1, 2))
