"""Meter, weather and station files as people have them, read into hourly series."""

from .description import describe_file
from .meter import Meter, read_meter
from .options import MeterOptions
from .stations.reader import read_table
from .weather.reader import read_weather

__all__ = ["Meter", "MeterOptions", "describe_file", "read_meter", "read_table", "read_weather"]
