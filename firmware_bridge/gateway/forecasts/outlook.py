"""What the gateway publishes about a meter, in the form each output needs."""

import math
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal, NamedTuple

import msgspec
import numpy as np

from ....edge.arrays import Floats
from ....edge.building import Forecast
from ....edge.building.calendar import HOUR_S
from ....edge.status import Status
from ..history.intervals import Projection
from .alarm import Alarm
from .demand import WARNING_CHANCE, DemandRisk
from .scoring import Score

HOURS_AHEAD = 24
STATUS_CODES: dict[Status, int] = {"ok": 0, "warming_up": 1, "degraded": 2, "stale": 3}
NEW_PEAK, OVER_LIMIT = 1, 2


def controller_points(hours: int) -> tuple[str, ...]:
    """Controllers are programmed with these positions and the codes above: add to the end, and never reorder."""
    return (
        *(f"ahead_{hour:02}_kwh" for hour in range(HOURS_AHEAD)),
        *("peak_kwh", "peak_hour", "total_kwh", "status", "demand_warning", "first_hour"),
        *("projected_kw", "interval_warning", "period_peak_kw", "peak_warning", "peak_percent", "demand_minutes"),
        *("alarm", "alarm_excess_kwh", "alarm_hours", "dropped_readings"),
        *(f"chance_{hour:02}_percent" for hour in range(HOURS_AHEAD)),
        *(f"ahead_{hour:02}_kwh" for hour in range(HOURS_AHEAD, hours)),
    )


def doubted(forecast: Forecast, *doubts: str) -> Forecast:
    """With the doubts that are not empty added to its reason, and then no longer ok."""
    if not any(doubts):
        return forecast
    status = "degraded" if forecast.status == "ok" else forecast.status
    return replace(forecast, status=status, reason="; ".join(filter(None, [forecast.reason, *doubts])))


class Notice(NamedTuple):
    code: int = 0
    text: str | None = None


@dataclass(frozen=True)
class Outlook:
    name: str
    forecast: Forecast  # of the next 24 hours, which its peak and total are about
    whole: Forecast  # of all `forecast_hours`
    method: Literal["model", "baseline"]
    score: Score | None
    demand: DemandRisk
    alarm: Alarm | None
    projection: Projection | None = None
    dropped_readings: int = 0

    @property
    def status(self) -> Status:
        return self.forecast.status

    @property
    def demand_warning(self) -> str | None:
        """Set when the top of the band is over the limit. An hour's kWh is its mean kW."""
        limit_kw = self.demand.limit_kw
        if limit_kw is None or not (over := self.forecast.high_kwh > limit_kw).any():
            return None
        likelihood = "is forecast to" if self.forecast.peak_kwh > limit_kw else "may"
        first = self._hour(int(over.argmax()))
        return f"the load {likelihood} cross the limit of {limit_kw:g} kW; at risk from {first:%a %H:%M}"

    @property
    def peak_warning(self) -> Notice:
        """Set when the demand in one of the next 24 hours may well pass the limit, or set a peak that costs."""
        demand = self.demand
        for code, chances in (OVER_LIMIT, demand.limit_chances), (NEW_PEAK, demand.costly_chances):
            if (chance := chances[:HOURS_AHEAD].max()) >= WARNING_CHANCE:
                what = f"passing the limit of {demand.limit_kw:g} kW" if code == OVER_LIMIT else "a costly new peak"
                when = self._hour(int(chances[:HOURS_AHEAD].argmax()))
                return Notice(code, f"a chance of {chance:.0%} of {what} in the hour from {when:%a %H:%M}")
        return Notice()

    @property
    def interval_warning(self) -> Notice:
        if not self.projection:
            return Notice()
        (start_s, kw), demand = self.projection, self.demand
        if kw > (demand.limit_kw or math.inf):
            code, what = OVER_LIMIT, f"over the limit of {demand.limit_kw:g} kW"
        elif kw > demand.costly_kw:
            code, what = NEW_PEAK, "a new peak"
        else:
            return Notice()
        return Notice(code, f"the interval from {self._time(start_s):%H:%M} is heading for {_round(kw)} kW, {what}")

    @property
    def alarm_notice(self) -> Notice:
        if not (alarm := self.alarm):
            return Notice()
        code, side, comparison = (1, "above", "more") if alarm.excess_kwh > 0 else (-1, "below", "less")
        since, excess = f"{self._time(alarm.since_s):%a %H:%M}", f"{_round(abs(alarm.excess_kwh))} kWh {comparison}"
        return Notice(code, f"the load has been {side} its band since {since}, and has used {excess} than forecast")

    @property
    def peak_chance(self) -> float:
        """Of the likeliest of the next 24 hours."""
        return float(self.demand.peak_chances[:HOURS_AHEAD].max())

    def controller_values(self) -> list[float]:
        """In the order of `controller_points`. What is not known is NaN."""
        forecast, demand, alarm = self.forecast, self.demand, self.alarm
        chances = demand.peak_chances if demand.limit_kw is None else demand.limit_chances
        peak_time = forecast.peak_time
        return [
            *forecast.forecast_kwh.tolist(),
            forecast.peak_kwh,
            peak_time.hour if peak_time else math.nan,
            forecast.total_kwh,
            STATUS_CODES[self.status],
            float(bool(self.demand_warning)),
            forecast.origin.hour,
            self.projection.kw if self.projection else math.nan,
            self.interval_warning.code,
            demand.peak_kw,
            self.peak_warning.code,
            100 * self.peak_chance,
            demand.interval_s / 60,
            self.alarm_notice.code,
            alarm.excess_kwh if alarm else 0,
            alarm.hours if alarm else 0,
            self.dropped_readings,
            *(100 * chances[:HOURS_AHEAD]).tolist(),
            *self.whole.forecast_kwh[HOURS_AHEAD:].tolist(),
        ]

    @property
    def json(self) -> bytes:
        """NaN becomes null."""
        alarm = self.alarm and {
            "message": self.alarm_notice.text,
            "since": self._time(self.alarm.since_s),
            "hours": self.alarm.hours,
            "excess_kwh": round(self.alarm.excess_kwh, 6),
        }
        ours = {"name": self.name, "method": self.method, "demand_warning": self.demand_warning, "score": self.score}
        summary = self.forecast.summary()
        if self.whole is not self.forecast:
            summary["hours"] = self.whole.summary()["hours"]
        return msgspec.json.encode(ours | summary | {"alarm": alarm, "dropped_readings": self.dropped_readings})

    @property
    def demand_json(self) -> bytes:
        demand = self.demand
        return msgspec.json.encode(
            {
                "name": self.name,
                "status": self.status,
                "interval_minutes": demand.interval_s // 60,
                "hours_known_only_hourly": demand.coarse_hours,
                "period_start": self._time(demand.period_start_s),
                "period_peak_kw": round(demand.peak_kw, 6),
                "period_peak_time": demand.peak_s and self._time(demand.peak_s),
                "costly_kw": round(demand.costly_kw, 6),
                "limit_kw": demand.limit_kw,
                "projected_kw": self.projection and round(self.projection.kw, 6),
                "interval_warning": self.interval_warning.text,
                "peak_warning": self.peak_warning.text,
                "origin": self.forecast.origin,
                "peak_chance": round(self.peak_chance, 3),
                "peak_chances": _thousandths(demand.peak_chances),
                "limit_chances": _thousandths(demand.limit_chances),
            }
        )

    def _hour(self, ahead: int) -> datetime:
        return self._time(self.forecast.origin_s + ahead * HOUR_S)

    def _time(self, time_s: int) -> datetime:
        return datetime.fromtimestamp(time_s, self.forecast.timezone)


def _round(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _thousandths(chances: Floats) -> object:
    return np.round(chances, 3).tolist()
