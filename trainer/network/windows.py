"""Training windows, cut from the whole network's series on demand."""

import torch
from torch import Tensor

from ...edge.network.layout import Layout
from ..architecture import Batch

DISTURBED_WINDOWS = 0.25
MAX_SILENT_FRACTION = 0.4
SIGNAL_DROPOUT = 0.05
SILENT_WEIGHT = 0.1  # a silent station's errors are large, and must not drown the others'


class NetworkWindows:
    def __init__(self, layout: Layout, readings: Tensor, known: Tensor, calendar: Tensor, origins: Tensor) -> None:
        """`readings` and `known` are [hours, stations, variables]; `origins` are positions in those hours."""
        self._layout, self._origins = layout, origins
        self._series = readings, known, calendar

    def __len__(self) -> int:
        return len(self._origins)

    def move_to(self, device: torch.device) -> None:
        readings, known, calendar = (tensor.to(device) for tensor in self._series)
        self._series = readings, known, calendar

    def batch(self, indices: Tensor, noise: torch.Generator | None = None) -> Batch:
        context, targets = self._layout.context_hours, len(self._layout.targets)
        readings, known, calendar = self._series
        hours = (self._origins[indices, None] + torch.arange(-context, self._layout.horizon_hours)).to(known.device)
        past, future = hours[:, :context], hours[:, context:]
        heard, weight = known[past], known[future][..., :targets]
        if noise is not None:
            dropped = self._outages(len(indices), noise).to(known.device)
            heard = heard.masked_fill(dropped, 0)
            weight = torch.where(dropped[:, -1:, :, :targets], SILENT_WEIGHT * weight, weight)
        return Batch((readings[past] * heard, heard, calendar[hours]), readings[future][..., :targets], weight)

    def _outages(self, windows: int, noise: torch.Generator) -> Tensor:
        """[windows, hours, stations, variables]: stations fall silent, half of them for the whole window."""
        layout = self._layout

        def uniform(stations: int = 1, variables: int = 1) -> Tensor:
            return torch.rand(windows, 1, stations, variables, generator=noise)

        stations = len(layout.stations)
        silent = uniform(stations) < (uniform() < DISTURBED_WINDOWS) * uniform() * MAX_SILENT_FRACTION
        hours_ago = torch.arange(layout.context_hours, 0, -1)[:, None, None]
        stopped = silent & (hours_ago <= layout.context_hours ** (2 * uniform(stations)))
        is_signal = torch.arange(len(layout.variables)) >= len(layout.targets)
        return stopped | (is_signal & (uniform(1, len(layout.variables)) < SIGNAL_DROPOUT))
