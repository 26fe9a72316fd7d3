"""What is measured: the `[[meter]]` and `[[weather]]` tables of gateway.toml."""

import unicodedata
from typing import Annotated, Literal

from msgspec import Meta

from ...meters.options import MeterOptions, Readings, Unit
from ...meters.readings.hours import MAX_SPAN_S
from ...meters.units import ENERGY_TO_KWH, POWER_TO_KW, WEATHER_RANGES, WEATHER_UNITS
from .source_tables import HttpSource, MqttSource, ReadError, Source, Table, Text

MAX_READING = 1e15
MAX_SLOT = 1023  # Modbus has 65,536 registers, and a slot takes 64
Name = Annotated[str, Meta(min_length=1, max_length=100)]


class BackfillFile(MeterOptions, frozen=True, kw_only=True, forbid_unknown_fields=True):
    file: Text


class _Point(Table, frozen=True, kw_only=True):
    source: Source
    scale: Annotated[float, Meta(ge=-1e12, le=1e12)] = 1.0

    def __post_init__(self) -> None:
        if not self.scale:
            raise ValueError("`scale` multiplies each reading, so it cannot be 0")

    def scaled(self, raw: float) -> float:
        """The reading in the point's own `unit`."""
        value = float(raw) * self.scale
        if not abs(value) <= MAX_READING:
            raise ReadError(f"{value:g} is not a possible reading")
        return value


class Meter(_Point, frozen=True, kw_only=True):
    name: Name
    unit: Unit
    readings: Readings | None = None  # of energy; a counter unless it says otherwise
    interval_s: Annotated[float, Meta(ge=1, le=MAX_SPAN_S)] | None = None
    two_way: bool = False
    frozen_after_hours: Annotated[float, Meta(ge=0)] = 6.0
    demand_limit_kw: Annotated[float, Meta(gt=0, le=MAX_READING)] | None = None
    slot: Annotated[int, Meta(ge=0, le=MAX_SLOT)] | None = None
    model: Text | None = None
    backfill: BackfillFile | None = None
    group: Name | None = None
    station: Text | None = None
    variable: Text | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        is_stamped = isinstance(self.source, HttpSource) or (
            isinstance(self.source, MqttSource) and self.source.time_key
        )
        if any(unicodedata.category(character) == "Cc" for character in self.name):
            raise ValueError("`name` holds a control character, which MQTT forbids")
        if self.readings and self.unit in POWER_TO_KW:
            raise ValueError(f"`readings` is for energy, and {self.unit} is power: remove it, or correct `unit`")
        if (self.readings == "interval") != (self.interval_s is not None):
            raise ValueError('`readings = "interval"` and `interval_s` go together')
        if self.readings == "interval" and not is_stamped:
            raise ValueError("interval readings must carry their time: use HTTP push, or MQTT with `time_key`")
        if not self.group and (self.station or self.variable):
            raise ValueError("`station` and `variable` need `group`")

    @property
    def kind(self) -> Literal["level", "counter", "interval"]:
        return "level" if self.unit in POWER_TO_KW else self.readings or "counter"

    def standard(self, value: float) -> float:
        """In kW or kWh."""
        return value * (POWER_TO_KW.get(self.unit) or ENERGY_TO_KWH[self.unit])


class WeatherPoint(_Point, frozen=True, kw_only=True):
    name: str
    unit: str

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.name not in WEATHER_UNITS:
            raise ValueError(f"`name` must be one of {', '.join(WEATHER_UNITS)}")
        if self.unit not in WEATHER_UNITS[self.name]:
            raise ValueError(f"`unit` must be one of {', '.join(WEATHER_UNITS[self.name])}")

    @property
    def kind(self) -> Literal["level"]:
        return "level"

    def scaled(self, raw: float) -> float:
        value = super().scaled(raw)
        require_possible_weather(self.name, self.standard(value))
        return value

    def standard(self, value: float) -> float:
        """In the unit that ends its name."""
        scale, offset = WEATHER_UNITS[self.name][self.unit]
        return value * scale + offset


Point = Meter | WeatherPoint


def require_possible_weather(variable: str, value: float) -> None:
    low, high = WEATHER_RANGES[variable]
    if not low <= value <= high:
        raise ReadError(f"{variable} is {value:g}, outside {low:g} to {high:g}: check its unit")
