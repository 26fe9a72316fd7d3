"""What the page shows of one meter."""

from collections.abc import Iterable

import msgspec

from ....edge.building.calendar import HOUR_S
from ..engine import Gateway
from ..forecasts.outlook import HOURS_AHEAD, Outlook
from ..forecasts.scoring import WEEK_HOURS
from ..history.recorder import Intake

SHOWN_HOURS = 6 * 24


def page_view(gateway: Gateway, outlook: Outlook, problems: Iterable[str]) -> dict[str, object]:
    start_s, now_s = outlook.forecast.origin_s - SHOWN_HOURS * HOUR_S, gateway.clock()
    hours = range(SHOWN_HOURS + HOURS_AHEAD)
    load_kwh = gateway.history.read("measured", outlook.name, start_s - WEEK_HOURS * HOUR_S, WEEK_HOURS + SHOWN_HOURS)
    return {
        "meter": msgspec.Raw(outlook.json),
        "demand_limit_kw": outlook.demand_limit_kw,
        "times": [gateway.calendar.local_time(start_s + hour * HOUR_S) for hour in hours],
        "measured": load_kwh[WEEK_HOURS:].tolist(),
        "last_week": load_kwh[: len(hours)].tolist(),
        "meters": [{"name": name, "status": other.status} for name, other in gateway.outlooks.items()],
        "sources": [_source(intake, now_s) for intake in gateway.intakes.values()],
        "problems": list(filter(None, problems)),
    }


def _source(intake: Intake, now_s: float) -> dict[str, object]:
    point, last = intake.point, intake.last
    return {
        "name": point.name,
        "source": str(point.source),
        "unit": point.unit,
        "value": last and last.value,
        "age_s": last and now_s - last.time_s,
        "problem": intake.problem(now_s),
    }
