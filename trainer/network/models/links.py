"""Passing values along a network's edges, at a cost that grows with their number."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn


class Links(nn.Module):
    """Each edge in both directions, and a loop from every station to itself. Tensors have stations or links first."""

    sender: Tensor
    receiver: Tensor

    def __init__(self, stations: int, edges: Sequence[tuple[int, int]]) -> None:
        super().__init__()
        pairs = [*edges, *((b, a) for a, b in edges), *((station, station) for station in range(stations))]
        receiver, sender = torch.tensor(sorted(pairs)).T.contiguous()
        self.register_buffer("sender", sender, persistent=False)
        self.register_buffer("receiver", receiver, persistent=False)
        self.stations, self.count = stations, len(pairs)

    def send(self, values: Tensor) -> Tensor:
        """[stations, batch, width] to [links, batch, width]"""
        return values.index_select(0, self.sender)

    def receive(self, messages: Tensor) -> Tensor:
        """[links, batch, width], summed at each receiver, to [stations, batch, width]"""
        total = torch.zeros_like(messages[: self.stations])
        if torch.jit.is_tracing():  # index_add is the faster, but ONNX has no form of it for repeated indices
            return total.scatter_add(0, self.receiver[:, None, None].expand_as(messages), messages)
        return total.index_add(0, self.receiver, messages)

    def normalised_weights(self) -> Tensor:
        """Each link's entry in the normalised adjacency, D^-½ (A + I) D^-½."""
        degree = torch.bincount(self.receiver)
        return (degree[self.sender] * degree[self.receiver]).rsqrt()
