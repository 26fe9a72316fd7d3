"""From a point's readings to spans of energy, through the screens that files pass too."""

from dataclasses import dataclass

from ....edge.building.calendar import HOUR_S
from ....edge.building.screen_readings import ReadingScreen, is_code
from ...meters.readings.counter import Counter
from ...meters.readings.hours import Span
from ...meters.readings.live_levels import Increments, Level
from ..config.point_tables import Meter, Point
from .series import DIRECTION


@dataclass(kw_only=True)
class SpanMaker:
    """The fields are all its state."""

    booked_until_s: float = 0.0
    counter: Counter | None = None
    level: Level | None = None
    screen: ReadingScreen | None = None

    def spans(self, point: Point, time_s: float, raw: float) -> tuple[list[Span], int]:
        """What can now be booked, and how many readings are now set aside. A leap waits for the next readings."""
        value = point.standard(point.scaled(raw))
        if not isinstance(point, Meter):
            self.level = self.level or Level()
            if point.name == DIRECTION:  # the short way round, so that 350° and 10° average to north
                value = self.level.value + (value - self.level.value + 180) % 360 - 180
            return self.level.add(time_s, value), 0
        if point.kind == "counter":
            return self._counted(point, time_s, value, raw)
        hours = (point.interval_s or HOUR_S) / HOUR_S
        self.screen = self.screen or ReadingScreen()
        believed, set_aside = self.screen.add(time_s, value / hours, raw)
        spans: list[Span] = []
        for at_s, kw in believed:
            if point.interval_s:
                previous_s = spans[-1].end_s if spans else self.booked_until_s
                spans += Increments(previous_s, point.interval_s).add(at_s, kw * hours)
            else:
                self.level = self.level or Level()
                spans += self.level.add(at_s, kw)
        return spans, len(set_aside)

    @property
    def held_readings(self) -> int:
        return sum(len(holder.held) for holder in (self.counter, self.screen) if holder)

    def _counted(self, meter: Meter, time_s: float, total_kwh: float, raw: float) -> tuple[list[Span], int]:
        self.counter = counter = self.counter or Counter()
        counter.two_way = meter.two_way
        if counter.last is None and is_code(raw):
            return [], 1
        glitches = counter.glitches
        spans = counter.add(time_s, total_kwh)
        if counter.held and counter.held[-1][0] == time_s and is_code(raw):
            counter.held.pop()  # however long it lasts, it is no new level
            counter.glitches += 1
        return spans, counter.glitches - glitches
