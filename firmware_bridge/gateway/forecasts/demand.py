"""The billing period's peak so far, and the chance that a coming hour passes it or the limit."""

import math
from calendar import monthrange
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from ....edge.arrays import Floats
from ....edge.building import Calendar, Forecast
from ....edge.building.calendar import HOUR_S
from ....edge.status import ONE_SIDED_95

RECENT_DAYS = 28
# A peak below this share of the recent one will be passed later in the period, so it costs nothing.
COSTLY_SHARE = 0.95
WARNING_CHANCE = 0.15
MIN_KNOWN_HOURS = 168  # before that, every busy day is a new peak
_T95 = 2.132  # Student's t with 4 degrees of freedom: forecast errors have heavier tails than a normal


@dataclass(frozen=True, eq=False)
class DemandRisk:
    interval_s: int  # what the figures are means over: the tariff's interval, or an hour if the readings are no finer
    coarse_hours: int  # of this period, known only by their mean
    period_start_s: int
    peak_kw: float  # so far in this period; NaN before its first reading
    peak_s: int | None
    costly_kw: float  # a new peak above this is worth a warning; NaN while too little is known
    limit_kw: float | None
    peak_chances: Floats  # for each coming hour
    costly_chances: Floats
    limit_chances: Floats


@lru_cache(maxsize=8)
def billing_period_s(calendar: Calendar, billing_day: int, time_s: int) -> tuple[int, int]:
    """When the period that holds `time_s` starts and ends. In a short month it turns on the last day."""
    month = calendar.local_time(time_s).date().replace(day=1)
    months = month - timedelta(days=1), month, month + timedelta(days=31)
    days = (date(one.year, one.month, min(billing_day, monthrange(one.year, one.month)[1])) for one in months)
    before, turn, after = map(calendar.midnight_s, days)
    return (turn, after) if turn <= time_s else (before, turn)


def assess_demand(
    forecast: Forecast,
    load_kwh: Floats,
    highest_kw: Floats,
    interval_s: int,
    period_s: tuple[int, int],
    limit_kw: float | None,
) -> DemandRisk:
    """`load_kwh` is the screened hours up to the origin, at least 32 days of them.

    `highest_kw` is the highest interval of each of those hours and of the one now running; NaN where none is known.
    """
    origin_s, hours = forecast.origin_s, len(forecast.forecast_kwh)
    demand_kw = np.fmax(highest_kw, np.append(load_kwh, np.nan))
    in_period = slice(-1 - (origin_s - period_s[0]) // HOUR_S, None)
    peak_kw, peak_s = float(np.fmax.reduce(demand_kw[in_period])), None
    if not math.isnan(peak_kw):
        peak_s = period_s[0] + HOUR_S * int(np.argmax(demand_kw[in_period] == peak_kw))
    recent_kw = demand_kw[-1 - 24 * RECENT_DAYS :]
    is_known = np.count_nonzero(recent_kw == recent_kw) >= MIN_KNOWN_HOURS
    floor_kw = COSTLY_SHARE * float(np.fmax.reduce(recent_kw)) if is_known else math.nan

    centre_kw = forecast.forecast_kwh
    below_kw, above_kw = centre_kw - forecast.low_kwh, forecast.high_kwh - centre_kw
    is_fine = not np.isnan(highest_kw[-25:]).all()
    if is_fine:
        usual_kw, spread_kw = _rise_within_the_hour((highest_kw[:-1] - load_kwh)[-24 * RECENT_DAYS :], hours)
        centre_kw, below_kw, above_kw = (
            centre_kw + usual_kw,
            np.hypot(below_kw, spread_kw),
            np.hypot(above_kw, spread_kw),
        )

    so_far_kw = np.full(hours, -math.inf if peak_s is None else peak_kw)
    so_far_kw[(period_s[1] - origin_s) // HOUR_S :] = -math.inf  # the next period has no peak yet
    limits_kw = np.full(hours, math.nan if limit_kw is None else limit_kw)
    gaps_kw = np.array([so_far_kw, np.maximum(so_far_kw, floor_kw), limits_kw]) - centre_kw
    chances = _chance_above(_T95 * gaps_kw / np.maximum(np.where(gaps_kw > 0, above_kw, below_kw), 1e-9))
    coarse = np.isnan(highest_kw[in_period]) & ~np.isnan(demand_kw[in_period])
    return DemandRisk(
        interval_s if is_fine else HOUR_S,
        int(np.count_nonzero(coarse)),
        period_s[0],
        peak_kw,
        peak_s,
        float(np.maximum(so_far_kw[0], floor_kw)),
        limit_kw,
        *chances,
    )


def _rise_within_the_hour(rises_kw: Floats, hours: int) -> tuple[Floats, Floats]:
    """How far each coming hour's highest interval lies above its mean, by the same hour of the last days.

    Gives the usual rise, and half the width of its 90% interval. An hour of the day not yet seen takes the others'.
    """
    days = rises_kw.reshape(-1, 24)
    known = days == days
    days, counts = np.where(known, days, 0), known.sum(axis=0)
    moments = np.array([days.sum(axis=0), (days**2).sum(axis=0)])
    overall = moments.sum(axis=1, keepdims=True) / max(counts.sum(), 1)
    mean, square = ((moments + overall) / (counts + 1))[:, np.arange(hours) % 24]
    return mean, ONE_SIDED_95 * np.sqrt(np.maximum(square - mean**2, 0))


def _chance_above(t: Floats) -> Floats:
    """The upper tail of Student's t with 4 degrees of freedom."""
    t = np.clip(t, -1e6, 1e6)
    sine = t / np.sqrt(4 + t * t)
    return 0.5 - sine * (3 - sine * sine) / 4
