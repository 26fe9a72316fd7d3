"""A building's next hours."""

from dataclasses import dataclass, replace
from datetime import datetime, tzinfo

import numpy as np

from ..arrays import Floats
from ..status import Status
from .calendar import HOUR_S

COLUMNS = ("origin", "time", "forecast", "low", "high", "status")
_INTERVALS = ("total_low_kwh", "total_high_kwh", "peak_low_kwh", "peak_high_kwh")


@dataclass(frozen=True, eq=False)
class Forecast:
    """Energy for each hour from the origin on, with a central 90% interval. With nothing to go on, it is NaN."""

    origin_s: int
    timezone: tzinfo
    forecast_kwh: Floats
    low_kwh: Floats
    high_kwh: Floats
    status: Status
    reason: str  # empty when the status is ok
    bounds_kwh: Floats | None = None  # [4, hours]: two rows whose sums bound the total, and two whose maxima the peak

    @property
    def origin(self) -> datetime:
        return self._time(0)

    @property
    def times(self) -> list[datetime]:
        """The local start of each hour."""
        return [self._time(hour) for hour in range(len(self.forecast_kwh))]

    @property
    def total_kwh(self) -> float:
        return float(self.forecast_kwh.sum())

    @property
    def peak_kwh(self) -> float:
        return float(self.forecast_kwh.max())

    @property
    def total_low_kwh(self) -> float:
        """The total and the peak have 90% intervals of their own: hours err in both directions, and peaks move."""
        return float(self._bounds()[0].sum())

    @property
    def total_high_kwh(self) -> float:
        return float(self._bounds()[1].sum())

    @property
    def peak_low_kwh(self) -> float:
        return float(self._bounds()[2].max())

    @property
    def peak_high_kwh(self) -> float:
        return float(self._bounds()[3].max())

    @property
    def peak_time(self) -> datetime | None:
        return None if np.isnan(self.peak_kwh) else self._time(int(self.forecast_kwh.argmax()))

    def first(self, hours: int) -> "Forecast":
        """What a forecast of only so many hours would have said."""
        kwh, low, high = self.forecast_kwh[:hours], self.low_kwh[:hours], self.high_kwh[:hours]
        return replace(self, forecast_kwh=kwh, low_kwh=low, high_kwh=high, bounds_kwh=self._bounds()[:, :hours])

    def rows(self) -> list[dict[str, object]]:
        """One row of COLUMNS an hour."""
        origin = self.origin.isoformat()
        hours = zip(self.times, self.forecast_kwh.tolist(), self.low_kwh.tolist(), self.high_kwh.tolist(), strict=True)
        return [
            {"origin": origin, "time": at.isoformat(), "forecast": kwh, "low": low, "high": high, "status": self.status}
            for at, kwh, low, high in hours
        ]

    def summary(self) -> dict[str, object]:
        """All of it, for JSON."""
        return {
            "status": self.status,
            "reason": self.reason,
            "peak_kwh": round(self.peak_kwh, 6),
            "peak_time": self.peak_time and self.peak_time.isoformat(),
            "total_kwh": round(self.total_kwh, 6),
            "hours": [
                {column: round(value, 6) if isinstance(value, float) else value for column, value in row.items()}
                for row in self.rows()
            ],
            **{name: round(getattr(self, name), 6) for name in _INTERVALS},
        }

    def _bounds(self) -> Floats:
        """With none of its own, a forecast takes the hours' band, which is wider than needed for a total."""
        return np.array([self.low_kwh, self.high_kwh] * 2) if self.bounds_kwh is None else self.bounds_kwh

    def _time(self, hour: int) -> datetime:
        return datetime.fromtimestamp(self.origin_s + hour * HOUR_S, self.timezone)
