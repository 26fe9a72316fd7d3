"""One row of `replay` and `daemon`."""

from dataclasses import dataclass, fields, replace
from typing import Literal

from ..status import Status
from .navigation.homing.progress import ReturnPhase

Advice = Literal["continue", "shorten", "return", "land"]  # in rising urgency


@dataclass(frozen=True, slots=True, kw_only=True)
class Estimate:
    """None means that it cannot be known. Intervals are central 90%."""

    time_s: float
    power_w: float | None = None
    power_forecast_w: float | None = None  # the mean over the next few seconds
    used_wh: float | None = None  # from this pack
    remaining_wh: float | None = None  # until the landing voltage
    time_left_s: float | None = None
    time_left_s_low: float | None = None  # meant to hold 95% of the time
    range_m: float | None = None  # at cruise speed in still air
    route_wh: float | None = None  # for the rest of the route
    route_wh_low: float | None = None
    route_wh_high: float | None = None
    return_wh: float | None = None  # the trip home and the reserve
    turn_home_in_s: float | None = None
    advice: Advice | None = None
    status: Status
    reason: str = ""
    wind_m_s: float | None = None
    wind_from_deg: float | None = None  # clockwise from north
    return_wh_high: float | None = None  # in an adverse wind, at the high end of the power that it may take
    return_phase: ReturnPhase | None = None  # while the autopilot is returning or landing

    def after_spending(self, flown_s: float, spent_wh: float) -> "Estimate":
        """Counted down by a stretch of flight that nothing was heard of."""
        share_left = max(1 - spent_wh / self.remaining_wh, 0.0) if self.remaining_wh else 0.0
        return replace(
            self,
            used_wh=_less(self.used_wh, -spent_wh),
            remaining_wh=_less(self.remaining_wh, spent_wh),
            time_left_s=_less(self.time_left_s, flown_s),
            time_left_s_low=_less(self.time_left_s_low, flown_s),
            turn_home_in_s=_less(self.turn_home_in_s, flown_s),
            range_m=None if self.range_m is None else self.range_m * share_left,
        )

    def row(self) -> dict[str, object]:
        return {column: getattr(self, column) for column in COLUMNS}


def _less(value: float | None, amount: float) -> float | None:
    return None if value is None else max(value - amount, 0.0)


COLUMNS = tuple(field.name for field in fields(Estimate))
