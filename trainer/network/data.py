"""A network's files, as `train` and `evaluate` are given them."""

from dataclasses import dataclass
from pathlib import Path

from ...edge.building.calendar import Calendar
from ...edge.errors import EdgecastError
from ...edge.network import NetworkSeries
from ...edge.network.layout import Layout
from ...firmware_bridge.calendars import make_calendar
from ...firmware_bridge.meters.stations.edge_list import read_edges
from ...firmware_bridge.meters.stations.signals import read_for_model, read_network
from ..config import DataSource


@dataclass(frozen=True)
class NetworkData:
    series: NetworkSeries
    edges: list[tuple[str, str]] | None
    timezone: str | None
    country: str | None

    @property
    def calendar(self) -> Calendar:
        return make_calendar(self.timezone, self.country)


def load_data(source: DataSource, trained: Layout | None = None) -> NetworkData:
    """`trained` is the layout of the model that the data must fit. It holds its own edges."""
    if len(source.paths) > 1 or Path(source.paths[0]).is_dir():
        raise EdgecastError("a network is one table: join the stations in one file, and give others with --signal")
    table, flags = Path(source.paths[0]), source.flags
    if trained:
        return NetworkData(read_for_model(table, flags, trained), None, trained.timezone, trained.country)
    series = read_network(table, flags)
    edges = read_edges(Path(flags["edges"]), series.stations) if flags.get("edges") else None
    return NetworkData(series, edges, flags.get("timezone"), flags.get("country"))
