"""Which CSV column holds which quantity, in which unit."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import lru_cache
from pathlib import Path

import msgspec

from ...edge.drone.sample import Sample
from ...edge.errors import EdgecastError
from ...edge.files import read_toml

MAPPING_VERSION = 1
REQUIRED = ("time_s", "voltage_v", "current_a")
OWN_COLUMNS = tuple(field.name for field in fields(Sample))[:14]

_LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
_SPEEDS = {"m/s": 1.0, "cm/s": 0.01, "km/h": 1 / 3.6, "mph": 0.44704, "kn": 1852 / 3600, "ft/s": 0.3048}
_ANGLES = {"deg": 1.0, "degE7": 1e-7, "rad": 57.29577951308232}

# A mapping's key: the field it fills, and the factor from each unit to the field's own.
_QUANTITIES: dict[str, tuple[str, dict[str, float]]] = {
    "time": ("time_s", {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "iso8601": 1.0}),
    "voltage": ("voltage_v", {"V": 1.0, "cV": 0.01, "mV": 0.001}),
    "current": ("current_a", {"A": 1.0, "cA": 0.01, "mA": 0.001}),
    "latitude": ("latitude", _ANGLES),
    "longitude": ("longitude", _ANGLES),
    "altitude": ("altitude_m", _LENGTHS),
    "altitude_above_sea": ("altitude_m", _LENGTHS),
    "velocity_east": ("velocity_east_m_s", _SPEEDS),
    "velocity_north": ("velocity_north_m_s", _SPEEDS),
    "velocity_up": ("velocity_up_m_s", _SPEEDS),
    "airspeed": ("airspeed_m_s", _SPEEDS),
    "wind_east": ("wind_east_m_s", _SPEEDS),
    "wind_north": ("wind_north_m_s", _SPEEDS),
    "battery": ("battery_pct", {"%": 1.0, "fraction": 100.0}),
    "airborne": ("airborne", {"flag": 1.0}),
}


@dataclass(frozen=True)
class Layout:
    name: str
    columns: Mapping[str, tuple[str, float]]  # field: (header, factor)
    signature: tuple[str, ...] = ()  # headers that tell this layout from others, beyond the required ones
    altitude_from_first_row: bool = False
    body_frame: bool = False  # the quaternion in the columns x, y, z, w turns the velocity to east, north, up
    iso_time: bool = False

    @property
    def required_headers(self) -> list[str]:
        return [self.columns[field][0] for field in REQUIRED]

    def fits(self, header: Sequence[str]) -> bool:
        """Even with one required column missing, so that the message can name it."""
        return _count(header, self.required_headers) >= 2


@lru_cache(maxsize=1024)
def header_key(header: str) -> str:
    """The same for any case and spacing, and with a unit that only repeats the name's own: `time_s (s)`."""
    name = re.sub(r"_(\w+) \(\1\)$", r"_\1", unicodedata.normalize("NFKC", header).casefold())
    return re.sub(r"[\s_]+", "", name)


def _count(header: Sequence[str], names: Iterable[str]) -> int:
    return len({*map(header_key, header)}.intersection(map(header_key, names)))


def _plain(**headers: str) -> dict[str, tuple[str, float]]:
    return {field: (header, 1.0) for field, header in headers.items()}


def _airdata(length: str, metres: float, speed: str, metres_a_second: float) -> Layout:
    columns = _plain(
        voltage_v="voltage(v)",
        current_a="current(A)",
        latitude="latitude",
        longitude="longitude",
        battery_pct="battery_percent",
    ) | {
        "time_s": ("time(millisecond)", 1e-3),
        "altitude_m": (f"height_above_takeoff({length})", metres),
        "velocity_north_m_s": (f"xSpeed({speed})", metres_a_second),
        "velocity_east_m_s": (f"ySpeed({speed})", metres_a_second),
        "velocity_up_m_s": (f"zSpeed({speed})", -metres_a_second),
    }
    return Layout("DJI AirData CSV", columns)


_BATTERY = _plain(time_s="time", voltage_v="battery_voltage", current_a="battery_current", airspeed_m_s="wind_speed")
KNOWN = (
    Layout("edgecast CSV", {field: (field, 1.0) for field in OWN_COLUMNS}),
    Layout(
        "CMU CSV",
        _BATTERY
        | _plain(
            longitude="position_x",
            latitude="position_y",
            altitude_m="position_z",
            velocity_east_m_s="velocity_x",
            velocity_north_m_s="velocity_y",
            velocity_up_m_s="velocity_z",
            **{axis: f"orientation_{axis}" for axis in "xyzw"},
        ),
        signature=("position_x", "position_y", "orientation_w"),
        altitude_from_first_row=True,
        body_frame=True,
    ),
    Layout(
        "AMOVFLY CSV",
        _BATTERY
        | _plain(
            latitude="real_lat",
            longitude="real_long",
            altitude_m="gps_z",
            velocity_east_m_s="v_x",
            velocity_north_m_s="v_y",
            velocity_up_m_s="v_z",
        )
        | {"battery_pct": ("battery_remain", 100.0)},
        signature=("real_lat", "real_long"),
        altitude_from_first_row=True,
    ),
    *(
        _airdata(length, _LENGTHS[length_unit], speed, _SPEEDS[speed_unit])
        for length, length_unit in (("feet", "ft"), ("meters", "m"))
        for speed, speed_unit in (("mph", "mph"), ("m/s", "m/s"), ("kmh", "km/h"), ("km/h", "km/h"))
    ),
)


def closest_layout(header: Sequence[str]) -> Layout | None:
    fitting = [
        known for known in KNOWN if known.fits(header) and _count(header, known.signature) == len(known.signature)
    ]
    return max(fitting, key=lambda known: _count(header, (name for name, _ in known.columns.values())), default=None)


class _Column(msgspec.Struct, forbid_unknown_fields=True):
    column: str
    unit: str
    scale: float = 1.0


def read_mapping(path: Path) -> Layout:
    entries = read_toml(path, dict[str, object])
    if entries.pop("format_version", MAPPING_VERSION) != MAPPING_VERSION:
        raise EdgecastError(f"{path} has a newer format version than this edgecast reads: upgrade edgecast")
    columns: dict[str, tuple[str, float]] = {}
    units = {}
    for key, values in entries.items():
        if key not in _QUANTITIES:
            raise EdgecastError(f"{path}: unknown quantity `{key}`: use {', '.join(_QUANTITIES)}")
        field, factors = _QUANTITIES[key]
        try:
            entry = msgspec.convert(values, _Column)
        except msgspec.ValidationError as error:
            example = f'{key} = {{ column = "NAME", unit = "{next(iter(factors))}" }}'
            raise EdgecastError(f"{path}: `{key}`: {error}: write {example}") from error
        if entry.unit not in factors:
            raise EdgecastError(f"{path}: `{key}` cannot be in {entry.unit!r}: use {', '.join(factors)}")
        if not 0 < abs(entry.scale) < 1e30:
            raise EdgecastError(f"{path}: the scale of `{key}` must be a number other than 0")
        if field in columns:
            raise EdgecastError(f"{path}: give `altitude` or `altitude_above_sea`, not both")
        columns[field] = (entry.column, factors[entry.unit] * entry.scale)
        units[key] = entry.unit
    for key in ("time", "voltage", "current"):
        if key not in entries:
            raise EdgecastError(f"{path} does not say which column is `{key}`: time, voltage and current are needed")
    return Layout(
        f"CSV mapped by {path.name}",
        columns,
        signature=tuple(name for name, _ in columns.values()),
        altitude_from_first_row="altitude_above_sea" in entries,
        iso_time=units["time"] == "iso8601",
    )
