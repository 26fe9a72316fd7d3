"""LSTM-LSTM: the plain sequence-to-sequence model."""

import msgspec
import torch
from torch import Tensor, nn

from ....edge.drone.power.features import DroneLayout
from ...config import Count
from .base import DroneArchitecture
from .decoder import AutoregressiveDecoder, FrozenDecoder


class LstmLstmOptions(msgspec.Struct, frozen=True):
    hidden: Count = 32


class LstmLstm(DroneArchitecture):
    Options = LstmLstmOptions
    search_space = {"hidden": (16, 32, 48, 64)}

    decoder: AutoregressiveDecoder

    def __init__(self, options: LstmLstmOptions, layout: DroneLayout) -> None:
        super().__init__(layout, 2 * options.hidden + 1)
        self.encoder = nn.LSTM(layout.history_width, options.hidden, batch_first=True)
        self.decoder = AutoregressiveDecoder(layout.covariate_width, options.hidden)

    def encode(self, history: Tensor) -> Tensor:
        _, (h, c) = self.encoder(history)
        return torch.cat([h[0], c[0], history[:, -1, :1]], 1)

    def inference_decoder(self) -> nn.Module:
        return FrozenDecoder(self.decoder)


class LstmLstmNoCovariates(LstmLstm):
    uses_covariates = False
