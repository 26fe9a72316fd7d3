"""A building as its files describe it: a meter, its weather and its calendar; one, or many from a sites.csv."""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, tzinfo
from functools import cache
from pathlib import Path
from typing import Any

from ..edge.building import Calendar, HourlySeries
from ..edge.errors import EdgecastError
from .calendars import make_calendar
from .delimited import Table, open_table
from .meters import MeterOptions, read_meter, read_weather

COLUMNS = ("name", "meter", "weather", "timezone", "country", "test_start", "kind")
DATES = ("%Y-%m-%d", "%Y-%m-%d %H:%M:%S", "%Y/%m/%d", "%d.%m.%Y", "%d %b %Y", "%d-%b-%Y", "%d/%m/%Y", "%m/%d/%Y")

_WeatherReader = Callable[[Path, MeterOptions, tzinfo], HourlySeries]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Site:
    name: str
    load: HourlySeries
    weather: HourlySeries | None
    calendar: Calendar
    test_start_s: int | None = None  # nothing from here on may be trained on
    kind: str = ""  # such as "school": training gives each kind an equal share
    weather_name: str = ""  # of its file


def read_site(meter: str | os.PathLike[str], **flags: Any) -> Site:
    """`flags` are those of `edgecast forecast`: `timezone`, `weather`, `country`, `closures`, `columns`, ..."""
    return _read_site(Path(meter), flags, read_weather)


def read_sites(paths: Sequence[str], flags: Mapping[str, Any]) -> list[Site]:
    """Each path is a meter file, a sites.csv, or a folder with a sites.csv. A filled cell overrides its flag."""
    read_weather_once = cache(read_weather)
    sites: list[Site] = []
    for path in map(Path, paths):
        if path.is_dir():
            path /= "sites.csv"
            if not path.is_file():
                raise EdgecastError(f"{path.parent} has no sites.csv: write one, or name the meter files themselves")
        if table := _site_list(path, MeterOptions.from_flags(flags)):
            sites += _listed_sites(table, flags, read_weather_once)
        else:
            sites.append(_read_site(path, flags, read_weather_once))
    return sites


def _read_site(path: Path, flags: Mapping[str, Any], weather_reader: _WeatherReader) -> Site:
    options = MeterOptions.from_flags(flags)
    meter = read_meter(path, options)
    weather = weather_reader(Path(flags["weather"]), options, meter.timezone) if flags.get("weather") else None
    calendar = make_calendar(meter.timezone, flags.get("country"), flags.get("closures") or ())
    return Site(path.name, meter.load, weather, calendar, weather_name=Path(flags.get("weather") or "").name)


def _site_list(path: Path, options: MeterOptions) -> Table | None:
    """None for a meter file. Some of those have columns called name and meter too, but always others beside them."""

    def is_header(cells: Sequence[str]) -> bool:
        names = set(map(_column_name, filter(None, cells)))
        return "meter" in names and (names <= set(COLUMNS) or path.name.lower().startswith("sites."))

    try:
        table = open_table(path, is_header=is_header, encoding=options.encoding, sheet=options.sheet)
    except EdgecastError:  # not a table, or not one alone: read_meter knows more formats, and says what is wrong
        return None
    return table if is_header(table.header) else None


def _column_name(cell: str) -> str:
    return cell.lower().replace(" ", "_").replace("time_zone", "timezone")


def _listed_sites(table: Table, flags: Mapping[str, Any], weather_reader: _WeatherReader) -> list[Site]:
    names = [_column_name(cell) for cell in table.header]
    for name in sorted(set(names) - set(COLUMNS)):
        log.warning("%s: the column %r is ignored; known columns are %s", table.path, name, ", ".join(COLUMNS))
    sites = []
    for line, cells in table.rows():
        row = {name: cell for name, cell in zip(names, cells, strict=True) if cell}
        try:
            sites.append(_listed_site(table.path.parent, row, flags, weather_reader))
        except EdgecastError as error:
            raise table.error(line, str(error)) from error
    if not sites:
        raise EdgecastError(f"{table.path} lists no building: add a row for each meter file")
    return sites


def _listed_site(folder: Path, row: Mapping[str, str], flags: Mapping[str, Any], reader: _WeatherReader) -> Site:
    if "meter" not in row:
        raise EdgecastError("the meter cell is empty: name the building's meter file")
    own = {name: row[name] for name in ("timezone", "country") if name in row}
    if "weather" in row:
        own["weather"] = str(folder / row["weather"])
    site = _read_site(folder / row["meter"], {**flags, **own}, reader)
    site = replace(site, name=row.get("name", site.name), kind=row.get("kind", ""))
    return (
        replace(site, test_start_s=site.calendar.midnight_s(_day(row["test_start"]))) if "test_start" in row else site
    )


def _day(text: str) -> date:
    days = set()
    for spelling in DATES:
        with suppress(ValueError):
            days.add(datetime.strptime(text, spelling).date())
    if len(days) == 1:
        return days.pop()
    raise EdgecastError(f"test_start {text!r} is not a date that reads one way only: write it as 2025-11-01")
