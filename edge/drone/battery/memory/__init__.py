"""What is kept of a vehicle between flights: a short record of each, from which all else is worked out."""

from .file import MemoryFile
from .records import VehicleMemory

__all__ = ["MemoryFile", "VehicleMemory"]
