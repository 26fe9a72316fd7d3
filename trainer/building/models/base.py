"""What the building architectures share: their inputs, outputs and loss."""

from abc import abstractmethod
from typing import Annotated, Literal

import msgspec
import torch
from torch import Tensor

from ....edge.building.band import COVERAGE
from ....edge.building.features import CONTEXT_DAYS, HORIZON_DAYS, HORIZON_HOURS, INPUT_SPECS, OUTPUT_SPEC, Layout
from ....edge.model import TensorSpec
from ...architecture import Architecture, Batch
from .window import Window

Units = Annotated[int, msgspec.Meta(ge=1, le=1024)]
Dropout = Annotated[float, msgspec.Meta(ge=0, lt=1)]
HoursPerStep = Literal[1, 2, 3, 4, 6, 8, 12, 24]  # a config may still say it; a step is a day whatever it says

SIDES = torch.tensor([[-1.0], [1.0]]).repeat(3, 1)  # of the bounds: low and high, for the hour, the total and the peak
QUANTILES = 0.5 + SIDES * COVERAGE / 2
BOUND_WEIGHTS = torch.tensor([[0.5], [0.5], [0.25], [0.25], [0.25], [0.25]])
DAY_WEIGHTS = torch.tensor([1.5, 0.5])
USUAL_SQUARED_ERROR = 0.5  # a day's loss is quadratic below about this, so the mean is forecast, and linear above


class BuildingArchitecture(Architecture):
    Layout = Layout

    @abstractmethod
    def predict(self, window: Window) -> tuple[Tensor, Tensor]:
        """The scaled load, [batch, 2, 1, 24], and its distance from each of the six bounds, [batch, 2, 6, 24]."""

    def input_specs(self) -> tuple[TensorSpec, ...]:
        return INPUT_SPECS

    def output_spec(self) -> TensorSpec:
        return OUTPUT_SPEC

    def forward(self, *inputs: Tensor) -> Tensor:
        window = Window.of(*inputs)
        load, widths = self.predict(window)
        load = load + window.weather_load[:, CONTEXT_DAYS:, None]
        rows = torch.cat([load, load.detach() + SIDES.to(load.device) * widths], 2)
        return rows.transpose(1, 2).reshape(-1, 1 + len(SIDES), HORIZON_HOURS) * window.scale_kwh + window.centre_kwh

    def error(self, forecast: Tensor, batch: Batch) -> Tensor:
        """The mean of each day's RMSE. Weights make it a fraction of the window's week-to-week change."""
        return _mean_rmse(forecast, batch, 1e-8)

    def loss(self, forecast: Tensor, batch: Batch) -> Tensor:
        return _mean_rmse(forecast, batch, USUAL_SQUARED_ERROR) + self.band_loss(forecast, batch)

    def band_loss(self, forecast: Tensor, batch: Batch) -> Tensor:
        """The pinball loss of each hour's bounds, and of the bounds of the total and the peak up to that hour."""
        device, known = forecast.device, batch.weight[:, None] > 0
        target, weight = batch.target[:, None], batch.weight[:, None]
        hourly, total, peak = forecast[:, 1:].split(2, 1)

        def highest_so_far(kwh: Tensor) -> Tensor:
            return kwh.masked_fill(~known, -1e30).cummax(2).values.masked_fill(~known, 0)

        total_excess = ((target - total) * known).cumsum(2) / known.cumsum(2).clamp(min=1)
        excess = torch.cat([target - hourly, total_excess, highest_so_far(target) - highest_so_far(peak)], 1) * weight
        pinball = QUANTILES.to(device) * excess + (-excess).relu()
        return (pinball * BOUND_WEIGHTS.to(device)).sum() / torch.count_nonzero(known).clamp(min=1)


def _mean_rmse(forecast: Tensor, batch: Batch, floor: float) -> Tensor:
    hours = torch.count_nonzero(batch.weight.reshape(-1, HORIZON_DAYS, 24), dim=2)
    squared = ((forecast[:, 0] - batch.target) * batch.weight).square().reshape(-1, HORIZON_DAYS, 24).sum(2)
    rmse = (squared / hours.clamp(min=1) + floor).sqrt()
    return (rmse * hours * DAY_WEIGHTS.to(forecast.device)).sum() / hours.sum().clamp(min=1)
