"""The gateway's state for Prometheus, worked out at each scrape."""

from collections.abc import Iterator
from typing import get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ....edge.status import Status
from ..engine import Gateway


class GatewayCollector(Collector):
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway

    def collect(self) -> Iterator[Metric]:
        writable = not self._gateway.store.problem
        yield GaugeMetricFamily("edgecast_database_writable", "0 while readings are held in memory.", writable)
        yield from self._points()
        yield from self._meters()

    def _points(self) -> Iterator[Metric]:
        readings = CounterMetricFamily("edgecast_readings", "Readings accepted.", labels=["point"])
        failures = CounterMetricFamily("edgecast_read_failures", "Polls and messages of no use.", labels=["point"])
        last = _gauge("last_reading_timestamp_seconds", "When the newest reading was taken.", "point")
        for name, intake in self._gateway.intakes.items():
            readings.add_metric([name], intake.readings)
            failures.add_metric([name], intake.failures)
            if intake.last:
                last.add_metric([name], intake.last.time_s)
        yield from (readings, failures, last)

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


def _gauge(name: str, description: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"edgecast_{name}", description, labels=labels)
