"""A point's `unit` or `scale` that has changed between two runs. Only the operator knows which hours are wrong."""

import math
import shlex
from dataclasses import dataclass, replace

from ....edge.building import Calendar
from ....edge.building.calendar import HOUR_S
from ....edge.building.screen import SCREENED_HOURS


@dataclass(frozen=True)
class UnitChange:
    end_s: int  # of the hours that were read the old way
    factor: float | None  # from the old way to the new; None if no factor converts them
    start_s: int | None = None  # of those hours, if the change before this one was never settled

    def after(self, earlier: "UnitChange | None") -> "UnitChange | None":
        """What is left to settle, given the change before this one."""
        if earlier is None or not earlier.matters(self.end_s):
            return self
        if earlier.end_s < self.end_s:
            return replace(self, start_s=earlier.end_s)
        factor = self.factor and earlier.factor and self.factor * earlier.factor  # no hour was read in between
        return None if factor and math.isclose(factor, 1) else replace(earlier, factor=factor)

    def matters(self, now_s: float) -> bool:
        return now_s < self.end_s + SCREENED_HOURS * HOUR_S

    def doubt(self, calendar: Calendar) -> str:
        return f"`unit` or `scale` changed on {calendar.local_time(self.end_s):%F}, so the hours before may be wrong"

    def advice(self, point: str, calendar: Calendar) -> str:
        name, ends = shlex.quote(point), {"--from": self.start_s, "--to": self.end_s}
        span = " ".join(f"{flag} {calendar.local_time(at_s):%FT%R}" for flag, at_s in ends.items() if at_s)
        mend = f"--rescale {name} {self.factor:.10g}" if self.factor else f"--forget {name}"
        return (
            f"{self.doubt(calendar)}: if they are, run `edgecast gateway CONFIG {mend} {span}`; "
            f"if not, `--rescale {name} 1`"
        )
