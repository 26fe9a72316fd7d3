"""A linear forecast for the network to correct. Gradient descent finds it slowly, so it is solved for."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor, nn

from ....edge.network.features import DAY_HOURS
from ....edge.network.layout import Layout
from ..ridge import Regression, best_penalty
from .links import Links

_PARTS_OF_DAY = 6
_LINK_LIMIT = 3.0  # standard deviations: one faulty meter must not spoil its neighbours' forecasts


class LinearPath(nn.Module):
    """Ridge regression on a station's last day, its mean day, and each linked station's last hour.

    The last day enters times the season as well: a cold spell shows in the morning, a hot one in the afternoon.
    """

    own_weight: Tensor
    link_weight: Tensor
    bias: Tensor

    def __init__(self, layout: Layout, links: Links) -> None:
        super().__init__()
        self.links, self.days = links, layout.context_hours // DAY_HOURS
        variables, outputs = len(layout.variables), layout.horizon_hours * len(layout.targets)
        inputs = (min(self.days, 2) * DAY_HOURS + 2 * _PARTS_OF_DAY) * variables
        self.register_buffer("own_weight", torch.zeros(links.stations, inputs, outputs))
        self.register_buffer("link_weight", torch.zeros(links.count, variables, outputs))
        self.register_buffer("bias", torch.zeros(links.stations, 1, outputs))

    def inputs(self, history: Tensor, season: Tensor) -> tuple[Tensor, Tensor]:
        """[stations, batch, hours, variables] and [batch, 2] to each station's own inputs, and what it sends on"""
        last_day = history[:, :, -DAY_HOURS:]
        parts = last_day.unflatten(2, (_PARTS_OF_DAY, DAY_HOURS // _PARTS_OF_DAY)).mean(3)
        own = [last_day, parts * season[:, :1, None], parts * season[:, 1:, None]]
        if self.days > 1:
            own.append(history.unflatten(2, (self.days, DAY_HOURS)).mean(2))
        return torch.cat(own, 2).flatten(2), history[:, :, -1].clamp(-_LINK_LIMIT, _LINK_LIMIT)

    def forward(self, history: Tensor, season: Tensor) -> Tensor:
        """[stations, batch, hours ahead × targets]"""
        own, latest = self.inputs(history, season)
        return own @ self.own_weight + self.links.receive(self.links.send(latest) @ self.link_weight) + self.bias

    def fit(self, own: Tensor, latest: Tensor, targets: Tensor, held_out: Tensor) -> None:
        """From `inputs` and targets with NaN gaps. The `held_out` windows only choose the penalty."""
        incoming = [self.links.receiver == station for station in range(self.links.stations)]

        def regressions() -> Iterator[Regression]:
            for station, links in enumerate(incoming):
                inputs = torch.cat([own[station], *latest[self.links.sender[links]]], 1)
                yield Regression(inputs.double().numpy(), targets[station].double().numpy())

        penalty = best_penalty(regressions(), held_out.numpy())
        for station, regression in enumerate(regressions()):
            ridge = regression.rows(~held_out.numpy()).fit(penalty)
            weight = torch.from_numpy(ridge.weight.astype(np.float32))
            self.own_weight[station] = weight[: own.shape[2]]
            self.link_weight[incoming[station]] = weight[own.shape[2] :].unflatten(0, (-1, latest.shape[2]))
            self.bias[station] = torch.from_numpy(ridge.bias)
