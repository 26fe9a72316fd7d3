"""Buildings' hours, laid end to end so that training windows can be cut from them at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...edge.arrays import Floats32, Integers
from ...edge.building.calendar import Calendar
from ...edge.building.features import (
    CONTEXT_DAYS,
    MIN_KNOWN_HOURS,
    MODELLED_WEATHER,
    WINDOW_DAYS,
    by_clock_hour,
    weather_hours,
)
from ...edge.building.screen import screen_history
from ...firmware_bridge.sites import Site

CUT_DAYS = WINDOW_DAYS + 1  # whole dates, which hold a window from any hour
SHORT_GAP_HOURS = 12
MARGIN_DAYS = CUT_DAYS + 8  # blank, so that no window, however it is moved, reaches another building


@dataclass(frozen=True, eq=False)
class Track:
    """One building, by whole dates of its local clock. What is unknown or not believed is NaN."""

    kind: str
    calendar: Calendar
    first_date: int  # in days since 1970
    load_kwh: Floats32  # [hours]
    weather: Floats32  # [hours, WEATHER_VARIABLES]

    @classmethod
    def of(cls, site: Site, end_s: int) -> "Track":
        """Nothing from `end_s` on is read."""
        start_s = site.load.start_s
        clock_hours = site.calendar.clock_hours(start_s, hours := (end_s - start_s) // 3600)
        first_date = int(clock_hours[0]) // 24
        positions = clock_hours - 24 * first_date
        length = 24 * (int(positions[-1]) // 24 + 1)
        load = by_clock_hour(screen_history(site.load.window(start_s, hours).values).kwh, positions, length)
        weather = by_clock_hour(weather_hours(site.weather, start_s, hours), positions, length)
        return cls(site.kind, site.calendar, first_date, load, weather)

    @property
    def days(self) -> int:
        return len(self.load_kwh) // 24

    def usable_days(self) -> Integers:
        """Those with readings to forecast, and with some load in the two weeks before to go on."""
        days = self.load_kwh.reshape(-1, 24)
        readings, loaded = np.isfinite(days).sum(1), (np.abs(days) > 0).sum(1)
        before = sliding_window_view(np.pad(loaded, (14, 0)), 14)[:-1].sum(1)
        return np.flatnonzero(np.minimum(readings, before) >= MIN_KNOWN_HOURS)


class Shelf:
    """A place is a date's position on the shelf. A cut starts CONTEXT_DAYS before its place."""

    def __init__(self, tracks: Sequence[Track], bridges_weather: bool) -> None:
        def joined(arrays: Sequence[Floats32]) -> Floats32:
            margin = np.full((24 * MARGIN_DAYS, *arrays[0].shape[1:]), np.nan, np.float32)
            return np.concatenate([part for array in arrays for part in (margin, array, margin)])

        spans = [track.days + 2 * MARGIN_DAYS for track in tracks]
        self.first_places = np.cumsum([0, *spans[:-1]]) + MARGIN_DAYS
        weather = np.ascontiguousarray(joined([track.weather[:, MODELLED_WEATHER] for track in tracks]).T)
        if bridges_weather:  # simulated plant needs a temperature for every hour
            for values in weather:
                _bridge_short_gaps(values)
        dates = np.concatenate(
            [t.calendar.date_features(t.first_date - MARGIN_DAYS, span) for t, span in zip(tracks, spans, strict=True)]
        )
        self._load = sliding_window_view(joined([track.load_kwh for track in tracks]), 24 * CUT_DAYS)
        self._weather = sliding_window_view(weather, 24 * CUT_DAYS, axis=1).swapaxes(0, 1)
        self._dates = sliding_window_view(dates, CUT_DAYS, axis=0).swapaxes(1, 2)

    def load(self, places: Integers, later_hours: Integers | int = 0) -> Floats32:
        """[places, 24 * CUT_DAYS]"""
        load: Floats32 = self._load[24 * (places - CONTEXT_DAYS) + later_hours]
        return load

    def weather(self, places: Integers) -> Floats32:
        """[places, MODELLED_WEATHER, 24 * CUT_DAYS]"""
        return self._weather[24 * (places - CONTEXT_DAYS)]

    def dates(self, places: Integers) -> Floats32:
        """[places, CUT_DAYS, DAY_FEATURES]"""
        return self._dates[places - CONTEXT_DAYS]


def _bridge_short_gaps(values: Floats32) -> None:
    known, missing = np.flatnonzero(np.isfinite(values)), np.flatnonzero(np.isnan(values))
    if len(known):
        gap_hours = np.diff(known, prepend=-np.inf, append=np.inf)[np.searchsorted(known, missing)] - 1
        short = missing[gap_hours <= SHORT_GAP_HOURS]
        values[short] = np.interp(short, known, values[known])
