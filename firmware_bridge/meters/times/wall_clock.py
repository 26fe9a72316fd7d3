"""From a wall clock to UTC, across both clock changes. Wall times are counted in seconds as if they were UTC."""

import math
from collections import Counter, defaultdict
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from ....edge.arrays import Floats

DAY_S = 86400
_EPOCH = datetime(1970, 1, 1)


def offsets_s(wall_s: float, zone: tzinfo) -> tuple[float, float]:
    """The zone's offset before and after any change at this time: the first is larger when the time is repeated."""
    wall = _EPOCH + timedelta(seconds=wall_s)
    before, after = (zone.utcoffset(wall.replace(fold=fold)) or timedelta() for fold in (0, 1))
    return before.total_seconds(), after.total_seconds()


def local_to_utc_s(wall_s: float, zone: tzinfo, previous_s: float | None) -> float:
    """A repeated time is its first passing, unless `previous_s` has already reached that. A skipped one is NaN."""
    before_s, after_s = offsets_s(wall_s, zone)
    if before_s < after_s:
        return math.nan
    return wall_s - (after_s if previous_s is not None and previous_s >= wall_s - before_s else before_s)


def localize(walls_s: Floats, zone: tzinfo) -> Floats:
    """`local_to_utc_s` for a file's rows, in whatever order they were saved."""
    if (fixed := zone.utcoffset(None)) is not None:
        return walls_s - fixed.total_seconds() if fixed else walls_s
    days = range(int(walls_s.min() // DAY_S), int(walls_s.max() // DAY_S) + 1)
    day_of_row = ((walls_s - days[0] * DAY_S) / DAY_S).astype(np.int32)
    edges_s = np.array([[offsets_s(day * DAY_S + at_s, zone)[0] for at_s in (-1, DAY_S + 7200)] for day in days])
    times_s: Floats = walls_s - edges_s[:, 0][day_of_row]
    changing = defaultdict(list)
    for row in np.flatnonzero((edges_s[:, 0] != edges_s[:, 1])[day_of_row]).tolist():
        before_s, after_s = offsets_s(walls_s[row], zone)
        times_s[row] = walls_s[row] - before_s if before_s >= after_s else math.nan
        if before_s > after_s:
            changing[day_of_row[row]].append(row)
    newest_first = np.sum(walls_s[1:] < walls_s[:-1]) > np.sum(walls_s[1:] > walls_s[:-1])
    for rows in changing.values():
        # A time that comes twice is told apart by its twin, since sorting makes the passings alternate.
        passings = Counter(walls_s[rows].tolist())
        previous_s, twins_s = None, dict[float, float]()
        for row in rows[::-1] if newest_first else rows:
            wall_s = float(walls_s[row])
            previous_s = local_to_utc_s(wall_s, zone, twins_s.get(wall_s) if passings[wall_s] > 1 else previous_s)
            times_s[row] = twins_s[wall_s] = previous_s
    return times_s


def zone_with_offsets(times_s: Floats, stated_s: Floats) -> tzinfo:
    """A zone whose clock changes when the file's does, so that a forecast can cross the next change."""
    order = np.argsort(times_s, kind="stable")
    changes = np.flatnonzero(np.diff(stated_s[order]))[-8:]
    checks = [(times_s[row], timedelta(seconds=stated_s[row])) for row in order[[*changes, *(changes + 1), 0, -1]]]
    usual = ["CET", "EET", "WET", "EST5EDT", "CST6CDT", "MST7MDT", "PST8PDT"]
    known = available_timezones() if len(changes) else set()
    for zone in map(ZoneInfo, [name for name in usual if name in known] + sorted(known)):
        if all(datetime.fromtimestamp(time_s, zone).utcoffset() == offset for time_s, offset in checks):
            return zone
    return timezone(checks[-1][1])
