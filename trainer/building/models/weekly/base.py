"""What the building architectures share: their inputs, scaling and loss."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Literal

import msgspec
import torch
from torch import Tensor

from .....edge.building.calendar import CALENDAR_FEATURES
from .....edge.building.weekly import CONTEXT_HOURS, HORIZON_HOURS, INPUT_SPECS, OUTPUT_SPEC, WEATHER_VARIABLES
from .....edge.model import TensorSpec
from ....architecture import Architecture, Batch

Units = Annotated[int, msgspec.Meta(ge=1, le=1024)]
Dropout = Annotated[float, msgspec.Meta(ge=0, lt=1)]
HoursPerStep = Literal[1, 2, 3, 4, 6, 8, 12]

BAND_COVERAGE = 0.9
BAND_LOSS_WEIGHT = 0.5
TEMPERATURE, WIND_DIRECTION = map(WEATHER_VARIABLES.index, ("temperature_c", "wind_direction_deg"))
# What counts as a large departure from the week's mean. A direction has no mean: it enters as a sine and a cosine.
WEATHER_SPREADS = {
    "temperature_c": 5.0,
    "dew_point_c": 5.0,
    "pressure_hpa": 15.0,
    "wind_speed_m_s": 5.0,
    "wind_direction_deg": math.inf,
    "visibility_km": 15.0,
}
MILD_C, CLIMATE_SPREAD_C = 15.0, 15.0
WEATHER_FEATURES = 2 * len(WEATHER_VARIABLES) + 3
CONDITIONS = WEATHER_FEATURES + len(CALENDAR_FEATURES)


class WindowLayout(msgspec.Struct, frozen=True):
    context_hours: int = CONTEXT_HOURS
    horizon_hours: int = HORIZON_HOURS


@dataclass(frozen=True)
class Window:
    """A window free of units, so that one model serves a kiosk and a campus."""

    load: Tensor  # [batch, 168], less its mean and over its spread
    known: Tensor  # [batch, 168]
    weather: Tensor  # [batch, WEATHER_FEATURES, 192]; the departures from the week's mean come first
    calendar: Tensor  # [batch, 192, CALENDAR_FEATURES]

    def steps(self, hours_per_step: int) -> tuple[Tensor, Tensor]:
        """The past, [batch, steps, past_width], and the conditions of the day ahead, [batch, steps, CONDITIONS]."""
        past_steps, steps = CONTEXT_HOURS // hours_per_step, (CONTEXT_HOURS + HORIZON_HOURS) // hours_per_step
        weather = self.weather.reshape(-1, WEATHER_FEATURES, steps, hours_per_step).mean(3).transpose(1, 2)
        calendar = self.calendar.reshape(-1, steps, hours_per_step, len(CALENDAR_FEATURES)).mean(2)
        before, ahead = torch.cat([weather, calendar], 2).split([past_steps, steps - past_steps], 1)
        readings = (hourly.reshape(-1, past_steps, hours_per_step) for hourly in (self.load, self.known))
        return torch.cat([*readings, before], 2), ahead


def past_width(hours_per_step: int) -> int:
    return 2 * hours_per_step + CONDITIONS


class BuildingArchitecture(Architecture):
    Layout = WindowLayout
    weather_gain: Tensor

    def __init__(self) -> None:
        super().__init__()
        gain = torch.tensor([[1 / WEATHER_SPREADS[name]] for name in WEATHER_VARIABLES])
        self.register_buffer("weather_gain", gain, persistent=False)

    @abstractmethod
    def predict(self, window: Window) -> tuple[Tensor, Tensor]:
        """The scaled load, and half its band's width before a softplus. Both are [batch, 1, 24]."""

    def input_specs(self) -> tuple[TensorSpec, ...]:
        return INPUT_SPECS

    def output_spec(self) -> TensorSpec:
        return OUTPUT_SPEC

    def forward(self, *inputs: Tensor) -> Tensor:
        window, mean, spread = self.scale(*inputs)
        load, half_width = self.predict(window)
        return torch.cat([load * spread + mean, torch.nn.functional.softplus(half_width) * spread], 1)

    def scale(self, *inputs: Tensor) -> tuple[Window, Tensor, Tensor]:
        """The window, with the mean and spread of its load, [batch, 1, 1]."""
        load, known, weather, weather_known, calendar = inputs
        mean = load.mean(1, keepdim=True)
        centred = load - mean
        spread = centred.abs().mean(1, keepdim=True) + 0.02 * mean.abs() + 1e-9  # a flat week must not divide by 0
        window = Window(centred / spread, known, self._scale_weather(weather, weather_known), calendar)
        return window, mean[:, None], spread[:, None]

    def _scale_weather(self, weather: Tensor, known: Tensor) -> Tensor:
        usual = weather.mean(2, keepdim=True) / (known.mean(2, keepdim=True) + 1e-9)
        departure = ((weather - usual) * self.weather_gain * known).clamp(-4, 4)
        temperature, direction = slice(TEMPERATURE, TEMPERATURE + 1), slice(WIND_DIRECTION, WIND_DIRECTION + 1)
        warmth = (weather[:, temperature] - MILD_C * known[:, temperature]) / CLIMATE_SPREAD_C
        angle = weather[:, direction] * (math.pi / 180)
        return torch.cat([departure, known, warmth, angle.sin(), angle.cos() * known[:, direction]], 1)

    def error(self, forecast: Tensor, batch: Batch) -> Tensor:
        """The mean of each day's RMSE. Weights make it a fraction of the building's usual week-to-week change."""
        hours = torch.count_nonzero(batch.weight, dim=1)
        squared = ((forecast[:, 0] - batch.target) * batch.weight).square().sum(1) / hours.clamp(min=1)
        return ((squared + 1e-8).sqrt() * hours).sum() / hours.sum().clamp(min=1)

    def loss(self, forecast: Tensor, batch: Batch) -> Tensor:
        return self.error(forecast, batch) + self.band_loss(forecast, batch)

    def band_loss(self, forecast: Tensor, batch: Batch) -> Tensor:
        """The pinball loss that makes the half-width a quantile of the absolute error."""
        outside = ((forecast[:, 0].detach() - batch.target).abs() - forecast[:, 1]) * batch.weight
        pinball = torch.maximum(BAND_COVERAGE * outside, (BAND_COVERAGE - 1) * outside)
        return BAND_LOSS_WEIGHT * pinball.sum() / torch.count_nonzero(batch.weight).clamp(min=1)
