"""The file that holds a vehicle's memory."""

from pathlib import Path
from typing import Any

import msgspec

from ...files import decode_versioned, write_atomically
from .memory import MEMORY_VERSION, VehicleMemory


class MemoryFile:
    def __init__(self, path: Path) -> None:
        self.path = path

    def load(self) -> VehicleMemory:
        if not self.path.exists():
            return VehicleMemory()
        return decode_versioned(self.path.read_bytes(), VehicleMemory, MEMORY_VERSION, self.path)

    def save(self, memory: VehicleMemory) -> None:
        write_atomically(self.path, msgspec.json.encode(memory))


def looks_like_memory(path: Path) -> bool:
    with path.open("rb") as file:
        return b'"vehicle"' in file.read(64)


def describe_memory(path: Path) -> dict[str, Any]:
    return {"kind": "memory", "format_version": MemoryFile(path).load().format_version}
