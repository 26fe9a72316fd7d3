"""One point's readings on their way into the history, and what they say of its health."""

import logging
import math
from dataclasses import dataclass
from typing import NamedTuple

from ....edge.building.calendar import HOUR_S
from ...meters.readings.counter import Counter
from ...meters.readings.hours import MAX_SPAN_S, Span
from ...meters.readings.live_levels import Increments, Level
from ..config.point_tables import Meter, Point
from .database import Store
from .series import DIRECTION, History

log = logging.getLogger(__name__)

MAX_CLOCK_STEP_S = 24 * HOUR_S


class Reading(NamedTuple):
    time_s: float
    value: float  # in the point's own unit


@dataclass
class _State:
    """Saved in the same transaction as the hours that it has booked."""

    kind: str
    last: Reading | None = None
    changed_s: float = 0.0
    booked_until_s: float = 0.0
    counter: Counter | None = None
    level: Level | None = None


class Intake:
    def __init__(self, point: Point, store: Store, history: History) -> None:
        self.point = point
        self.readings = self.failures = 0
        self._failure = ""
        self._store = store
        self._history = history
        saved = store.record(f"point/{point.name}", _State)
        self._state = saved if saved and saved.kind == point.kind else _State(point.kind)

    @property
    def last(self) -> Reading | None:
        return self._state.last

    def add(self, reading: Reading, now_s: float) -> list[Span] | None:
        """What it booked, or None for a reading that is no newer than the last."""
        if self.last and self.last.time_s > now_s + MAX_CLOCK_STEP_S:
            log.warning("%s: the last reading lies in the future, so the clock was wrong; starting afresh", self._name)
            self._state = _State(self.point.kind)
        if self._failure:
            log.info("%s: reading again", self._name)
            self._failure = ""
        state = self._state
        if state.last and reading.time_s <= state.last.time_s:
            return None
        spans = self._spans(reading.time_s, self.point.standard(reading.value))
        for span in spans:
            self._history.book(self._name, span, state.booked_until_s)
            state.booked_until_s = span.end_s
        if not state.last or reading.value != state.last.value:
            state.changed_s = reading.time_s
        state.last = reading
        self._store.set_record(f"point/{self._name}", state)
        self.readings += 1
        return spans

    def fail(self, cause: str) -> None:
        if not self._failure:
            log.warning("%s (%s): %s", self._name, self.point.source, cause)
        self._failure = cause
        self.failures += 1

    def frozen(self) -> str:
        """Why the value looks stuck, if it does. It is kept all the same, because a constant load may be real."""
        point, last = self.point, self.last
        if not (isinstance(point, Meter) and point.frozen_after_hours and last and last.value):
            return ""
        hours = (last.time_s - self._state.changed_s) / HOUR_S
        return f"the reading has not changed for {hours // 1:.0f} h" if hours >= point.frozen_after_hours else ""

    def problem(self, now_s: float) -> str:
        if self._failure or not self.last:
            return self._failure or "waiting for the first reading"
        if now_s - self.last.time_s > MAX_SPAN_S:
            return "silent"
        if self._state.counter and self._state.counter.held:
            return "the counter has jumped; waiting for readings that confirm it"
        return self.frozen()

    @property
    def _name(self) -> str:
        return self.point.name

    def _spans(self, time_s: float, value: float) -> list[Span]:
        point, state = self.point, self._state
        if isinstance(point, Meter) and point.interval_s:
            previous_s = state.last.time_s if state.last else -math.inf
            return Increments(previous_s, point.interval_s).add(time_s, value)
        if isinstance(point, Meter) and point.kind == "counter":
            state.counter = state.counter or Counter()
            state.counter.two_way = point.two_way
            return state.counter.add(time_s, value)
        state.level = state.level or Level()
        if point.name == DIRECTION:  # the short way round, so that 350° and 10° average to north
            value = state.level.value + (value - state.level.value + 180) % 360 - 180
        return state.level.add(time_s, value)
