"""A model's inputs, freed of their units, so that one model serves a flat and a factory."""

from dataclasses import dataclass

import torch
from torch import Tensor

from ....edge.building.features import CONTEXT_DAYS, DAY_FEATURES, HORIZON_DAYS

PAST_WIDTH = 2 * 24 + len(DAY_FEATURES) + 5
AHEAD_WIDTH = len(DAY_FEATURES) + 5
MEMORY_DAYS = 10.0  # of the weights under which a load's centre, spread and noise are taken
AGE_DAYS = torch.arange(CONTEXT_DAYS - 1, -1, -1.0)
RECENCY = torch.exp(-AGE_DAYS / MEMORY_DAYS)[:, None]


def squash(values: Tensor) -> Tensor:
    """Nearly the identity for small values, and within 3 for any, so that one INT8 scale serves a layer's inputs."""
    return values / (1 + values.abs() / 3)


def days_earlier(values: Tensor, days: int) -> Tensor:
    """[batch, days, ...] with each day's place taken by the day `days` before it; zeros where there is none."""
    return torch.cat([torch.zeros_like(values[:, :days]), values[:, :-days]], 1)


@dataclass(frozen=True)
class Window:
    """A day is 24 hours counted from the origin. Loads are in units of `scale_kwh`, and 0 where unknown."""

    centre_kwh: Tensor  # [batch, 1, 1]
    scale_kwh: Tensor  # [batch, 1, 1]
    spread: Tensor  # [batch, 1, 1]; near 1, and 0 for a flat load
    noise: Tensor  # [batch, 1, 1], the usual change from one week to the next
    load: Tensor  # [batch, 42, 24], less its centre and what the weather explains
    known: Tensor  # [batch, 42, 24]
    change: Tensor  # [batch, 42, 24], on the week before
    likeness: Tensor  # [batch, 42, 1], of each day to yesterday, from 0 to 1
    weather_load: Tensor  # [batch, 44, 24]
    weather_trust: Tensor  # [batch, 2, 24]
    days: Tensor  # [batch, 44, DAY_FEATURES]
    hours: Tensor  # [batch, 2, 24, HOUR_FEATURES]

    @classmethod
    def of(cls, *inputs: Tensor) -> "Window":
        load_kwh, known, weather_kwh, weather_trust, days, hours = inputs
        recency = RECENCY.to(known.device)
        weights = known * recency
        total = _sum(weights) + 1e-9
        centre = _sum(weights * load_kwh) / total
        spread = _sum(weights * (load_kwh - centre).abs()) / total
        scale = spread + 0.02 * centre.abs() + 1e-9  # a flat load must not divide by 0
        weather = weather_kwh / scale
        load = ((load_kwh - centre) / scale - weather[:, :CONTEXT_DAYS]) * known

        paired = known * days_earlier(known, 7)
        change = (load - days_earlier(load, 7)) * paired
        noise = (_sum(recency * change.abs()) + 2) / (_sum(recency * paired) + 4) + 0.02  # 0.52 with no week before
        shared = known * known[:, -1:]
        distance = (((load - load[:, -1:]).abs() * shared).sum(2, keepdim=True) / noise + 2) / (
            shared.sum(2, keepdim=True) + 1
        )
        likeness = 1 / (1 + distance)
        return cls(
            centre, scale, spread / scale, noise, load, known, change, likeness, weather, weather_trust, days, hours
        )

    def past(self) -> Tensor:
        """[batch, 42, PAST_WIDTH]: what an encoder reads of each day."""
        load, change = squash(self.load), squash(self.change / self.noise)
        means = (hourly.mean(2, keepdim=True) for hourly in (load, change, change.abs(), self.known))
        return torch.cat([load, change, self.days[:, :CONTEXT_DAYS], *means, self.likeness], 2)

    def ahead(self) -> Tensor:
        """[batch, 2, AHEAD_WIDTH]: what is known of each day ahead, and of the load as a whole."""
        level = self.centre_kwh / (self.centre_kwh.abs() + 2 * self.scale_kwh)
        known = self.known.mean((1, 2), keepdim=True)
        whole = torch.cat([squash(3 * self.noise), level, self.spread, known], 2).expand(-1, HORIZON_DAYS, -1)
        return torch.cat([self.days[:, CONTEXT_DAYS:], whole, self.weather_trust.mean(2, keepdim=True)], 2)


def _sum(hourly: Tensor) -> Tensor:
    return hourly.sum((1, 2), keepdim=True)
