"""A site's calendar from what people type: a time zone, a country, closure days."""

import warnings
from collections.abc import Iterable
from datetime import date, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from ..edge.building.calendar import Calendar
from ..edge.errors import EdgecastError

MAX_CLOSURE_DAYS = 3660
HOLIDAY_YEARS = range(2000, 2061)
# Public holidays on which most buildings stay open. One that closes lists them as closures.
WORKED_HOLIDAYS = {"US": ("Washington's Birthday", "Columbus Day", "Veterans Day")}


def make_calendar(zone: str | tzinfo | None = None, country: str | None = None, closed: Iterable[str] = ()) -> Calendar:
    """`country` is a code such as US or DE-BY. `closed` holds days, 2025-12-24, and spans, 2025-12-24..2026-01-02."""
    return _shared_calendar(zone, country, frozenset(day for text in closed for day in _closure_days(text)))


@cache  # meters of one site share one calendar, and with it the features worked out from it
def _shared_calendar(zone: str | tzinfo | None, country: str | None, closures: frozenset[date]) -> Calendar:
    clock = _zone(zone) if isinstance(zone, str) else zone or timezone.utc
    return Calendar(clock, _public_holidays(country) if country else frozenset(), closures)


def _zone(name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise EdgecastError(f"{name!r} is not a time zone: give a name such as Europe/Rome") from error


@cache
def _public_holidays(country: str) -> frozenset[date]:
    import holidays

    code, _, region = country.strip().upper().partition("-")
    # The United Kingdom's own list lacks the bank holidays that its four nations set apart.
    subdivision = region or ("ENG" if code in ("GB", "UK") else None)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # some lunar calendars are not known for all of these years
            names = holidays.country_holidays(code, subdivision, years=HOLIDAY_YEARS, language="en_US")
    except (NotImplementedError, TypeError) as error:
        raise EdgecastError(f"no holidays are known for {country!r}: give a code such as US, GB or DE-BY") from error
    worked = WORKED_HOLIDAYS.get(code, ())
    return frozenset(day for day, name in names.items() if not name.startswith(worked))


def _closure_days(text: str) -> list[date]:
    first_text, _, last_text = text.partition("..")
    try:
        first, last = date.fromisoformat(first_text.strip()), date.fromisoformat((last_text or first_text).strip())
    except ValueError as error:
        raise EdgecastError(f"{text!r} is not a closure: write 2025-12-24, or 2025-12-24..2026-01-02") from error
    if not 0 <= (last - first).days < MAX_CLOSURE_DAYS:
        raise EdgecastError(f"the closure {text!r} must end after it starts, and within {MAX_CLOSURE_DAYS} days")
    return [first + timedelta(days=index) for index in range((last - first).days + 1)]
