"""What is kept of a vehicle between flights."""

import msgspec

MEMORY_VERSION = 1


class VehicleMemory(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = MEMORY_VERSION
    vehicle: str = ""  # the id of its first flight
    drag: tuple[float, ...] | None = None
