from dataclasses import dataclass
from datetime import datetime, timezone
from zoneinfo import ZoneInfo

import msgspec
import numpy as np
import pytest

from edgecast.edge.building.calendar import Calendar
from edgecast.edge.errors import EdgecastError
from edgecast.edge.model import ModelCard
from edgecast.edge.network import NetworkForecaster, NetworkSeries
from edgecast.edge.network.features import HOLIDAY_COLUMN, SEASON_COLUMNS, calendar_rows

START_S = int(datetime(2024, 3, 1, tzinfo=timezone.utc).timestamp())
HOUR_S = 3600
# A card as the first release wrote it.
CARD = """{"task": "network", "arch": "stgcn", "step_s": 3600, "options": {},
 "layout": {"stations": ["a", "b"], "idle_stations": ["spare"], "targets": ["value"], "signals": [], "edges": [[0, 1]],
  "centre": [[0], [0]], "scale": [[1], [1]], "context_hours": 24, "horizon_hours": 24, "schedule": "hourly",
  "seasonal": false, "timezone": null, "country": null, "test_start_s": 0},
 "calibration": {"reporting": {"usual_error": [[1], [10]], "factor": [[2]]},
  "silent": {"usual_error": [[3], [30]], "factor": [[2]]}}}"""


@dataclass
class RepeatsTheLastDay:
    card: ModelCard

    def session(self, graph):
        return self

    def run(self, readings, known, calendar):
        return [readings]


def forecaster(schedule="hourly"):
    return NetworkForecaster(RepeatsTheLastDay(msgspec.json.decode(CARD.replace("hourly", schedule), type=ModelCard)))


def counting(hours=72):
    """Stations in another order than the model's: `b` is 1000 + the hour, `a` the hour."""
    hour = np.arange(hours, dtype=float)
    values = np.stack([1000 + hour, 0 * hour, hour], axis=1)[..., None]
    return NetworkSeries(("b", "spare", "a"), ("value",), START_S, values)


def test_stations_are_matched_by_name_and_only_the_hours_before_the_origin_are_read():
    made = forecaster().forecast(counting(), START_S + 30 * HOUR_S + 1234, Calendar())
    assert made.origin.isoformat() == "2024-03-02T06:00:00+00:00"
    assert made.statuses == ("ok", "ok", "ok")
    assert made.forecast[..., 0].T.tolist() == [list(range(6, 30)), list(range(1006, 1030)), [0] * 24]
    assert (made.high - made.low)[0, :, 0].tolist() == [4, 40, 0]


def test_a_daily_model_starts_at_the_last_local_midnight():
    made = forecaster("daily").forecast(counting(), START_S + 60 * HOUR_S, Calendar(ZoneInfo("Europe/Rome")))
    assert made.origin.isoformat() == "2024-03-03T00:00:00+01:00"
    assert made.forecast[-1, 0, 0] == 46


@pytest.mark.parametrize("nonsense", [np.nan, np.inf, 1e300])
def test_a_silent_station_is_degraded_with_a_wider_interval(nonsense):
    series = counting()
    series.values[-3:, 0] = nonsense
    made = forecaster().forecast(series, series.end_s, Calendar())
    assert made.statuses == ("ok", "degraded", "ok")
    assert "last 3 hours" in made.reasons[1]
    assert (made.high - made.low)[0, :, 0].tolist() == [4, 120, 0]


def test_gaps_and_a_woken_idle_station_are_reported():
    series = counting()
    series.values[-20:-8, 2] = np.nan
    series.values[-1, 1] = 5
    made = forecaster().forecast(series, series.end_s, Calendar())
    assert made.statuses == ("degraded", "ok", "degraded")
    assert made.reasons[0].startswith("50% of the last 24 hours")
    assert "train again" in made.reasons[2]


@pytest.mark.parametrize(("hours_late", "status"), [(2, "ok"), (3, "stale"), (24, "warming_up")])
def test_old_readings(hours_late, status):
    series = counting()
    assert forecaster().forecast(series, series.end_s + hours_late * HOUR_S, Calendar()).statuses[0] == status


def test_hours_off_the_clock_are_refused():
    with pytest.raises(EdgecastError, match="time zone"):
        forecaster().forecast(counting(), START_S + 48 * HOUR_S, Calendar(ZoneInfo("Asia/Kolkata")))


def test_calendar_rows_follow_the_local_clock_through_its_change():
    easter = datetime(2024, 3, 31, tzinfo=ZoneInfo("Europe/Rome"))
    rows = calendar_rows(Calendar(easter.tzinfo, {easter.date()}), int(easter.timestamp()), 24, seasonal=True)
    assert rows[:, :24].argmax(axis=1).tolist() == [0, 1, *range(3, 24), 0]
    assert rows[:, HOLIDAY_COLUMN].tolist() == [1] * 23 + [0]
    assert rows[0, SEASON_COLUMNS] == pytest.approx([1, 0], abs=0.05)  # a quarter of the way through the year
