"""The alarm for load that stays outside its band, such as plant left on overnight.

A forecast learns from the hours before it, so a fresh one would soon expect the fault. The band that the load is held
to is therefore renewed only every few hours, and never while the load is outside it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....edge.arrays import Floats
from ....edge.building import Forecast
from ....edge.building.calendar import HOUR_S

RENEWAL_HOURS = 6
MIN_KNOWN_HOURS = 168
MIN_HOURS_OUTSIDE = 3
MAX_HOURS_OUTSIDE = 7 * 24  # after that it is the building's new habit
MIN_WIDTH = 0.05  # of the usual load, on each side: on a very steady meter a trifle would leave the band
# How far outside the hours must be in all, in widths of that side of the band. A day off is seldom a fault.
WIDTHS_ABOVE, WIDTHS_BELOW = 8.0, 20.0
CHANCE_SHARE = 0.15  # of a run's mean distance: a first hour less far outside was there by chance


class _Outside(NamedTuple):
    hour: int
    widths: float
    excess_kwh: float


@dataclass(frozen=True)
class Alarm:
    since_s: int
    hours: int
    excess_kwh: float  # over the forecast; negative if the load is below its band


@dataclass(frozen=True)
class SavedBand:
    origin_s: int
    start_s: int
    kwh: list[list[float]]


@dataclass(frozen=True, eq=False)
class HeldBand:
    origin_s: int  # of the last forecast that went into it
    start_s: int
    kwh: Floats  # [forecast, low and high; hours]

    @classmethod
    def restored(cls, saved: SavedBand) -> "HeldBand":
        return cls(saved.origin_s, saved.start_s, np.array(saved.kwh))

    def saved(self) -> SavedBand:
        return SavedBand(self.origin_s, self.start_s, self.kwh.tolist())

    @property
    def end_s(self) -> int:
        return self.start_s + len(self.kwh[0]) * HOUR_S

    def alarm(self, load_kwh: Floats, origin_s: int) -> Alarm | None:
        """`load_kwh` ends at `origin_s`."""
        run = self._last_run(load_kwh, origin_s)
        while run and run[0].widths < CHANCE_SHARE * sum(hour.widths for hour in run) / len(run):
            del run[0]
        widths, excess_kwh = sum(hour.widths for hour in run), sum(hour.excess_kwh for hour in run)
        if len(run) < MIN_HOURS_OUTSIDE or widths < (WIDTHS_ABOVE if excess_kwh > 0 else WIDTHS_BELOW):
            return None
        return Alarm(self.start_s + run[0].hour * HOUR_S, len(run), excess_kwh)

    def _last_run(self, load_kwh: Floats, origin_s: int) -> list[_Outside]:
        """The known hours outside one side of the band that reach to now."""
        passed = (origin_s - self.start_s) // HOUR_S
        run: list[_Outside] = []
        for hour in reversed(range(passed)):
            kwh, (expected, low, high) = load_kwh.item(hour - passed), self.kwh[:, hour].tolist()
            if kwh != kwh and (run or passed - hour <= RENEWAL_HOURS):
                continue
            if not (kwh > high or kwh < low) or (run and (kwh - expected) * run[0].excess_kwh < 0):
                break
            edge = high if kwh > high else low
            run.insert(0, _Outside(hour, (kwh - edge) / (edge - expected), kwh - expected))
        return run


def hold_band(held: HeldBand | None, forecast: Forecast, load_kwh: Floats) -> HeldBand | None:
    """The band from the forecast's origin on: `held` itself, unless it is time to renew it."""
    origin_s = forecast.origin_s
    if held and not (held.origin_s <= origin_s < held.end_s and (origin_s - held.start_s) % HOUR_S == 0):
        held = None
    if held and (origin_s == held.origin_s or forecast.origin.hour % RENEWAL_HOURS):
        return held
    known_kwh = load_kwh[load_kwh == load_kwh]
    if forecast.status in ("warming_up", "stale") or len(known_kwh) < MIN_KNOWN_HOURS:
        return held
    expected, least = forecast.forecast_kwh, max(MIN_WIDTH * float(np.abs(known_kwh).mean()), 1e-6)
    low, high = np.minimum(forecast.low_kwh, expected - least), np.maximum(forecast.high_kwh, expected + least)
    fresh = np.array([expected, low, high])
    if held is None:
        return HeldBand(origin_s, origin_s, fresh)
    passed, outside = (origin_s - held.start_s) // HOUR_S, held._last_run(load_kwh, origin_s)
    if outside and passed - outside[0].hour < MAX_HOURS_OUTSIDE:
        first, kept_until = outside[0].hour, held.kwh.shape[1]
    else:
        first, kept_until = max(passed - 2, 0), passed  # the last readings may still be on their way
    kwh = np.hstack([held.kwh[:, first:kept_until], fresh[:, kept_until - passed :]])
    return HeldBand(origin_s, held.start_s + first * HOUR_S, kwh)
