"""Meter, weather and station files as people have them, read into hourly series."""

from .options import MeterOptions

__all__ = ["MeterOptions"]
