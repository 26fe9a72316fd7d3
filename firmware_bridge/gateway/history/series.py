"""The series that the gateway keeps, and how they are read back."""

from functools import partial
from typing import Literal

import numpy as np

from ....edge.arrays import Floats
from ....edge.building import WEATHER_VARIABLES, Calendar, HourlySeries
from ....edge.building.calendar import HOUR_S
from ...meters.readings.hours import MIN_COVERED_S, Span, hour_phase_s, split_by_hour
from .database import KEPT_INTERVALS_S, Store

# "measured" is a meter's load or a weather variable, "demand" the highest interval of each of a meter's hours,
# "predicted" what the model said of it at midnight, "expected" the weather forecast, and "replaced" a copy of each
# measured hour that had to be read anew.
Kind = Literal["measured", "demand", "predicted", "expected", "replaced"]
DIRECTION = "wind_direction_deg"


class History:
    def __init__(self, store: Store, calendar: Calendar) -> None:
        self._store = store
        self.calendar = calendar
        self.phase_s = partial(hour_phase_s, calendar.timezone)

    def hour_start_s(self, time_s: float) -> int:
        """When the local hour that holds `time_s` begins."""
        return int(time_s) - (int(time_s) - self.phase_s(time_s)) % HOUR_S

    def read(self, kind: Kind, name: str, start_s: int, hours: int) -> Floats:
        return self._store.values(f"{kind}/{name}", start_s, hours)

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
        series, pieces = f"measured/{name}", split_by_hour(span, self.phase_s(span.start_s))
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

    def book_demand(self, meter: str, start_s: int, kw: float, length_s: int) -> None:
        self._store.set_interval(meter, start_s, kw, length_s)
        series, hour_s = f"demand/{meter}", self.hour_start_s(start_s)
        highest_kw, is_known = self._store.hour(series, hour_s)
        if not is_known or kw > highest_kw:
            self._store.set_hour(series, hour_s, kw, HOUR_S)

    def forget_demand(self, meter: str, until_s: int) -> None:
        """When the tariff's interval changes. The intervals themselves stay, each with its length."""
        self.forget("demand", meter, self.hour_start_s(until_s) - KEPT_INTERVALS_S, KEPT_INTERVALS_S // HOUR_S + 1)

    def reopen(self, name: str, from_s: float) -> bool:
        """Let the rest of an hour be booked again, and say whether it had been. What it held is kept as "replaced"."""
        hour_s = self.hour_start_s(from_s)
        amount, covered_s = self._store.hour(f"measured/{name}", hour_s)
        if covered_s <= (kept_s := from_s - hour_s):
            return False
        self._store.set_hour(f"replaced/{name}", hour_s, amount, covered_s)
        self._store.set_hour(f"measured/{name}", hour_s, amount * kept_s / covered_s, kept_s)
        self.forget("demand", name, hour_s, 1)
        return True

    def forget(self, kind: Kind, name: str, start_s: int, hours: int) -> None:
        for hour in np.flatnonzero(self._store.hours(f"{kind}/{name}", start_s, hours)[1]).tolist():
            self._store.set_hour(f"{kind}/{name}", start_s + hour * HOUR_S, 0, 0)
