"""The series that the gateway keeps, and how they are read back."""

from functools import partial
from typing import Literal

import numpy as np

from ....edge.arrays import Floats
from ....edge.building import WEATHER_VARIABLES, Calendar, HourlySeries
from ....edge.building.calendar import HOUR_S
from ...meters.readings.hours import MIN_COVERED_S, Span, hour_phase_s, hour_values, split_by_hour
from .database import Store

# "measured" is a meter's load or a weather variable, "predicted" what the model said of a meter at midnight, and
# "expected" the pushed weather forecast.
Kind = Literal["measured", "predicted", "expected"]
DIRECTION = "wind_direction_deg"


class History:
    def __init__(self, store: Store, calendar: Calendar) -> None:
        self._store = store
        self._phase_s = partial(hour_phase_s, calendar.timezone)

    def hour_start_s(self, time_s: float) -> int:
        """When the local hour that holds `time_s` begins."""
        return int(time_s) - (int(time_s) - self._phase_s(time_s)) % HOUR_S

    def read(self, kind: Kind, name: str, start_s: int, hours: int) -> Floats:
        return hour_values(*self._store.hours(f"{kind}/{name}", start_s, hours))

    def weather(self, start_s: int, hours: int, origin_s: int) -> HourlySeries:
        """Measured before `origin_s`; after it, and where nothing was measured, as it was forecast."""
        measured, expected = (
            np.column_stack([self.read(kind, name, start_s, hours) for name in WEATHER_VARIABLES])
            for kind in ("measured", "expected")
        )
        measured[(origin_s - start_s) // HOUR_S :] = np.nan
        measured[:, WEATHER_VARIABLES.index(DIRECTION)] %= 360
        return HourlySeries(start_s, np.where(np.isnan(measured), expected, measured))

    def write(self, kind: Kind, name: str, start_s: int, values: Floats) -> None:
        """Replace whole hours. NaN makes an hour unknown."""
        for hour, value in enumerate(values.tolist()):
            amount, covered_s = (value, HOUR_S) if value == value else (0, 0)
            self._store.set_hour(f"{kind}/{name}", start_s + hour * HOUR_S, amount, covered_s)

    def fill(self, name: str, series: HourlySeries) -> int:
        """Give measured hours that are unknown their values from `series`, and count them."""
        _, covered_s = self._store.hours(f"measured/{name}", series.start_s, len(series))
        hours = np.flatnonzero((covered_s < MIN_COVERED_S) & np.isfinite(series.values)).tolist()
        for hour in hours:
            self._store.set_hour(f"measured/{name}", series.start_s + hour * HOUR_S, series.values.item(hour), HOUR_S)
        return len(hours)

    def book(self, name: str, span: Span, booked_until_s: float) -> None:
        """Add a span to its hours. One that starts before `booked_until_s` is a counter catching up."""
        series, pieces = f"measured/{name}", split_by_hour(span, self._phase_s(span.start_s))
        if not pieces and span.start_s < booked_until_s:
            # Its standstill was no true zero, and nobody knows which of those hours drew what.
            first_s = self.hour_start_s(span.start_s)
            self.forget("measured", name, first_s, int(booked_until_s - first_s) // HOUR_S + 1)
        for start_s, amount, covered_s in pieces:
            again_s = min(max(booked_until_s - max(start_s, span.start_s), 0), covered_s)
            old_amount, old_covered_s = self._store.hour(series, start_s)
            covered_s += old_covered_s - again_s
            if covered_s < HOUR_S + 1e-3:  # or else a backfill has the hour already
                self._store.set_hour(series, start_s, old_amount + amount, covered_s)

    def forget(self, kind: Kind, name: str, start_s: int, hours: int) -> None:
        for hour in np.flatnonzero(self._store.hours(f"{kind}/{name}", start_s, hours)[1]).tolist():
            self._store.set_hour(f"{kind}/{name}", start_s + hour * HOUR_S, 0, 0)
