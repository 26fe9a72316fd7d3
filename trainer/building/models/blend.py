"""The output layer of the neural architectures."""

import torch
from torch import Tensor, nn

from ....edge.building.calendar import CALENDAR_FEATURES
from ....edge.building.features import CONTEXT_DAYS, HORIZON_HOURS
from .base import TEMPERATURE, Window

HOUR_FEATURES = 24  # what a network hands the head for each hour ahead
HOLIDAY = CALENDAR_FEATURES.index("holiday")
GAP_PENALTY = 4.0
RECENT_HOURS = 4


class BlendHead(nn.Module):
    """Each hour is a learned blend of the same hour on the last seven days, plus a correction.

    A blend keeps the shape of any building's day, also of one that training never saw.
    """

    def __init__(self, units: int = 96) -> None:
        super().__init__()
        same_hour = 2 * CONTEXT_DAYS + 2 * (CONTEXT_DAYS + 1)
        self.hourly = nn.Linear(HOUR_FEATURES + same_hour + len(CALENDAR_FEATURES), units)
        self.latest = nn.Linear(CONTEXT_DAYS * RECENT_HOURS, units, bias=False)
        self.hour_ahead = nn.Parameter(torch.zeros(HORIZON_HOURS, units))
        self.output = nn.Sequential(nn.ReLU(), nn.Linear(units, units), nn.ReLU(), nn.Linear(units, CONTEXT_DAYS + 2))

    def forward(self, window: Window, features: Tensor) -> tuple[Tensor, Tensor]:
        """`features` holds HOUR_FEATURES for each hour ahead, in any shape."""
        load, known = (hourly.reshape(-1, CONTEXT_DAYS, 24) for hourly in (window.load, window.known))
        conditions = window.weather[:, TEMPERATURE], window.calendar[:, :, HOLIDAY]
        same_hour = torch.cat([load, known, *(hourly.reshape(-1, CONTEXT_DAYS + 1, 24) for hourly in conditions)], 1)
        features = features.reshape(-1, HORIZON_HOURS, HOUR_FEATURES)
        hidden = self.hourly(torch.cat([features, same_hour.transpose(1, 2), window.calendar[:, -HORIZON_HOURS:]], 2))
        latest = self.latest(load[:, :, -RECENT_HOURS:].reshape(-1, 1, CONTEXT_DAYS * RECENT_HOURS))
        outputs = self.output(hidden + self.hour_ahead + latest).transpose(1, 2)  # [batch, days + 2, 24]
        scores, correction, half_width = outputs.split([CONTEXT_DAYS, 1, 1], 1)
        shares = (scores + GAP_PENALTY * known).softmax(1)
        return (shares * load).sum(1, keepdim=True) + correction, half_width
