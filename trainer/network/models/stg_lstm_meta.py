"""STG-LSTM with metadata (Bell, Wang and Drabla): averaged BiLSTMs around graph convolutions."""

from torch import Tensor, nn

from ....edge.network.layout import Layout
from .base import NetworkOptions
from .graph_network import GraphNetwork


class AveragedBiLstm(nn.Module):
    """One BiLSTM for all stations, its two directions averaged, with a residual."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(width, width, batch_first=True, bidirectional=True)

    def forward(self, x: Tensor) -> Tensor:  # [stations, batch, steps, width]
        both: Tensor = self.lstm(x.flatten(0, 1))[0]
        onward, backward = both.chunk(2, 2)
        return x + ((onward + backward) / 2).reshape_as(x)


class StgLstmMeta(GraphNetwork):
    Options = NetworkOptions

    def __init__(self, options: NetworkOptions, layout: Layout) -> None:
        super().__init__(options, layout, AveragedBiLstm, steps_lost=0)
