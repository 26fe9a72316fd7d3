"""Support vector regression with a Gaussian kernel, in a form that gradient descent can fit to pooled data."""

import math
from typing import Annotated

import msgspec
import torch
from torch import Tensor, nn

from ....edge.building.features import CONTEXT_HOURS, HORIZON_DAYS, HORIZON_HOURS, OUTPUT_ROWS, Layout
from ...architecture import Batch
from .base import BuildingArchitecture, Units
from .window import AHEAD_WIDTH, Window

WIDTH = CONTEXT_HOURS + HORIZON_DAYS * AHEAD_WIDTH


class SvmOptions(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    kernel_features: Units = 256
    gamma: Annotated[float, msgspec.Meta(gt=0)] = 0.001
    epsilon: Annotated[float, msgspec.Meta(ge=0)] = 0.1  # errors within this share of the usual change cost nothing


class Svm(BuildingArchitecture):
    """The kernel is a linear one plus a Gaussian, stood in for by random Fourier features (Rahimi and Recht)."""

    Options = SvmOptions
    search_space = {"kernel_features": (256, 1024), "gamma": (0.0003, 0.001, 0.005), "epsilon": (0.0, 0.1, 0.3)}
    frequencies: Tensor
    phases: Tensor

    def __init__(self, options: SvmOptions, layout: Layout) -> None:
        super().__init__()
        self.epsilon, count = options.epsilon, options.kernel_features
        self.register_buffer("frequencies", torch.randn(WIDTH, count) * math.sqrt(2 * options.gamma))
        self.register_buffer("phases", torch.rand(count) * 2 * math.pi)
        self.output = nn.Linear(WIDTH + count, HORIZON_HOURS + len(OUTPUT_ROWS) - 1)
        nn.init.zeros_(self.output.weight)

    def predict(self, window: Window) -> tuple[Tensor, Tensor]:
        inputs = torch.cat([window.load.flatten(1), window.ahead().flatten(1)], 1)
        kernel = (inputs @ self.frequencies + self.phases).cos()
        outputs = self.output(torch.cat([inputs, kernel], 1) / 8)  # so that the shared learning rate is not too large
        widths = nn.functional.softplus(outputs[:, None, HORIZON_HOURS:, None]) * window.noise[:, None]
        return outputs[:, :HORIZON_HOURS].reshape(-1, HORIZON_DAYS, 1, 24), widths.expand(-1, HORIZON_DAYS, -1, 24)

    def loss(self, forecast: Tensor, batch: Batch) -> Tensor:
        outside = (((forecast[:, 0] - batch.target) * batch.weight).abs() - self.epsilon).relu()
        return outside.sum() / torch.count_nonzero(batch.weight).clamp(min=1) + self.band_loss(forecast, batch)
