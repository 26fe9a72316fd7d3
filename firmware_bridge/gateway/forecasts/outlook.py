"""What the gateway publishes about a meter, in the form each output needs."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import msgspec

from ....edge.building import Forecast
from ....edge.status import Status
from .scoring import Score

HOURS_AHEAD = 24
# Controllers are programmed with these positions and codes: add to the end, and never reorder.
CONTROLLER_POINTS = (
    *(f"ahead_{hour:02}_kwh" for hour in range(HOURS_AHEAD)),
    *("peak_kwh", "peak_hour", "total_kwh", "status", "demand_warning", "first_hour"),
)
STATUS_CODES: dict[Status, int] = {"ok": 0, "warming_up": 1, "degraded": 2, "stale": 3}


@dataclass(frozen=True)
class Outlook:
    name: str
    forecast: Forecast
    method: Literal["model", "baseline"]
    score: Score | None
    demand_limit_kw: float | None

    @property
    def status(self) -> Status:
        return self.forecast.status

    @property
    def demand_warning(self) -> str | None:
        """Set when the top of the band is over the limit. An hour's kWh is its mean kW."""
        if self.demand_limit_kw is None or not (over := self.forecast.high_kwh > self.demand_limit_kw).any():
            return None
        likelihood = "is forecast to" if self.forecast.peak_kwh > self.demand_limit_kw else "may"
        first = self.forecast.times[int(over.argmax())]
        return f"the load {likelihood} cross the limit of {self.demand_limit_kw:g} kW; at risk from {first:%a %H:%M}"

    def controller_values(self) -> list[float]:
        """In the order of CONTROLLER_POINTS. What is not known is NaN."""
        forecast = self.forecast
        return [
            *forecast.forecast_kwh.tolist(),
            forecast.peak_kwh,
            forecast.peak_time.hour if forecast.peak_time else math.nan,
            forecast.total_kwh,
            STATUS_CODES[self.status],
            float(bool(self.demand_warning)),
            forecast.origin.hour,
        ]

    @cached_property
    def json(self) -> bytes:
        """NaN becomes null."""
        ours = {"name": self.name, "method": self.method, "demand_warning": self.demand_warning, "score": self.score}
        return msgspec.json.encode(ours | self.forecast.summary())
