"""Passing values along a network's edges, at a cost that grows with their number."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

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
        self._groups, self._places = _group_by_degree(receiver.tolist())

    def send(self, values: Tensor) -> Tensor:
        """[stations, batch, width] to [links, batch, width]"""
        return values.index_select(0, self.sender)

    def receive(self, messages: Tensor) -> Tensor:
        """[links, batch, width], summed at each receiver, to [stations, batch, width]"""
        if not torch.onnx.is_in_onnx_export():
            return torch.zeros_like(messages[: self.stations]).index_add(0, self.receiver, messages)
        # TensorRT cannot scatter with addition, so an exported graph gathers each station's links and sums them.
        padded = torch.cat([messages, torch.zeros_like(messages[:1])])
        sums = [padded[torch.tensor(group)].sum(1) for group in self._groups]
        return torch.cat(sums).index_select(0, torch.tensor(self._places))

    def normalised_weights(self) -> Tensor:
        """Each link's entry in the normalised adjacency, D^-½ (A + I) D^-½."""
        degree = torch.bincount(self.receiver)
        return (degree[self.sender] * degree[self.receiver]).rsqrt()


def _group_by_degree(receivers: Sequence[int]) -> tuple[list[list[list[int]]], list[int]]:
    """Groups of stations, each station as its incoming links, and where each station stands among all the groups.

    A group's rows are padded to a power of two with a link past the last, so a hub does not widen the others' rows.
    """
    incoming: dict[int, list[int]] = defaultdict(list)
    for link, receiver in enumerate(receivers):
        incoming[receiver].append(link)
    width = {station: 1 << (len(links) - 1).bit_length() for station, links in incoming.items()}
    order = sorted(incoming, key=width.__getitem__)
    groups = [
        [incoming[station] + [len(receivers)] * (size - len(incoming[station])) for station in stations]
        for size, stations in groupby(order, width.__getitem__)
    ]
    return groups, sorted(range(len(order)), key=order.__getitem__)
