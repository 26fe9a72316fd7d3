"""One point's readings on their way into the history, and what they say of its health."""

import logging
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ....edge.building.calendar import HOUR_S
from ...meters.readings.hours import MAX_SPAN_S, Span
from ...meters.units import ENERGY_TO_KWH, POWER_TO_KW
from ..config.point_tables import Meter, Point
from .database import DAY_S, Store
from .intervals import IntervalTally, Projection
from .series import History
from .spans import SpanMaker
from .unit_changes import UnitChange

log = logging.getLogger(__name__)

MAX_SECONDS_AHEAD = 300  # a reading from further in the future would shut out the true ones until then

DropCause = Literal["not_newer", "implausible", "retained", "overflow"]


class Reading(NamedTuple):
    time_s: float
    value: float  # in the point's own unit


class Booking(NamedTuple):
    """What a reading added to the history."""

    spans: list[Span]
    demands_kw: list[float]  # of the intervals that it completed


@dataclass
class _ClockStep:
    """The clock went back. The hours that it comes to again are replaced one by one, in case it is wrong now."""

    at_s: float
    was_s: float
    replaced_until_s: float = 0.0
    replaced_hours: int = 0


@dataclass(kw_only=True)
class _State(SpanMaker):
    """Saved in the same transaction as the hours that it has booked. Version 1 of the database lacks `unit` and on."""

    kind: str
    last: Reading | None = None
    changed_s: float = 0.0
    unit: str | None = None
    scale: float = 1.0
    dropped: dict[DropCause, int] = field(default_factory=dict)
    demand: IntervalTally | None = None
    clock_step: _ClockStep | None = None


class Intake:
    def __init__(self, point: Point, store: Store, history: History, demand_interval_s: int) -> None:
        self.point = point
        self.readings = self.failures = 0
        self.note = ""  # worth knowing, though nothing is wrong yet
        self._name = point.name
        self._failure = self._refusal = ""
        self._store = store
        self._history = history
        self._demand_interval_s = demand_interval_s
        self._state = store.record(f"point/{point.name}", _State) or _State(kind=point.kind)
        self.look_for_unit_change()
        self._adopt_config()

    @property
    def last(self) -> Reading | None:
        return self._state.last

    @property
    def dropped(self) -> dict[DropCause, int]:
        """How many readings have not been used, ever, by cause."""
        return self._state.dropped

    def add(self, time_s: float, raw: float, now_s: float) -> Booking | None:
        """None for a reading that is no newer than the last."""
        reading = Reading(time_s, self.point.scaled(raw))
        if self._failure:
            log.info("%s: reading again", self._name)
            self._failure = ""
        if self.last and self.last.time_s > now_s + MAX_SECONDS_AHEAD and time_s > now_s - MAX_SPAN_S:
            log.warning("%s: the clock went back %s; starting afresh", self._name, _duration(self.last.time_s - now_s))
            self._start_afresh(_ClockStep(time_s, self.last.time_s))
        state = self._state
        if state.last and time_s <= state.last.time_s:
            behind_s = state.last.time_s - time_s
            why = f"a reading from {_duration(behind_s)} before the newest was dropped: check the sender's clock"
            self.drop("not_newer", why=why if behind_s else "")
            return None
        spans, set_aside = state.spans(self.point, time_s, float(raw))
        if set_aside:
            self.drop("implausible", set_aside, "a wild value, or a code for 'not available', was set aside")
        else:
            self._refusal = ""
        demands_kw = [kw for span in spans for kw in self._book(span)]
        if not state.last or reading.value != state.last.value:
            state.changed_s = time_s
        state.last = reading
        self._keep_state()
        self.readings += 1
        return Booking(spans, demands_kw)

    def drop(self, cause: DropCause, count: int = 1, why: str = "") -> None:
        """`why` is shown until a reading is used again."""
        if why and not self._refusal:
            log.warning("%s: %s", self._name, why)
        self._refusal = why
        self.dropped[cause] = self.dropped.get(cause, 0) + count
        self._keep_state()

    def fail(self, cause: str) -> None:
        if not self._failure:
            log.warning("%s (%s): %s", self._name, self.point.source, cause)
        self._failure = cause
        self.failures += 1

    def projection(self, now_s: float) -> Projection | None:
        return self._state.demand.projection(now_s) if self._state.demand else None

    def look_for_unit_change(self) -> None:
        """It is a record of its own, which a correction deletes."""
        self._unit_change = self._store.record(f"unit_change/{self._name}", UnitChange)

    def doubt(self, now_s: float) -> str:
        """Why a forecast from these readings may mislead."""
        change = self._unit_change
        return self._frozen() or (change.doubt(self._history.calendar) if change and change.matters(now_s) else "")

    def problem(self, now_s: float) -> str:
        if self._failure or self._refusal:
            return self._failure or self._refusal
        if self._unit_change and self._unit_change.matters(now_s):
            return self._unit_change.advice(self._name, self._history.calendar)
        if not self.last:
            return "waiting for the first reading"
        if now_s - self.last.time_s > MAX_SPAN_S:
            return "silent"
        if self._state.held_readings:
            return "the reading has jumped; waiting for others that confirm it"
        if (step := self._state.clock_step) and now_s < step.at_s + DAY_S:
            return f"the clock went back {_duration(step.was_s - step.at_s)}; hours read anew: {step.replaced_hours}"
        return self._frozen()

    def _frozen(self) -> str:
        """Why the value looks stuck, if it does. Zeros are for the screen of hours, which knows if they are usual."""
        point, last = self.point, self.last
        if not (isinstance(point, Meter) and point.frozen_after_hours and last and last.value):
            return ""
        hours = (last.time_s - self._state.changed_s) / HOUR_S
        return f"the reading has not changed for {hours // 1:.0f} h" if hours >= point.frozen_after_hours else ""

    def _book(self, span: Span) -> list[float]:
        state, history = self._state, self._history
        if step := state.clock_step:
            while (from_s := max(span.start_s, step.replaced_until_s)) < min(span.end_s, step.was_s):
                step.replaced_hours += history.reopen(self._name, from_s)
                step.replaced_until_s = history.hour_start_s(from_s) + HOUR_S
        history.book(self._name, span, state.booked_until_s)
        state.booked_until_s = span.end_s
        if not isinstance(self.point, Meter):
            return []
        state.demand = tally = state.demand or IntervalTally(self._demand_interval_s)
        complete = tally.add(span, history.phase_s(span.start_s), self.point.kind == "counter")
        for start_s, kw in complete:
            history.book_demand(self._name, start_s, kw, tally.length_s)
        return [kw for _, kw in complete]

    def _adopt_config(self) -> None:
        state, point = self._state, self.point
        if state.demand and state.demand.length_s != self._demand_interval_s:
            self._history.forget_demand(self._name, state.demand.start_s)
            state.demand = None
            self._keep_state()
        if state.kind != point.kind or (state.unit and (state.unit, state.scale) != (point.unit, point.scale)):
            self._notice_unit_change()
            self._start_afresh(state.clock_step)
        elif not state.unit:
            state.unit, state.scale = point.unit, point.scale
            self._keep_state()

    def _notice_unit_change(self) -> None:
        state, earlier, factor = self._state, self._unit_change, None
        if isinstance(self.point, Meter) and state.kind == self.point.kind and state.unit:
            factor = self.point.standard(self.point.scale) / (state.scale * (ENERGY_TO_KWH | POWER_TO_KW)[state.unit])
        if not (state.last or earlier):
            return
        end_s = self._history.hour_start_s(state.last.time_s) if state.last else 0
        self._history.reopen(self._name, end_s)  # or that hour would hold both units
        self._unit_change = UnitChange(end_s, factor).after(earlier)
        self._store.set_record(f"unit_change/{self._name}", self._unit_change)
        if self._unit_change:
            log.warning("%s: %s", self._name, self._unit_change.advice(self._name, self._history.calendar))

    def _start_afresh(self, step: _ClockStep | None) -> None:
        point = self.point
        if self._state.held_readings:  # nothing can bear them out now
            self.drop("implausible", self._state.held_readings)
        self._state = _State(kind=point.kind, unit=point.unit, scale=point.scale, dropped=self.dropped, clock_step=step)
        self._keep_state()

    def _keep_state(self) -> None:
        self._store.set_record(f"point/{self._name}", self._state)


def _duration(seconds: float) -> str:
    return f"{seconds / HOUR_S:.1f} h" if seconds >= HOUR_S else f"{seconds:.0f} s"
