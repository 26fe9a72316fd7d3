"""Standing in for a station's missing hours with its neighbours' readings."""

import torch
from torch import Tensor

from ....edge.network.features import DAY_HOURS
from .links import Links

_RECENCY = 1.6  # how much more an hour counts than the one before it; larger would overflow half precision


def fill_last_day(history: Tensor, known: Tensor, links: Links) -> Tensor:
    """A missing hour becomes the neighbours' mean plus the station's last difference from that mean.

    Tensors are [stations, batch, hours, variables]. Gaps arrive as zero, the usual value, and older ones stay so.
    """
    day, day_known = history[:, :, -DAY_HOURS:], known[:, :, -DAY_HOURS:]
    own = torch.cat([day, day_known], 2).flatten(2)
    others = (links.receive(links.send(own)) - own).unflatten(2, (2 * DAY_HOURS, int(history.shape[3])))
    neighbours = others[:, :, :DAY_HOURS] / others[:, :, DAY_HOURS:].clamp(min=1)
    weight = day_known * _RECENCY ** (torch.arange(DAY_HOURS, device=day.device)[:, None] - 14.0)
    difference = ((day - neighbours) * weight).cumsum(2) / weight.cumsum(2).clamp(min=1e-3)
    return torch.cat([history[:, :, :-DAY_HOURS], day + (1 - day_known) * (neighbours + difference)], 2)
