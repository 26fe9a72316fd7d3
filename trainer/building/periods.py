"""Which of a building's days train, validate and test."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Annotated

import msgspec

from ...edge.building.calendar import HOUR_S
from ...edge.errors import EdgecastError
from ...firmware_bridge.sites import Site

DAY_S = 24 * HOUR_S
MIN_TRAINING_DAYS = 14
MAX_HELD_OUT_FRACTION = 1 / 6

Days = Annotated[int, msgspec.Meta(ge=1)]


class DataSettings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A config's [data] table. A short history gives up fewer days than these."""

    test_days: Days = 61  # the last ones, unless sites.csv has a test_start
    validation_days: Days = 30  # those before the test
    # Patterns match a building's name, or that of its weather file, which the buildings of a site share.
    validation_sites: tuple[str, ...] = ()  # left out whole, to validate in place of each building's last days
    ignored_weather: tuple[str, ...] = ()
    kind_weights: dict[str, Annotated[float, msgspec.Meta(gt=0, le=100)]] = {}  # each kind's share; 1 if not given


@dataclass(frozen=True)
class Periods:
    """Training ends where validation starts, and validation where the test does."""

    validation_start_s: int
    test_start_s: int


def without_ignored_weather(sites: Sequence[Site], settings: DataSettings) -> list[Site]:
    ignored = _matching(sites, settings.ignored_weather, "ignored_weather")
    return [replace(site, weather=None) if drops else site for site, drops in zip(sites, ignored, strict=True)]


def split_sites(sites: Sequence[Site], settings: DataSettings) -> list[Periods]:
    if not settings.validation_sites:
        return [_split(site, settings) for site in sites]
    periods = []
    for site, left_out in zip(sites, _matching(sites, settings.validation_sites, "validation_sites"), strict=True):
        test_s = held_out_start_s(site, settings)
        periods.append(Periods(site.load.start_s if left_out else test_s, test_s))
    return periods


def _matching(sites: Sequence[Site], patterns: Sequence[str], key: str) -> list[bool]:
    found = [{p for p in patterns if fnmatchcase(site.name, p) or fnmatchcase(site.weather_name, p)} for site in sites]
    if unused := set(patterns).difference(*found):
        raise EdgecastError(f"[data] {key} has {min(unused)!r}, which names no building and no weather file")
    return [bool(own) for own in found]


def _split(site: Site, settings: DataSettings) -> Periods:
    test_s = held_out_start_s(site, settings)
    validation_s = _last_days_start_s(site, min(test_s, site.load.end_s), settings.validation_days)
    if (days := (validation_s - site.load.start_s) // DAY_S) < MIN_TRAINING_DAYS:
        raise EdgecastError(
            f"{site.name} leaves {max(days, 0)} days to train on, and {MIN_TRAINING_DAYS} are needed: give three "
            "weeks of readings or more, or forecast with the shipped model, which needs no training"
        )
    return Periods(validation_s, test_s)


def held_out_start_s(site: Site, settings: DataSettings) -> int:
    if site.test_start_s is not None:
        return site.test_start_s
    return _last_days_start_s(site, site.load.end_s, settings.test_days)


def _last_days_start_s(site: Site, end_s: int, days: int) -> int:
    days = max(1, min(days, int(MAX_HELD_OUT_FRACTION * (end_s - site.load.start_s) / DAY_S)))
    return site.calendar.midnight_s(site.calendar.local_time(end_s - days * DAY_S + HOUR_S).date())
