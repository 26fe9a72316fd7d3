"""What the user knows about a file that the file itself may not say."""

from collections.abc import Mapping
from typing import Any, Literal

import msgspec

from ...edge.files import convert
from ..delimited import DecimalMark

Unit = Literal["kWh", "Wh", "MWh", "kW", "W", "MW"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Stamps = Literal["start", "end"]
Readings = Literal["interval", "counter"]
WeatherUnits = Literal["metric", "imperial"]


class MeterOptions(msgspec.Struct, frozen=True, kw_only=True):
    """Each field is the flag of the same name. What is left unset is read from the file, or asked for."""

    timezone: str | None = None
    columns: tuple[str, ...] = ()
    time_columns: tuple[str, ...] = ()
    unit: Unit | None = None
    readings: Readings | None = None
    stamps: Stamps | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    weather_columns: tuple[str, ...] = ()
    weather_units: WeatherUnits | None = None
    net: bool = False

    @classmethod
    def from_flags(cls, flags: Mapping[str, Any]) -> "MeterOptions":
        """From a command's parameters or a run's stored flags; other keys are ignored."""
        return convert({name: value for name, value in flags.items() if value is not None}, cls, "the meter options")
