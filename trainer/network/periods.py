"""Which hours train, which validate and which test."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ...edge.arrays import Flags, Floats, Integers
from ...edge.building.calendar import HOUR_S, Calendar
from ...edge.network import NetworkSeries
from ...edge.network.features import DAY_HOURS
from ...edge.network.layout import Layout

MIN_TRAINING_DAYS = 14
VALIDATION_BLOCK_DAYS = 7  # of origins; a block is longer by the horizon
BLOCKS_PER_VALIDATION_BLOCK = 10


@dataclass(frozen=True)
class Periods:
    """Origins are positions in the series. No two of the three periods share a forecast hour.

    Validation is every tenth block of days before the test period, so that intervals are fitted on all seasons.
    """

    series: NetworkSeries
    layout: Layout
    calendar: Calendar

    @classmethod
    def of(cls, series: NetworkSeries, layout: Layout, calendar: Calendar) -> "Periods":
        """With the series cut to the layout's stations and variables."""
        return cls(series.select(layout.stations, layout.variables), layout, calendar)

    def time(self, origin: int) -> datetime:
        return self.calendar.local_time(self.series.start_s + int(origin) * HOUR_S)

    def futures(self, origins: Integers) -> Floats:
        """What is to be forecast: [windows, hours ahead, stations, targets]."""
        hours = origins[:, None] + np.arange(self.layout.horizon_hours)
        return self.series.values[hours, :, : len(self.layout.targets)]

    def training_hours(self) -> Flags:
        return (self._hours_until_test() > 0) & ~self.validation_hours()

    def validation_hours(self) -> Flags:
        until_test = self._hours_until_test()
        block = (until_test - 1) // (VALIDATION_BLOCK_DAYS * DAY_HOURS + self.layout.horizon_hours)
        return np.asarray((until_test > 0) & (block % BLOCKS_PER_VALIDATION_BLOCK == 0))

    def test_hours(self) -> Flags:
        return self._hours_until_test() <= 0

    def origins(self, hours: Flags) -> Integers:
        """Those whose forecast lies within `hours`, with some reading both before and after."""
        series, context, horizon = self.series, self.layout.context_hours, self.layout.horizon_hours
        origins = np.arange(len(hours))
        if self.layout.schedule == "daily":
            origins = (self.calendar.midnights_s(series.start_s, series.end_s) - series.start_s) // HOUR_S
        origins = origins[(origins >= context) & (origins + horizon <= len(hours))]
        heard = np.asarray(np.isfinite(series.values[..., : len(self.layout.targets)]).any(axis=(1, 2)))
        inside = _count(hours, origins, horizon) == horizon
        between_readings = (_count(heard, origins, horizon) > 0) & (_count(heard, origins - context, context) > 0)
        return np.asarray(origins[inside & between_readings])

    def enough_to_fit(self) -> bool:
        windows_a_day = 1 if self.layout.schedule == "daily" else DAY_HOURS
        training, validation = (len(self.origins(hours)) for hours in (self.training_hours(), self.validation_hours()))
        return training >= MIN_TRAINING_DAYS * windows_a_day and validation > 0

    def _hours_until_test(self) -> Integers:
        return (self.layout.test_start_s - self.series.start_s) // HOUR_S - np.arange(len(self.series.values))


def _count(flags: Flags, starts: Integers, length: int) -> Integers:
    running: Integers = np.concatenate([[0], np.cumsum(flags)])
    return running[starts + length] - running[starts]
