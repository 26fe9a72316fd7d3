"""An LSTM whose last state attends to all the earlier ones."""

from torch import Tensor, nn

from .base import WindowLayout
from .lstm import Lstm, RecurrentOptions


class AttentionLstm(Lstm):
    def __init__(self, options: RecurrentOptions, layout: WindowLayout) -> None:
        super().__init__(options, layout)
        self.query = nn.Linear(options.units, options.units, bias=False)

    def summarise(self, past: Tensor) -> Tensor:
        states: Tensor = self.lstm(past)[0]  # [batch, steps, units]
        last = states[:, -1:]
        attention = (self.query(last) @ states.transpose(1, 2)).softmax(2)
        summary: Tensor = (last + attention @ states)[:, 0]
        return summary
