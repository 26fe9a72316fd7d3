"""Saving as the flight goes, because a drone's computer is switched off by pulling the battery."""

import math
from functools import partial
from pathlib import Path

import msgspec

from ...edge.drone.battery.memory import MemoryFile
from ...edge.files import write_atomically
from .session import Daemon
from .sinks import BackgroundWriter

STATE_S = 2.0
MEMORY_S = 10.0
_BACKLOG = 3


class Keeper:
    """Saves the count and the vehicle's memory, in the background, and once more on closing."""

    def __init__(self, daemon: Daemon, state_path: Path, memory_file: MemoryFile | None) -> None:
        self._daemon = daemon
        self._states = BackgroundWriter("the state", partial(write_atomically, state_path), _BACKLOG)
        self._memories = BackgroundWriter("the memory", memory_file.save, _BACKLOG) if memory_file else None
        self._memory = daemon.estimator.memory()
        self._state_s = self._memory_s = 0.0  # when each is next due

    def save_if_due(self, now_s: float) -> None:
        if now_s >= self._state_s and (state := self._daemon.snapshot()):
            self._states.put(msgspec.json.encode(state))
            self._state_s = now_s + STATE_S
        if now_s >= self._memory_s and self._memories:
            self._memory_s = now_s + MEMORY_S
            if (memory := self._daemon.estimator.memory()) != self._memory:
                self._memories.put(memory)
                self._memory = memory

    def close(self) -> None:
        self.save_if_due(math.inf)
        for writer in filter(None, (self._states, self._memories)):
            writer.close()
