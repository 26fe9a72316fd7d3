"""Hourly readings of many stations on one clock."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..building.calendar import HOUR_S
from ..building.series import HourlySeries
from ..errors import EdgecastError


@dataclass(frozen=True, eq=False)
class NetworkSeries:
    stations: tuple[str, ...]
    variables: tuple[str, ...]
    start_s: int  # when the first hour begins, in seconds since 1970
    values: Floats  # [hours, stations, variables]; NaN where there is no reading

    def __post_init__(self) -> None:
        if self.values.shape[1:] != (len(self.stations), len(self.variables)):
            raise EdgecastError(
                f"values are shaped {self.values.shape}: give [hours, {len(self.stations)} stations, "
                f"{len(self.variables)} variables]"
            )

    @property
    def end_s(self) -> int:
        return self.start_s + len(self.values) * HOUR_S

    def window(self, start_s: int, hours: int) -> "NetworkSeries":
        """The hours from `start_s` on, NaN where they lie outside the series."""
        values = HourlySeries(self.start_s, self.values).window(start_s, hours).values
        return NetworkSeries(self.stations, self.variables, start_s, values)

    def select(self, stations: Sequence[str], variables: Sequence[str]) -> "NetworkSeries":
        """These stations and variables in this order, NaN for those that the series lacks."""
        padded = np.pad(self.values, ((0, 0), (0, 1), (0, 1)), constant_values=np.nan)
        values = padded[:, _positions(stations, self.stations)][:, :, _positions(variables, self.variables)]
        return NetworkSeries(tuple(stations), tuple(variables), self.start_s, values)


def _positions(wanted: Sequence[str], present: Sequence[str]) -> list[int]:
    position = {name: index for index, name in enumerate(present)}
    return [position.get(name, -1) for name in wanted]
