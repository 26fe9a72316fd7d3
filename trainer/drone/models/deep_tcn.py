"""DeepTCN: a TCN's pooled output is added to each step's covariates; nothing feeds back."""

import msgspec
from torch import Tensor, nn

from ....edge.drone.power.features import DroneLayout
from ...config import Count
from .base import DroneArchitecture
from .tcn import Tcn


class DeepTcnOptions(msgspec.Struct, frozen=True):
    channels: Count = 64
    blocks: Count = 3


class DeepTcn(DroneArchitecture):
    Options = DeepTcnOptions
    search_space = {"channels": (16, 32, 64), "blocks": (1, 2, 3)}

    def __init__(self, options: DeepTcnOptions, layout: DroneLayout) -> None:
        super().__init__(layout, options.channels)
        self.tcn = Tcn(layout, options.channels, options.blocks)
        self.decoder = _ResidualDecoder(layout.covariate_width, options.channels)

    def encode(self, history: Tensor) -> Tensor:
        pooled: Tensor = self.tcn(history).mean(1)
        return pooled


class _ResidualDecoder(nn.Module):
    """The paper's resnet-v and its output layer."""

    def __init__(self, covariate_width: int, channels: int) -> None:
        super().__init__()
        self.residual = nn.Sequential(nn.Linear(covariate_width, channels), nn.ReLU(), nn.Linear(channels, channels))
        self.head = nn.Linear(channels, 1)
        nn.init.normal_(self.head.weight, std=0.01)
        nn.init.zeros_(self.head.bias)

    def forward(self, context: Tensor, covariates: Tensor) -> Tensor:
        excess: Tensor = self.head((context[:, None] + self.residual(covariates)).relu())
        return excess[..., 0]
