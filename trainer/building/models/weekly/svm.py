"""Support vector regression with a Gaussian kernel, in a form that gradient descent can fit to pooled data."""

import math
from typing import Annotated

import msgspec
import torch
from torch import Tensor, nn

from .....edge.building.weekly import CONTEXT_HOURS, HORIZON_HOURS
from ....architecture import Batch
from .base import CONDITIONS, BuildingArchitecture, Units, Window, WindowLayout

WIDTH = CONTEXT_HOURS + 8 * CONDITIONS


class SvmOptions(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    kernel_features: Units = 1024
    gamma: Annotated[float, msgspec.Meta(gt=0)] = 0.005
    epsilon: Annotated[float, msgspec.Meta(ge=0)] = 0.1  # errors within this share of the usual change cost nothing


class Svm(BuildingArchitecture):
    """The kernel is a linear one plus a Gaussian, stood in for by random Fourier features (Rahimi and Recht)."""

    Options = SvmOptions
    search_space = {"kernel_features": (256, 1024), "gamma": (0.001, 0.005, 0.02), "epsilon": (0.0, 0.1, 0.3)}
    frequencies: Tensor
    phases: Tensor

    def __init__(self, options: SvmOptions, layout: WindowLayout) -> None:
        super().__init__()
        self.epsilon, count = options.epsilon, options.kernel_features
        self.register_buffer("frequencies", torch.randn(WIDTH, count) * math.sqrt(2 * options.gamma))
        self.register_buffer("phases", torch.rand(count) * 2 * math.pi)
        self.output = nn.Linear(WIDTH + count, 2 * HORIZON_HOURS)
        nn.init.zeros_(self.output.weight)

    def predict(self, window: Window) -> tuple[Tensor, Tensor]:
        past, ahead = window.steps(24)
        inputs = torch.cat([window.load, past[:, :, -CONDITIONS:].flatten(1), ahead.flatten(1)], 1)
        kernel = (inputs @ self.frequencies + self.phases).cos()
        features = torch.cat([inputs, kernel], 1) / 4  # so that a step of the shared learning rate is not too large
        load, half_width = self.output(features).reshape(-1, 2, HORIZON_HOURS).split(1, 1)
        return load, half_width

    def loss(self, forecast: Tensor, batch: Batch) -> Tensor:
        outside = (((forecast[:, 0] - batch.target) * batch.weight).abs() - self.epsilon).relu()
        return outside.sum() / torch.count_nonzero(batch.weight).clamp(min=1) + self.band_loss(forecast, batch)
