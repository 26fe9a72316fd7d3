"""The gateway's state. It has no sockets and no clock of its own, so a month can be run through it in seconds."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import timezone
from pathlib import Path

import numpy as np

from ...edge.backends import Backend
from ...edge.building.calendar import HOUR_S
from ...edge.errors import EdgecastError
from ..meters.times.wall_clock import local_to_utc_s
from .config.document import GatewayConfig
from .config.point_tables import Meter
from .config.source_tables import ReadError
from .forecasts.choice import Forecasting, Models
from .forecasts.outlook import Outlook
from .history.backfill import backfills
from .history.database import Store
from .history.recorder import MAX_SECONDS_AHEAD, Intake
from .history.series import History
from .protocols.payloads import Stamp

log = logging.getLogger(__name__)

_SHORTEST_INTERVAL_S = 300  # every demand interval ends on one of these


class Gateway:
    def __init__(
        self, config: GatewayConfig, backend: Backend = "auto", clock: Callable[[], float] = time.time
    ) -> None:
        self.config = config
        self.clock = clock
        self.calendar = config.calendar
        self.store = Store(Path(config.database), config.kept_days)
        self.history = History(self.store, self.calendar)
        self.intakes = {
            point.name: Intake(point, self.store, self.history, config.tariff.interval_s) for point in config.points
        }
        self.weather_problem = ""
        self.outlooks: dict[str, Outlook] = {}
        self._models = Models(config, backend)
        self._forecasting = Forecasting(config, self._models, self.store, self.history)
        self._origin_s = 0
        self._due: set[str] = set()  # meters whose outlook is out of date
        self._is_all_due = True
        self._moved: set[str] = set()  # meters whose running interval may have changed
        self._interval = 0
        self._backfill_problems = list(self._backfill())

    def record(self, name: str, raw: float, stamp: Stamp | None = None) -> bool:
        """Take a point's reading, and say whether it was new. It is on the disk after the next `store.save`."""
        intake = self.intakes[name]
        time_s = self.reading_time_s(stamp, intake.last.time_s if intake.last else None)
        now_s = self.clock()
        doubt = intake.doubt(now_s)
        booking = intake.add(time_s, raw, now_s)
        if booking is None:
            return False
        is_late = any(span.start_s < self._origin_s for span in booking.spans)
        outlook = self.outlooks.get(name)
        is_peak = outlook and any(not kw <= outlook.demand.peak_kw for kw in booking.demands_kw)
        if is_late or is_peak or doubt != intake.doubt(now_s):
            self._due.add(name)
            self._is_all_due |= not isinstance(intake.point, Meter)
        self._moved.add(name)
        return True

    def report_failure(self, name: str, error: ReadError) -> None:
        self.intakes[name].fail(str(error))

    def expect_weather(self, time_s: float, values: Mapping[str, float]) -> None:
        for variable, value in values.items():
            self.history.write("expected", variable, self.history.hour_start_s(time_s), np.array([value]))
        self._is_all_due = True

    def report_weather(self, problem: str) -> None:
        """How the last poll of the weather service went."""
        self._is_all_due |= bool(problem) != bool(self.weather_problem)
        self.weather_problem = problem

    def time_s(self, stamp: Stamp, previous_s: float | None) -> float:
        """`previous_s` tells the two passings of a repeated hour apart."""
        if isinstance(stamp, int | float):
            return stamp
        if stamp.tzinfo:
            return stamp.timestamp()
        time_s = local_to_utc_s(stamp.replace(tzinfo=timezone.utc).timestamp(), self.calendar.timezone, previous_s)
        if math.isnan(time_s):
            raise ReadError(f"the clocks of {self.config.timezone} skip {stamp}: send the time with its offset")
        return time_s

    def reading_time_s(self, stamp: Stamp | None, previous_s: float | None) -> float:
        now_s = self.clock()
        if stamp is None:
            return now_s
        for before_s in (previous_s, None):  # a repeated hour's second passing may be yet to come
            if (time_s := self.time_s(stamp, before_s)) <= now_s + MAX_SECONDS_AHEAD:
                return time_s
        raise ReadError(f"its time is {(time_s - now_s) / 60:.0f} minutes ahead of ours: check the clock and the zone")

    def update(self) -> Iterator[Outlook]:
        """Each outlook that has changed: with the hour, the history, the weather, a model or the running interval."""
        self._look_for_outside_changes()
        now_s = self.clock()
        origin_s, interval = self.history.hour_start_s(now_s), int(now_s // _SHORTEST_INTERVAL_S)
        meters = self.config.meters
        if origin_s == self._origin_s and not self._is_all_due:
            groups = {meter.group for meter in meters if meter.group and meter.name in self._due}
            meters = tuple(meter for meter in meters if meter.name in self._due or meter.group in groups)
        moved = self._moved if interval == self._interval else set(self.outlooks)
        self._origin_s, self._due, self._is_all_due = origin_s, set(), False
        self._interval, self._moved = interval, set()
        if meters:
            weather_doubt = self._weather_doubt(origin_s)
            doubts = ((meter, [self.intakes[meter.name].doubt(now_s), weather_doubt]) for meter in meters)
            for outlook in self._forecasting.outlooks(doubts, origin_s):
                yield self._adopt(outlook)
        for name in moved & self.outlooks.keys():
            if self.intakes[name].projection(self.clock()) != self.outlooks[name].projection:
                yield self._adopt(self.outlooks[name])

    def problems(self) -> list[str]:
        """What is wrong beyond any one point."""
        lost = (
            self.store.lost_rows and f"{self.store.lost_rows:,} hours and intervals were lost while the disk was full"
        )
        files = (file.problem for file in self._models.files)
        return [
            one for one in (self.store.problem, lost, *files, *self._backfill_problems, self.weather_problem) if one
        ]

    def close(self) -> None:
        self.store.close()

    def _look_for_outside_changes(self) -> None:
        for file in self._models.files:
            if file.refresh():
                self._is_all_due = True
                if file.problem:
                    log.warning(file.problem)
        if self.store.was_changed_by_another():
            self._is_all_due = True
            self._forecasting.watch.reload()
            for intake in self.intakes.values():
                intake.look_for_unit_change()

    def _weather_doubt(self, origin_s: int) -> str:
        """While the last weather forecast lasts, a failed poll has cost nothing."""
        last_s = origin_s + (self.config.forecast_hours - 1) * HOUR_S
        has_run_out = self.weather_problem and np.isnan(self.history.read("expected", "temperature_c", last_s, 1)).all()
        return f"no weather forecast, since {self.weather_problem}" if has_run_out else ""

    def _adopt(self, outlook: Outlook) -> Outlook:
        intake = self.intakes[outlook.name]
        outlook = replace(
            outlook, projection=intake.projection(self.clock()), dropped_readings=sum(intake.dropped.values())
        )
        _log_changes(self.outlooks.get(outlook.name), outlook)
        self.outlooks[outlook.name] = outlook
        return outlook

    def _backfill(self) -> Iterator[str]:
        for backfill in backfills(self.config):
            try:
                backfill.load(self.store, self.history, self.clock())
            except EdgecastError as error:
                log.warning("no backfill: %s", error)
                yield f"no backfill: {error}"


def _log_changes(old: Outlook | None, new: Outlook) -> None:
    if old and (old.status, old.method) != (new.status, new.method):
        level = logging.INFO if new.status == "ok" else logging.WARNING
        log.log(level, "%s: %s", new.name, ", ".join(filter(None, [new.status, new.forecast.reason])))
    if new.demand_warning and not (old and old.demand_warning):
        log.warning("%s: %s", new.name, new.demand_warning)
    for notice in ("peak_warning", "interval_warning", "alarm_notice"):
        code, text = getattr(new, notice)
        if code and not (old and getattr(old, notice).code == code):
            log.warning("%s: %s", new.name, text)
