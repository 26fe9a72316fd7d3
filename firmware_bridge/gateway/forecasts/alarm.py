"""The alarm for load that stays outside its band, such as plant left on overnight.

A forecast learns from the hours before it, so a fresh one would soon expect the fault. The band that the load is held
to is therefore renewed only every few hours, and never while the load is outside it.
"""

from dataclasses import dataclass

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
        return self.start_s + self.kwh.shape[1] * HOUR_S

    def alarm(self, load_kwh: Floats, origin_s: int) -> Alarm | None:
        """`load_kwh` ends at `origin_s`."""
        hours, widths, excess_kwh = self._last_run(load_kwh, origin_s)
        if len(hours) < MIN_HOURS_OUTSIDE or widths < (WIDTHS_ABOVE if excess_kwh > 0 else WIDTHS_BELOW):
            return None
        return Alarm(self.start_s + int(hours[0]) * HOUR_S, len(hours), excess_kwh)

    def _last_run(self, load_kwh: Floats, origin_s: int) -> tuple[list[int], float, float]:
        """The known hours outside one side of the band that reach to now, how many widths outside, and their excess."""
        passed = (origin_s - self.start_s) // HOUR_S
        hours: list[int] = []
        widths = excess_kwh = 0.0
        for hour in reversed(range(passed)):
            kwh, (expected, low, high) = load_kwh.item(hour - passed), self.kwh[:, hour].tolist()
            if kwh != kwh and (hours or passed - hour <= RENEWAL_HOURS):
                continue
            if not (kwh > high or kwh < low) or (kwh - expected) * excess_kwh < 0:
                break
            edge = high if kwh > high else low
            hours.insert(0, hour)
            widths += (kwh - edge) / (edge - expected)
            excess_kwh += kwh - expected
        return hours, widths, excess_kwh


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
    passed, outside = (origin_s - held.start_s) // HOUR_S, held._last_run(load_kwh, origin_s)[0]
    if outside and passed - outside[0] < MAX_HOURS_OUTSIDE:
        first, kept_until = outside[0], held.kwh.shape[1]
    else:
        first, kept_until = max(passed - 2, 0), passed  # the last readings may still be on their way
    kwh = np.hstack([held.kwh[:, first:kept_until], fresh[:, kept_until - passed :]])
    return HeldBand(origin_s, held.start_s + first * HOUR_S, kwh)
