"""Putting one series' rows on the UTC clock, in order and once each."""

from dataclasses import dataclass
from datetime import timezone, tzinfo

import numpy as np

from ....edge.arrays import Flags, Floats
from ....edge.building.calendar import HOUR_S
from ..formats.frame import Frame
from ..formats.titles import days_named
from ..notes import Notes, counted
from ..options import Stamps
from ..times.date_spelling import spell_date
from ..times.stamp_spelling import split_stamp
from ..times.wall_clock import DAY_S, localize, offsets_s, zone_with_offsets
from .hours import hour_phase_s

MAX_YEARS = 30
_STEPS_SAMPLED = 50_000


@dataclass(frozen=True, eq=False)
class Timeline:
    times_s: Floats  # of each row; NaN where the clock skipped that time
    at_end: bool
    is_assumed: bool = False  # nothing said which end of its interval a time marks


def site_zone(frame: Frame) -> tzinfo:
    if frame.zone is not None or not (stated := np.isfinite(frame.offsets_s)).any():
        return frame.zone or timezone.utc
    return zone_with_offsets((frame.walls_s - frame.offsets_s)[stated], frame.offsets_s[stated])


def hour_grid(frame: Frame, zone: tzinfo) -> tuple[int, int]:
    """The first hour's start and a count of hours that hold every row, whatever its offset."""
    walls_s = frame.walls_s
    first_s, last_s = walls_s.min() - DAY_S, walls_s.max() + DAY_S
    if last_s - first_s > MAX_YEARS * 366 * DAY_S:
        stray = frame.lines[np.abs(walls_s - np.median(walls_s)).argmax()]
        raise frame.table.error(
            stray, f"this time stretches the file past {MAX_YEARS} years, the limit: remove the row"
        )
    start_s = int(first_s // HOUR_S) * HOUR_S + hour_phase_s(zone, last_s)
    return start_s, int(last_s - start_s) // HOUR_S + 1


def usual_step_s(times_s: Floats) -> float:
    stride = len(times_s) // _STEPS_SAMPLED
    if stride > 1 and np.all(times_s[1:] > times_s[:-1]):
        steps_s = times_s[1::stride] - times_s[:-1:stride]
    else:
        steps_s = np.diff(np.unique(times_s[np.isfinite(times_s)]))
    return float(np.quantile(steps_s, 0.5, method="lower")) if len(steps_s) else HOUR_S


def place_rows(frame: Frame, zone: tzinfo, stamps: Stamps | None, notes: Notes) -> Timeline:
    walls_s, stated_s = frame.walls_s, _elapsed_day_offsets_s(frame, zone)
    step_s = usual_step_s(walls_s)
    stated = stamps == "end" if stamps and not frame.time.counts_slots else frame.stamped_at_end
    at_end = _seem_to_be_ends(frame, step_s, notes) if stated is None else stated
    if at_end and (short_s := _short_of_the_end_s(walls_s, step_s)):
        walls_s = walls_s + short_s
    if np.isfinite(stated_s).all():
        return Timeline(walls_s - stated_s, at_end, stated is None)
    times_s = localize(walls_s, zone)
    if at_end:  # at a clock change, some exports write the end as the start's clock would have shown it
        shifted_s = localize(walls_s - step_s, zone) + step_s
        times_s = max(times_s, shifted_s, key=lambda found_s: len(np.unique(found_s[np.isfinite(found_s)])))
    if np.isfinite(stated_s).any():
        times_s = np.where(np.isfinite(stated_s), walls_s - stated_s, times_s)
    return Timeline(times_s, at_end, stated is None)


def _seem_to_be_ends(frame: Frame, step_s: float, notes: Notes) -> bool:
    """Exports begin with a whole day. One that begins at 01:00 and says no more may just have lost an hour."""
    first_s, last_s = frame.walls_s.min(), frame.walls_s.max()
    if _short_of_the_end_s(frame.walls_s, step_s):
        sign = "fall just short of a whole step"
    elif step_s >= DAY_S or first_s % DAY_S != step_s:
        return False
    elif last_s % DAY_S == 0:
        sign = "run from one step after midnight to midnight"
    elif _is_named(first_s // DAY_S, frame) or (HOUR_S > step_s >= 300 and (last_s + step_s) % DAY_S):
        sign = "begin one step after midnight"
    else:
        return False
    notes.warn(f"the times {sign}, so they were taken as the ends of intervals (--stamps)")
    return True


def _short_of_the_end_s(walls_s: Floats, step_s: float) -> int:
    """An interval's end may be written as its last second or minute: 00:14:59, or 00:59."""
    return next((s for s in (1, 60) if 900 <= step_s <= HOUR_S and not np.any((walls_s + s) % step_s)), 0)


def _is_named(day: float, frame: Frame) -> bool:
    """Whether the titles give that day, from its midnight."""
    for date_text, clock in map(split_stamp, days_named(frame.statements)):
        spelled = spell_date(date_text) if not clock.strip("0:") else None
        if spelled and day in map(spelled.day, spelled.orders):
            return True
    return False


def _elapsed_day_offsets_s(frame: Frame, zone: tzinfo) -> Floats:
    """A day of 23 or 25 hours that has just that many slots counts them from midnight, not by the clock."""
    if frame.midnights_s is None:
        return frame.offsets_s
    seconds = frame.walls_s - frame.midnights_s
    stated_s, step_s = frame.offsets_s.copy(), usual_step_s(seconds)
    filled = np.any([np.isfinite(column.numbers) for column in frame.columns], axis=0)
    for midnight_s in np.unique(frame.midnights_s).tolist():
        before_s, after_s = offsets_s(midnight_s, zone)[0], offsets_s(midnight_s + DAY_S, zone)[0]
        if before_s != after_s:
            rows = (frame.midnights_s == midnight_s) & np.isnan(stated_s)
            if seconds[rows & filled].max(initial=0) + step_s == DAY_S + before_s - after_s:
                stated_s[rows] = before_s
    return stated_s


def in_order(frame: Frame, times_s: Floats, values: Floats, notes: Notes) -> tuple[Floats, Floats]:
    """Times and values, sorted; of the rows at one time, the last that has a value."""
    if np.all(times_s[1:] > times_s[:-1]) and np.isfinite(times_s[0]):
        return times_s, values
    skipped: Flags = np.isnan(times_s)
    if (lost := skipped & (np.nan_to_num(values) != 0)).any():
        notes.warn(
            f"{counted(lost.sum(), 'reading')} at times that the clock skipped, from line {frame.lines[lost][0]}, "
            "were left out: if the file keeps one offset all year, give a --timezone that does, "
            "such as Etc/GMT-1 for UTC+1"
        )
    if backward := int(np.sum(times_s[1:] < times_s[:-1])):
        notes.add(f"sorted the rows: the time stepped back {counted(backward, 'time')}")
    rows = np.flatnonzero(~skipped)
    rows = rows[np.lexsort((np.isfinite(values[rows]), times_s[rows]))]
    times_s, values = times_s[rows], values[rows]
    replaced = np.append(np.diff(times_s) == 0, False)[: len(rows)]
    doubled = replaced & np.isfinite(values)
    differing = doubled & (values != np.roll(values, -1))
    if same := int(doubled.sum() - differing.sum()):
        notes.add(f"dropped {counted(same, 'repeated row')}")
    if differing.any():
        line = frame.lines[rows[differing]].min()
        if differing.sum() > max(len(rows) / 4, 4):
            raise frame.table.error(
                line,
                "this time and many others come again with another value, and no column tells the rows apart: "
                "export one meter, with its times in full",
            )
        hint = "" if frame.zone else "; if the clock went back there, give --timezone"
        notes.warn(f"{counted(differing.sum(), 'time')} had two values, first on line {line}: kept the later{hint}")
    return times_s[~replaced], values[~replaced]
