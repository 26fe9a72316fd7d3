"""A forecast for every station of a network."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from ..arrays import Floats
from ..status import Status

COLUMNS = ("origin", "time", "station", "variable", "forecast", "low", "high", "status")


@dataclass(frozen=True, eq=False)
class NetworkForecast:
    """Values are [hours, stations, variables] in the training table's units; `low` to `high` is the central 90%."""

    times: tuple[datetime, ...]  # when each hour begins, in local time
    stations: tuple[str, ...]
    variables: tuple[str, ...]
    forecast: Floats
    low: Floats
    high: Floats
    statuses: tuple[Status, ...]  # one for each station
    reasons: tuple[str, ...]  # empty where the status is ok

    @property
    def origin(self) -> datetime:
        return self.times[0]

    def rows(self) -> Iterator[dict[str, object]]:
        """Station by station, with the keys of `COLUMNS`."""
        times = [time.isoformat() for time in self.times]
        for row, (station, status) in enumerate(zip(self.stations, self.statuses, strict=True)):
            for column, variable in enumerate(self.variables):
                numbers = (values[:, row, column].tolist() for values in (self.forecast, self.low, self.high))
                for time, *estimate in zip(times, *numbers, strict=True):
                    yield dict(zip(COLUMNS, (times[0], time, station, variable, *estimate, status), strict=True))
