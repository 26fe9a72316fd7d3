"""The gateway's state. It has no sockets and no clock of its own, so a month can be run through it in seconds."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Mapping
from datetime import timezone
from pathlib import Path

import numpy as np

from ...edge.backends import Backend
from ...edge.errors import EdgecastError
from ..meters.times.wall_clock import local_to_utc_s
from .config.document import GatewayConfig
from .config.point_tables import Meter
from .config.source_tables import ReadError
from .forecasts.choice import Forecasting, Models
from .forecasts.outlook import Outlook
from .history.backfill import backfills
from .history.database import Store
from .history.recorder import Intake, Reading
from .history.series import History
from .protocols.payloads import Stamp

log = logging.getLogger(__name__)

MAX_SECONDS_AHEAD = 300  # a reading from further in the future would shut out the true ones until then


class Gateway:
    def __init__(
        self, config: GatewayConfig, backend: Backend = "auto", clock: Callable[[], float] = time.time
    ) -> None:
        self.config = config
        self.clock = clock
        self.calendar = config.calendar
        self.store = Store(Path(config.database), config.retention_days)
        self.history = History(self.store, self.calendar)
        self.intakes = {point.name: Intake(point, self.store, self.history) for point in config.points}
        self.outlooks: dict[str, Outlook] = {}
        self._models = Models(config, backend)
        self._forecasting = Forecasting(config, self._models, self.store, self.history)
        self._origin_s = 0
        self._due: set[str] = set()  # meters whose outlook is out of date
        self._is_all_due = True
        self._backfill_problems = list(self._backfill())

    def record(self, name: str, raw: float, stamp: Stamp | None = None) -> bool:
        """Take a point's reading, and say whether it was new. It is on the disk after the next `store.save`."""
        intake = self.intakes[name]
        time_s = self.reading_time_s(stamp, intake.last.time_s if intake.last else None)
        frozen = intake.frozen()
        spans = intake.add(Reading(time_s, intake.point.scaled(raw)), self.clock())
        if any(span.start_s < self._origin_s for span in spans or ()) or frozen != intake.frozen():
            self._due.add(name)
            self._is_all_due |= not isinstance(intake.point, Meter)
        return spans is not None

    def report_failure(self, name: str, error: ReadError) -> None:
        self.intakes[name].fail(str(error))

    def expect_weather(self, time_s: float, values: Mapping[str, float]) -> None:
        for variable, value in values.items():
            self.history.write("expected", variable, self.history.hour_start_s(time_s), np.array([value]))
        self._is_all_due = True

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
        """Forecast again wherever the hour, the history, the weather or a model has changed."""
        for file in self._models.files:
            if file.refresh():
                self._is_all_due = True
                if file.problem:
                    log.warning(file.problem)
        origin_s = self.history.hour_start_s(self.clock())
        meters = self.config.meters
        if origin_s == self._origin_s and not self._is_all_due:
            groups = {meter.group for meter in meters if meter.group and meter.name in self._due}
            meters = tuple(meter for meter in meters if meter.name in self._due or meter.group in groups)
        self._origin_s, self._due, self._is_all_due = origin_s, set(), False
        if meters:
            doubted = ((meter, self.intakes[meter.name].frozen()) for meter in meters)
            for outlook in self._forecasting.outlooks(doubted, origin_s):
                _log_changes(self.outlooks.get(outlook.name), outlook)
                self.outlooks[outlook.name] = outlook
                yield outlook

    def problems(self) -> list[str]:
        """What is wrong beyond any one point."""
        problems = [self.store.problem, *(file.problem for file in self._models.files), *self._backfill_problems]
        return list(filter(None, problems))

    def close(self) -> None:
        self.store.close()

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
