"""gateway.toml as a whole: its top level, and the rules that span its tables."""

import ipaddress
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta
from msgspec.structs import asdict, replace

from ....edge.building import BuildingForecaster, Calendar
from ....edge.building.screen import SCREENED_HOURS
from ....edge.errors import EdgecastError
from ....edge.files import read_toml
from ...calendars import make_calendar
from ...meters.options import Unit
from ...web.endpoint import is_loopback
from .point_tables import MAX_SLOT, BackfillFile, Meter, Name, Point, WeatherPoint
from .protocol_tables import BacnetConfig, HttpConfig, ModbusConfig, MqttConfig, WeatherServiceConfig
from .source_tables import BacnetSource, ModbusRtuSource, MqttSource, Table, Text

FORMAT_VERSION = 1
MAX_METERS = 5000
READ_HOURS = max(BuildingForecaster.history_hours, SCREENED_HOURS)  # of a meter's past, by each forecast
_PATH_KEYS = ("database", "model", "file")  # and any that ends in _file


class GroupConfig(Table, frozen=True, kw_only=True):
    name: Name
    model: Text
    unit: Unit = "kWh"  # of the table that the model was trained on


class TariffConfig(Table, frozen=True, kw_only=True):
    demand_minutes: Literal[5, 10, 15, 20, 30, 60] = 15
    billing_day: Annotated[int, Meta(ge=1, le=31)] = 1

    @property
    def interval_s(self) -> int:
        return 60 * self.demand_minutes


class GatewayConfig(Table, frozen=True, kw_only=True, rename={"meters": "meter", "groups": "group"}):
    format_version: int = FORMAT_VERSION
    timezone: Text
    country: Text | None = None
    closures: tuple[str, ...] = ()
    database: Text = "gateway.db"
    retention_days: Annotated[int, Meta(ge=28, le=36600)] = 400
    model: Text | None = None
    http: HttpConfig = HttpConfig()
    bacnet: BacnetConfig | None = None
    modbus: ModbusConfig | None = None
    mqtt: MqttConfig | None = None
    meters: Annotated[tuple[Meter, ...], Meta(min_length=1, max_length=MAX_METERS)]
    groups: tuple[GroupConfig, ...] = ()
    weather: tuple[WeatherPoint, ...] = ()
    weather_backfill: BackfillFile | None = None
    weather_forecast: WeatherServiceConfig | None = None
    forecast_hours: Literal[24, 48] = 24
    tariff: TariffConfig = TariffConfig()

    def __post_init__(self) -> None:
        _require_distinct("points", "name", (point.name for point in self.points))
        _require_distinct("groups", "name", (group.name for group in self.groups))
        _require_distinct("meters", "slot", (meter.slot for meter in self.meters if meter.slot is not None))
        for meter in self.meters:
            if meter.group and all(group.name != meter.group for group in self.groups):
                raise ValueError(f"meter {meter.name!r} has `group` {meter.group!r}, and no [[group]] has that name")
        for point in self.points:
            self._require_means_to_read(point)
        serial = (point.source for point in self.points if isinstance(point.source, ModbusRtuSource))
        buses = {(source.serial_port, source.baud, source.parity, source.stop_bits) for source in serial}
        _require_distinct("different settings of `baud`, `parity` or `stop_bits`", "serial_port", (b[0] for b in buses))

    @property
    def points(self) -> tuple[Point, ...]:
        return self.meters + self.weather

    @property
    def calendar(self) -> Calendar:
        return make_calendar(self.timezone, self.country, self.closures)

    @property
    def kept_days(self) -> int:
        return max(self.retention_days, READ_HOURS // 24 + 1)

    @property
    def ports(self) -> dict[str, int]:
        """Those that are listened on, by the name of their table."""
        ports = {"http": self.http.endpoint.port}
        ports |= {"modbus": self.modbus.endpoint.port} if self.modbus else {}
        return ports | ({"bacnet": self.bacnet.port} if self.bacnet else {})

    @property
    def slots(self) -> dict[str, int]:
        """Where each meter is served over BACnet and Modbus: in the file's order, unless some meter says."""
        chosen = {meter.name: meter.slot for meter in self.meters if meter.slot is not None}
        return chosen or {meter.name: slot for slot, meter in enumerate(self.meters[: MAX_SLOT + 1])}

    def _require_means_to_read(self, point: Point) -> None:
        source = point.source
        if isinstance(source, MqttSource) and not self.mqtt:
            raise ValueError(f"{point.name!r} is read over MQTT: add an [mqtt] table")
        if isinstance(source, BacnetSource):
            if not self.bacnet:
                raise ValueError(f"{point.name!r} is read over BACnet: add a [bacnet] table")
            ours, theirs = ipaddress.IPv4Interface(self.bacnet.address), source.host or self.bacnet.bbmd
            if theirs and ours.is_loopback and not is_loopback(theirs.partition(":")[0]):
                raise ValueError(f"{point.name!r} is at {theirs}: set `bacnet.address` to ours on that network")
            if not theirs and ours.network.num_addresses <= 2:
                raise ValueError(
                    f"{point.name!r} is found by broadcast: give `bacnet.address` its subnet's prefix length, "
                    "set `bacnet.bbmd`, or name the router as `host`"
                )


class _Version(msgspec.Struct):
    format_version: int = FORMAT_VERSION


def load_config(path: Path, listen: str | None = None) -> GatewayConfig:
    """Paths in the file are relative to its folder. `listen` stands in for `http.listen`."""
    if (version := read_toml(path, _Version).format_version) > FORMAT_VERSION:
        raise EdgecastError(f"{path} has format version {version}, newer than this edgecast reads: upgrade edgecast")
    config: GatewayConfig = _anchored(read_toml(path, GatewayConfig), path.absolute().parent)
    config = replace(config, http=listening_on(config.http, listen))
    try:
        make_calendar(config.timezone, config.country, config.closures)
        config.http.token()
        if config.weather_forecast:
            config.weather_forecast.api_key()
    except EdgecastError as error:
        raise EdgecastError(f"{path}: {error}") from error
    return config


def listening_on(http: HttpConfig, listen: str | None) -> HttpConfig:
    try:
        return HttpConfig(**{**asdict(http), "listen": http.listen if listen is None else listen})
    except ValueError as error:
        raise EdgecastError(f"--http: {error}") from error


def _anchored(value: Any, folder: Path, key: str = "") -> Any:
    if isinstance(value, msgspec.Struct):
        return replace(value, **{name: _anchored(inner, folder, name) for name, inner in asdict(value).items()})
    if isinstance(value, tuple):
        return tuple(_anchored(item, folder) for item in value)
    return str(folder / value) if value and (key in _PATH_KEYS or key.endswith("_file")) else value


def _require_distinct(things: str, key: str, values: Iterable[object]) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise ValueError(f"{count} {things} have the same `{key}`, {value!r}")
