"""The grid paper's metadata: each station's mean and variance by weekday and season, and on holidays."""

import torch
from torch import Tensor, nn

from ....edge.building.calendar import WEEKDAYS
from ....edge.network.features import DAY_FEATURES, DAY_HOURS

_SHRINKAGE_DAYS = 0.5  # a kind of day that training never saw comes out as an average one


class Profile(nn.Module):
    """A regression on the calendar. The paper's table of four seasons jumps between them; this one is smooth."""

    mean_weight: Tensor
    variance_weight: Tensor

    def __init__(self, stations: int, variables: int) -> None:
        super().__init__()
        self.shape = stations, variables
        self.register_buffer("mean_weight", torch.zeros(DAY_HOURS * DAY_FEATURES, stations * variables))
        self.register_buffer("variance_weight", torch.zeros(DAY_FEATURES, stations * variables))

    def mean(self, calendar: Tensor) -> Tensor:
        """[batch, hours, calendar] to [batch, hours, stations, variables], standardised"""
        hour_by_day = calendar[:, :, :DAY_HOURS, None] * calendar[:, :, None, DAY_HOURS:]
        return (hour_by_day.flatten(2) @ self.mean_weight).reshape(-1, int(calendar.shape[1]), *self.shape)

    def variance(self, calendar_row: Tensor) -> Tensor:
        """[batch, calendar] to [batch, stations, variables], about `mean`, over that row's day"""
        return (calendar_row[:, DAY_HOURS:] @ self.variance_weight).reshape(-1, *self.shape).relu()

    def fit(self, standardised: Tensor, known: Tensor, calendar: Tensor) -> None:
        """From [hours, stations, variables] and [hours, calendar]."""
        values, known, day = standardised.flatten(1), known.flatten(1), calendar[:, DAY_HOURS:]
        by_hour = [_regress(day[rows], values[rows], known[rows]) for rows in calendar[:, :DAY_HOURS].T.bool()]
        self.mean_weight.copy_(torch.cat(by_hour))
        residual = values - self.mean(calendar[None])[0].flatten(1)
        self.variance_weight.copy_(_regress(day, residual**2, known))


def _regress(day: Tensor, values: Tensor, known: Tensor) -> Tensor:
    """Least squares for each column of `values`, on the rows where it is known: [day features, columns]."""
    mean = (values * known).sum(0) / known.sum(0).clamp(min=1)
    gram = (known.T @ (day[:, :, None] * day[:, None]).flatten(1)).unflatten(1, (DAY_FEATURES, DAY_FEATURES))
    moments = ((values - mean) * known).T @ day
    weight: Tensor = torch.linalg.solve(gram + _SHRINKAGE_DAYS * torch.eye(DAY_FEATURES), moments).T
    weight[: len(WEEKDAYS)] += mean  # exactly one weekday is set, so together they act as the intercept
    return weight
