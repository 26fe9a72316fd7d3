"""The gateway's state for Prometheus, worked out at each scrape."""

import math
from collections.abc import Callable, Iterator
from typing import get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ....edge.status import Status
from ..engine import Gateway
from ..forecasts.outlook import HOURS_AHEAD, Outlook

_CODES = "1 for a costly new peak, 2 for passing the limit."
_WATCHED: dict[str, tuple[str, Callable[[Outlook], float]]] = {
    "demand_interval_seconds": ("What the demand figures are means over.", lambda one: one.demand.interval_s),
    "demand_projected_kw": (
        "Where the interval now running is heading.",
        lambda one: one.projection.kw if one.projection else math.nan,
    ),
    "demand_period_peak_kw": ("The billing period's peak so far.", lambda one: one.demand.peak_kw),
    "demand_peak_chance": ("Of a new peak, in the likeliest of the next 24 hours.", lambda one: one.peak_chance),
    "demand_limit_chance": (
        "Of passing the limit, in the likeliest of the next 24 hours.",
        lambda one: float(one.demand.limit_chances[:HOURS_AHEAD].max()),
    ),
    "peak_warning": (f"Of the next 24 hours: {_CODES}", lambda one: one.peak_warning.code),
    "interval_warning": (f"Of the interval now running: {_CODES}", lambda one: one.interval_warning.code),
    "alarm": ("1 while the load stays above its band, -1 while below.", lambda one: one.alarm_notice.code),
    "alarm_excess_kwh": ("Over the forecast, during the alarm.", lambda one: one.alarm.excess_kwh if one.alarm else 0),
}


class GatewayCollector(Collector):
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway

    def collect(self) -> Iterator[Metric]:
        writable = not self._gateway.store.problem
        yield GaugeMetricFamily("edgecast_database_writable", "0 while readings are held in memory.", writable)
        lost = self._gateway.store.lost_rows
        yield CounterMetricFamily("edgecast_database_lost_rows", "Hours and intervals that a full disk has cost.", lost)
        if self._gateway.config.weather_forecast:
            is_up = not self._gateway.weather_problem
            yield GaugeMetricFamily("edgecast_weather_service_up", "0 if its last poll failed.", is_up)
        yield from self._points()
        yield from self._meters()
        yield from self._demand_and_alarms()

    def _points(self) -> Iterator[Metric]:
        readings = CounterMetricFamily("edgecast_readings", "Readings accepted.", labels=["point"])
        failures = CounterMetricFamily("edgecast_read_failures", "Polls and messages of no use.", labels=["point"])
        dropped = CounterMetricFamily("edgecast_dropped_readings", "Readings not used.", labels=["point", "cause"])
        last = _gauge("last_reading_timestamp_seconds", "When the newest reading was taken.", "point")
        for name, intake in self._gateway.intakes.items():
            readings.add_metric([name], intake.readings)
            failures.add_metric([name], intake.failures)
            for cause, count in intake.dropped.items():
                dropped.add_metric([name, cause], count)
            if intake.last:
                last.add_metric([name], intake.last.time_s)
        yield from (readings, failures, dropped, last)

    def _meters(self) -> Iterator[Metric]:
        status = _gauge("forecast_status", "1 for the forecast's present status.", "meter", "status")
        peak = _gauge("forecast_peak_kwh", "The highest of the next 24 hours.", "meter")
        total = _gauge("forecast_day_kwh", "The sum of the next 24 hours.", "meter")
        warning = _gauge("demand_warning", "1 if the load may cross the demand limit.", "meter")
        error = _gauge("forecast_rmse_kwh", "The running day-ahead error.", "meter", "method")
        for name, outlook in self._gateway.outlooks.items():
            for state in get_args(Status):
                status.add_metric([name, state], outlook.status == state)
            peak.add_metric([name], outlook.forecast.peak_kwh)
            total.add_metric([name], outlook.forecast.total_kwh)
            warning.add_metric([name], bool(outlook.demand_warning))
            if outlook.score:
                error.add_metric([name, "model"], outlook.score.model_rmse_kwh)
                error.add_metric([name, "last_week"], outlook.score.last_week_rmse_kwh)
        yield from (status, peak, total, warning, error)

    def _demand_and_alarms(self) -> Iterator[Metric]:
        for name, (description, value_of) in _WATCHED.items():
            gauge = _gauge(name, description, "meter")
            for meter, outlook in self._gateway.outlooks.items():
                gauge.add_metric([meter], value_of(outlook))
            yield gauge


def _gauge(name: str, description: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"edgecast_{name}", description, labels=labels)
