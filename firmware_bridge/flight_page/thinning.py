"""A record of a flight of any length, in bounded memory."""

import math
from typing import Generic, TypeVar

T = TypeVar("T")


class ThinnedRecord(Generic[T]):
    """An item a second at first. Whenever it is full it forgets every second one, and takes them half as often."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._step_s = 1.0
        self._last_slot = -math.inf
        self._entries: list[tuple[T, bool]] = []

    @property
    def items(self) -> list[T]:
        return [item for item, _ in self._entries]

    def is_due(self, time_s: float) -> bool:
        return time_s // self._step_s != self._last_slot

    def add(self, time_s: float, item: T, is_landmark: bool = False) -> None:
        """Landmarks outlast the thinning, unless they alone come to fill a quarter of the record."""
        if len(self._entries) >= self._limit:
            spare = sum(landmark for _, landmark in self._entries) < self._limit / 4
            self._entries = [entry for at, entry in enumerate(self._entries) if at % 2 == 0 or (spare and entry[1])]
            self._step_s *= 2
        self._entries.append((item, is_landmark))
        self._last_slot = time_s // self._step_s
