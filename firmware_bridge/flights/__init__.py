"""Flight logs of every supported kind, as one stream of samples."""

from ..telemetry.events import Feed
from .csv_log import write_flight_csv
from .flight import Flight
from .formats import looks_like_flight, read_flight
from .summary import describe_flight

__all__ = ["Feed", "Flight", "describe_flight", "looks_like_flight", "read_flight", "write_flight_csv"]
