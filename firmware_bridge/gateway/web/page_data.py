"""What the page shows of one meter."""

from collections.abc import Iterable

import msgspec

from ....edge.building.calendar import HOUR_S
from ....edge.building.screen import SCREENED_HOURS, screen_hours
from ..engine import Gateway
from ..forecasts.outlook import Outlook
from ..forecasts.scoring import WEEK_HOURS
from ..history.recorder import Intake

SHOWN_HOURS = 6 * 24


def page_view(gateway: Gateway, outlook: Outlook, problems: Iterable[str]) -> dict[str, object]:
    start_s, now_s = outlook.forecast.origin_s - SHOWN_HOURS * HOUR_S, gateway.clock()
    hours = range(SHOWN_HOURS + len(outlook.whole.forecast_kwh))
    first_s = outlook.forecast.origin_s - SCREENED_HOURS * HOUR_S
    screened = screen_hours(gateway.history.read("measured", outlook.name, first_s, SCREENED_HOURS))
    load_kwh = screened.kwh[-WEEK_HOURS - SHOWN_HOURS :]  # one wild hour would flatten the chart
    return {
        "meter": msgspec.Raw(outlook.json),
        "demand": msgspec.Raw(outlook.demand_json),
        "demand_limit_kw": outlook.demand.limit_kw,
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
        "note": intake.note,
        "dropped": intake.dropped,
    }
