"""The flags that describe meter and weather files. `MeterOptions.from_flags` takes their values."""

from typing import get_args

import click

from ...firmware_bridge.delimited import DecimalMark
from ...firmware_bridge.meters.options import DateOrder, Readings, Stamps, Unit, WeatherUnits
from ..options import EXISTING_FILE


def _choice(flag: str, choices: object, text: str) -> click.Option:
    return click.Option([flag], type=click.Choice(get_args(choices), case_sensitive=False), help=text)


COUNTRY_OPTION = click.Option(["--country"], metavar="CC", help="Whose public holidays apply, such as US or DE-BY.")
METER_OPTIONS: list[click.Option] = [
    click.Option(["--timezone"], metavar="TZ", help="The site's time zone, such as Europe/Rome."),
    click.Option(
        ["--column", "columns"],
        metavar="NAME",
        multiple=True,
        help="The column, or the label of the rows, to read; * matches anything. Repeat it to sum sub-meters.",
    ),
    click.Option(
        ["--time-column", "time_columns"],
        metavar="NAME",
        multiple=True,
        help="The column that holds the time. Repeat it when date and time are apart.",
    ),
    _choice("--unit", Unit, "The unit of the readings."),
    _choice("--readings", Readings, "Whether each reading stands alone, or is a running total."),
    _choice("--stamps", Stamps, "Which end of its interval a row's time marks."),
    _choice("--date-order", DateOrder, "The order of day, month and year in dates such as 01/02/03."),
    _choice("--decimal", DecimalMark, "The decimal mark in numbers such as 1,234."),
    click.Option(["--encoding"], metavar="NAME", help="The text encoding, such as cp1251."),
    click.Option(["--sheet"], metavar="NAME", help="The sheet of a workbook, or the file in a zip."),
    click.Option(["--net"], is_flag=True, default=None, help="Read import less export, where the file has both."),
]
WEATHER_OPTIONS: list[click.Option] = [
    click.Option(
        ["--weather-column", "weather_columns"],
        metavar="VARIABLE=NAME",
        multiple=True,
        help="The weather file's column for a variable, such as temperature=OAT.",
    ),
    _choice("--weather-units", WeatherUnits, "The units of weather columns that name none."),
]
DATA_OPTIONS: list[click.Option] = [
    *METER_OPTIONS,
    click.Option(["--weather"], type=EXISTING_FILE, help="A file of the site's weather."),
    *WEATHER_OPTIONS,
    COUNTRY_OPTION,
    click.Option(
        ["--closures"],
        metavar="DAYS",
        multiple=True,
        help="A day on which the building is closed, 2025-12-24, or a span, 2025-12-24..2026-01-02. Repeatable.",
    ),
]
