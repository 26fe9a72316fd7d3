"""What is known of an hour in advance: the local time, the weekday, holidays and closures."""

from collections.abc import Container
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache

import numpy as np

from ..arrays import Floats32, Integers

HOUR_S = 3600
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
CALENDAR_FEATURES = ("hour_sin", "hour_cos", *WEEKDAYS, "holiday", "before_holiday", "after_holiday", "year_end")
_DAY = timedelta(days=1)
_EPOCH = date(1970, 1, 1)
_HOURS_BETWEEN_CHANGES = 21 * 24  # no zone changes its clock and changes it back sooner
_BLOCK_DAYS = 20  # features are cached in blocks, two of which hold any span of up to this
_SUNDAY = WEEKDAYS.index("sunday")


@dataclass(frozen=True, eq=False)
class Calendar:
    """A site's clock and days off. A holiday may or may not empty a building; a closure is known to."""

    timezone: tzinfo = timezone.utc
    holidays: Container[date] = frozenset()
    closures: Container[date] = frozenset()

    def local_time(self, time_s: float) -> datetime:
        return datetime.fromtimestamp(time_s, self.timezone)

    def midnight_s(self, day: date) -> int:
        """When `day` begins, in seconds since 1970."""
        return int(datetime.combine(day, time(), self.timezone).timestamp())

    def midnights_s(self, start_s: int, end_s: int) -> Integers:
        """The beginnings of local days from `start_s` to before `end_s`."""
        first = self.local_time(start_s).date()
        days = (first + index * _DAY for index in range((end_s - start_s) // (24 * HOUR_S) + 3))
        midnights = np.array([self.midnight_s(day) for day in days], np.int64)
        return midnights[(start_s <= midnights) & (midnights < end_s)]

    def clock_hour(self, time_s: int) -> int:
        """Hours since 1970 as the local clock counts them: 24 a day, with one skipped or repeated when it changes."""
        local = self.local_time(time_s)
        return (local.toordinal() - _EPOCH.toordinal()) * 24 + local.hour

    def keeps_clock(self, start_s: int, hours: int) -> bool:
        """Whether the clock is not changed in the hours from `start_s` on."""
        checked = (*range(0, hours, _HOURS_BETWEEN_CHANGES), hours)
        return len({self.local_time(start_s + hour * HOUR_S).utcoffset() for hour in checked}) == 1

    def clock_hours(self, start_s: int, hours: int) -> Integers:
        """`clock_hour` for each of the hours from `start_s` on."""
        if hours < 2 or self.keeps_clock(start_s, hours):
            return self.clock_hour(start_s) + np.arange(hours)
        half = hours // 2
        return np.append(self.clock_hours(start_s, half), self.clock_hours(start_s + half * HOUR_S, hours - half))

    def features(self, start_s: int, hours: int) -> Floats32:
        """[hours, CALENDAR_FEATURES] for the hours from `start_s` on."""
        first = self.clock_hour(start_s)
        rows = self.clock_hours(start_s, hours) - first
        return self.clock_features(first, int(rows.max(initial=0)) + 1)[rows]

    def clock_features(self, first_clock_hour: int, hours: int) -> Floats32:
        """The same for consecutive clock hours. The result may be shared: do not write to it."""
        first_day, skipped = divmod(first_clock_hour, 24)
        days = (skipped + hours) // 24 + 1
        if days > _BLOCK_DAYS:
            return self._days_features(first_day, days)[skipped : skipped + hours]
        block, skipped = divmod(first_clock_hour, 24 * _BLOCK_DAYS)
        return self._two_blocks_features(block)[skipped : skipped + hours]

    def date_features(self, first_date: int, days: int) -> Floats32:
        """[days, CALENDAR_FEATURES but the hour], from a date in days since 1970."""
        dates = [_EPOCH + (first_date + index) * _DAY for index in range(-1, days + 1)]
        holiday, dates = [day in self.holidays for day in dates], dates[1:-1]
        # The model knows what a Sunday draws.
        weekday = [_SUNDAY if day in self.closures else day.weekday() for day in dates]
        year_end = [not (1, 2) < (day.month, day.day) < (12, 24) for day in dates]
        flags = np.array([holiday[1:-1], holiday[2:], holiday[:-2], year_end], np.float32)
        return np.concatenate([np.eye(len(WEEKDAYS), dtype=np.float32)[weekday], flags.T], 1)

    @lru_cache(maxsize=256)  # noqa: B019 - calendars are few and long-lived
    def _two_blocks_features(self, block: int) -> Floats32:
        return self._days_features(block * _BLOCK_DAYS, 2 * _BLOCK_DAYS)

    def _days_features(self, first_day: int, days: int) -> Floats32:
        rows = np.empty((days, 24, len(CALENDAR_FEATURES)), np.float32)
        angle = np.arange(24) * (2 * np.pi / 24)
        rows[..., 0], rows[..., 1] = np.sin(angle), np.cos(angle)
        rows[..., 2:] = self.date_features(first_day, days)[:, None]
        return rows.reshape(days * 24, -1)
