"""The output layer of the neural architectures."""

import torch
from torch import Tensor, nn

from .....edge.building.calendar import CALENDAR_FEATURES
from .....edge.building.weekly import CONTEXT_DAYS, HORIZON_HOURS
from .base import CONDITIONS, TEMPERATURE, Window

HOUR_FEATURES = 24  # what a network hands the head for each hour ahead
SATURDAY, SUNDAY, HOLIDAY = map(CALENDAR_FEATURES.index, ("saturday", "sunday", "holiday"))
# Before any training, the blend shuns gaps, and working days when it forecasts a day off or the other way round.
GAP_PENALTY, UNLIKE_DAY_PENALTY = 4.0, 2.0
RECENT_HOURS = 4
DIFFERENCES = 4 * CONTEXT_DAYS + 1
DIFFERENCE_GAIN = 0.3


class BlendHead(nn.Module):
    """Each hour is a learned blend of the same hour on the last seven days, plus a correction.

    The correction is mostly a weighted sum of differences within the week. Both keep the shape of any building's day,
    also of one that training never saw.
    """

    def __init__(self, units: int = 96) -> None:
        super().__init__()
        same_hour = DIFFERENCES + 3 * CONTEXT_DAYS + 2 * (CONTEXT_DAYS + 1)
        self.hourly = nn.Linear(HOUR_FEATURES + same_hour + len(CALENDAR_FEATURES), units)
        self.latest = nn.Linear(CONTEXT_DAYS * RECENT_HOURS, units, bias=False)
        self.hour_ahead = nn.Parameter(torch.zeros(HORIZON_HOURS, units))
        self.hidden = nn.Linear(units, units)
        self.output = nn.Linear(units, CONTEXT_DAYS + DIFFERENCES + 2)
        nn.init.zeros_(self.output.weight)
        nn.init.zeros_(self.output.bias)

    def forward(self, window: Window, features: Tensor) -> tuple[Tensor, Tensor]:
        """`features` holds HOUR_FEATURES for each hour ahead, in any shape."""
        load, known = (hourly.reshape(-1, CONTEXT_DAYS, 24) for hourly in (window.load, window.known))
        differences = _differences(window.load, load)
        temperature = window.weather[:, TEMPERATURE].reshape(-1, CONTEXT_DAYS + 1, 24)
        saturday, sunday, holiday = (
            window.calendar[:, :, column].reshape(-1, CONTEXT_DAYS + 1, 24) for column in (SATURDAY, SUNDAY, HOLIDAY)
        )
        days_off, day_off_ahead = torch.maximum(saturday + sunday, holiday).split([CONTEXT_DAYS, 1], 1)
        unlike = (days_off - day_off_ahead).abs()
        terms = torch.cat([load, differences], 1)
        same_hour = torch.cat([terms, known, unlike, temperature, holiday], 1).transpose(1, 2)  # [batch, 24, features]
        features = features.reshape(-1, HORIZON_HOURS, HOUR_FEATURES)
        hidden = self.hourly(torch.cat([features, same_hour, window.calendar[:, -HORIZON_HOURS:]], 2))
        latest = self.latest(load[:, :, -RECENT_HOURS:].reshape(-1, 1, CONTEXT_DAYS * RECENT_HOURS))
        outputs = self.output(self.hidden((hidden + self.hour_ahead + latest).relu()).relu()).transpose(1, 2)
        scores, gains, offset, half_width = outputs.split([CONTEXT_DAYS, DIFFERENCES, 1, 1], 1)
        shares = (scores + GAP_PENALTY * known - UNLIKE_DAY_PENALTY * unlike).softmax(1)
        offset = offset * window.load.abs().mean(1).reshape(-1, 1, 1)  # or a flat week would get an office's day
        return (torch.cat([shares, DIFFERENCE_GAIN * gains], 1) * terms).sum(1, keepdim=True) + offset, half_width


def _differences(week: Tensor, days: Tensor) -> Tensor:
    """[batch, DIFFERENCES, 24], from the load as [batch, 168] and as [batch, 7, 24]."""
    usual, latest = days.mean(1, keepdim=True), days[:, -1:, -1:]
    padded = torch.cat([week[:, :1], week, week[:, -24:-23]], 1)
    earlier, later = (hourly.reshape(-1, CONTEXT_DAYS, 24) for hourly in (padded[:, :-2], padded[:, 2:]))
    risen = latest - earlier[:, :, :1]  # since this time of day, on each of the days
    return torch.cat([days - usual, earlier - days, later - days, risen.repeat(1, 1, 24), latest - usual], 1)


class SummaryHead(nn.Module):
    """The same head for a network with no decoder, which sums the week up in one vector."""

    def __init__(self, width: int, dropout: float) -> None:
        super().__init__()
        to_hours = nn.Linear(width + CONDITIONS, HORIZON_HOURS * HOUR_FEATURES)
        self.to_hours = nn.Sequential(nn.Dropout(dropout), to_hours)
        self.blend = BlendHead()

    def forward(self, window: Window, summary: Tensor, ahead: Tensor) -> tuple[Tensor, Tensor]:
        return self.blend.forward(window, self.to_hours(torch.cat([summary, ahead.mean(1)], 1)))
