"""TCN-LSTM: a TCN sets the state of an autoregressive LSTM decoder."""

import msgspec
import torch
from torch import Tensor, nn

from ....edge.drone.power.features import DroneLayout
from ...config import Count
from .base import DroneArchitecture
from .decoder import AutoregressiveDecoder, FrozenDecoder
from .tcn import KERNEL, Tcn, TcnStep


class TcnLstmOptions(msgspec.Struct, frozen=True):
    channels: Count = 32
    blocks: Count = 3
    hidden: Count = 32


class TcnLstm(DroneArchitecture):
    Options = TcnLstmOptions
    search_space = {"channels": (16, 32, 48), "blocks": (1, 2, 3), "hidden": (16, 32, 48)}

    decoder: AutoregressiveDecoder

    def __init__(self, options: TcnLstmOptions, layout: DroneLayout) -> None:
        super().__init__(layout, 2 * options.hidden + 1)
        self.tcn = Tcn(layout, options.channels, options.blocks)
        self.to_h = nn.Linear(options.channels, options.hidden)
        self.over_time = nn.Parameter(torch.full((1, self.tcn.length), 1 / self.tcn.length))
        self.to_c = nn.Linear(options.channels, options.hidden)
        self.decoder = AutoregressiveDecoder(layout.covariate_width, options.hidden)
        self.column_width = (len(self.tcn.dilations) + 1) * options.channels
        self.memory_length = max((KERNEL - 1) * self.tcn.dilations[-1], self.tcn.length - 1)

    def encode(self, history: Tensor) -> Tensor:
        features = self.tcn(history)  # [B, length, channels]
        return self.context(features[:, -1], (self.over_time @ features)[:, 0], history[:, -1])

    def context(self, last: Tensor, whole: Tensor, row: Tensor) -> Tensor:
        """Short-term memory h comes from the last step, long-term memory c from the whole sequence."""
        return torch.cat([self.to_h(last), self.to_c(whole), row[:, :1]], 1)

    def streaming_encoder(self) -> nn.Module:
        return _Stream(self)

    def inference_decoder(self) -> nn.Module:
        return FrozenDecoder(self.decoder)


class TcnLstmNoCovariates(TcnLstm):
    uses_covariates = False


class _Stream(nn.Module):
    """`encode` for one new row. A column holds every layer's value at one step, so nothing is computed twice."""

    taps: Tensor
    outputs: Tensor

    def __init__(self, model: TcnLstm) -> None:
        super().__init__()
        tcn = model.tcn
        self.tcn, self.channels = TcnStep(tcn), tcn.channels
        self.model = model
        # Where [step, layer] lies once the memory is viewed as rows of `channels`; step -1 is the newest.
        place = torch.arange(model.memory_length * (len(tcn.dilations) + 1)).view(model.memory_length, -1)
        taps = [place[-(KERNEL - 1) * dilation :: dilation, layer] for layer, dilation in enumerate(tcn.dilations)]
        self.register_buffer("taps", torch.cat(taps))
        self.register_buffer("outputs", place[1 - tcn.length :, -1].clone())

    def forward(self, row: Tensor, memory: Tensor) -> tuple[Tensor, Tensor]:
        past = memory.view(-1, self.channels)
        layers = self.tcn(row, past.index_select(0, self.taps).view(1, -1).split((KERNEL - 1) * self.channels, 1))
        whole = self.model.over_time @ torch.cat([past.index_select(0, self.outputs), layers[-1]])
        return torch.cat(layers, 1), self.model.context(layers[-1], whole, row)
