"""Which CSV column holds which quantity, in which unit, and the mapping file in which a user says so."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Literal

import msgspec

from ...edge.drone.parameters import Autopilot
from ...edge.errors import EdgecastError
from ...edge.files import read_toml

MAPPING_VERSION = 1
REQUIRED = ("time_s", "voltage_v", "current_a")
LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
SPEEDS = {"m/s": 1.0, "cm/s": 0.01, "km/h": 1 / 3.6, "mph": 0.44704, "kn": 1852 / 3600, "ft/s": 0.3048}
_ANGLES = {"deg": 1.0, "degE7": 1e-7, "rad": 57.29577951308232}

# A mapping's key: the field it fills, and the factor from each unit to the field's own.
_QUANTITIES: dict[str, tuple[str, dict[str, float]]] = {
    "time": ("time_s", {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "iso8601": 1.0}),
    "voltage": ("voltage_v", {"V": 1.0, "cV": 0.01, "mV": 0.001}),
    "current": ("current_a", {"A": 1.0, "cA": 0.01, "mA": 0.001}),
    "latitude": ("latitude", _ANGLES),
    "longitude": ("longitude", _ANGLES),
    "altitude": ("altitude_m", LENGTHS),
    "altitude_above_sea": ("altitude_m", LENGTHS),
    "velocity_east": ("velocity_east_m_s", SPEEDS),
    "velocity_north": ("velocity_north_m_s", SPEEDS),
    "velocity_up": ("velocity_up_m_s", SPEEDS),
    "airspeed": ("airspeed_m_s", SPEEDS),
    "wind_east": ("wind_east_m_s", SPEEDS),
    "wind_north": ("wind_north_m_s", SPEEDS),
    "battery": ("battery_pct", {"%": 1.0, "fraction": 100.0}),
    "airborne": ("airborne", {"flag": 1.0}),
    "roll": ("roll_deg", _ANGLES),
    "pitch": ("pitch_deg", _ANGLES),
    "yaw": ("yaw_deg", _ANGLES),
    "used": ("used_mah", {"mAh": 1.0, "Ah": 1000.0}),
    "capacity": ("capacity_mah", {"mAh": 1.0, "Ah": 1000.0}),
}
Spellings = Mapping[str, float]  # the headers that a quantity may have, best first, and the factor to its own unit


@dataclass(frozen=True)
class Layout:
    """`columns` names fields of a Sample, or what csv_rows.py works them out from."""

    name: str
    columns: Mapping[str, Spellings]
    signature: tuple[str, ...] = ()  # headers that tell this layout from others, beyond the required ones
    titles: Mapping[str, str] = field(default_factory=dict)  # fields that a row above the header gives, by its label
    parameters: tuple[str, ...] = ()  # those of `columns` that repeat a parameter of `autopilot`
    autopilot: Autopilot | None = None
    time: Literal["number", "iso8601", "clock"] = "number"  # the last two count from the first row
    altitude_from_first_row: bool = False
    body_frame: bool = False  # the velocity is forward, left and up
    smart_pack: bool = False  # it gauges itself, and exports differ in the sign that they give to its discharge
    motor_columns: tuple[str, ...] = ()  # a multirotor has at least three

    def find(self, header: Sequence[str]) -> dict[str, str]:
        """The spelling that each quantity has in this header."""
        keys = set(map(header_key, header))
        found = {
            quantity: next((name for name in spellings if header_key(name) in keys), None)
            for quantity, spellings in self.columns.items()
        }
        return {quantity: name for quantity, name in found.items() if name}

    def is_signed_in(self, header: Iterable[str]) -> bool:
        return {*map(header_key, self.signature)} <= {*map(header_key, header)}

    def fits(self, header: Sequence[str]) -> bool:
        """Even with one required column missing, so that the message can name it."""
        keys = set(map(header_key, header))
        return sum(not keys.isdisjoint(map(header_key, self.columns[quantity])) for quantity in REQUIRED) >= 2


@lru_cache(maxsize=2048)
def header_key(header: str) -> str:
    """The same for any case, spacing and brackets, and with a unit that only repeats the name's own: `time_s (s)`."""
    name = unicodedata.normalize("NFKC", header).casefold().replace("[", "(").replace("]", ")")
    name = re.sub(r"([_(]([^()]+)\)?) \(\2\)$", r"\1", name)
    return re.sub(r"\s-\s|[\s_]", "", name)


class _Column(msgspec.Struct, forbid_unknown_fields=True):
    column: str
    unit: str
    scale: float = 1.0


def read_mapping(path: Path) -> Layout:
    entries = read_toml(path, dict[str, object])
    if entries.pop("format_version", MAPPING_VERSION) != MAPPING_VERSION:
        raise EdgecastError(f"{path} has a newer format version than this edgecast reads: upgrade edgecast")
    columns: dict[str, Spellings] = {}
    units = {}
    for key, values in entries.items():
        if key not in _QUANTITIES:
            raise EdgecastError(f"{path}: unknown quantity `{key}`: use {', '.join(_QUANTITIES)}")
        quantity, factors = _QUANTITIES[key]
        try:
            entry = msgspec.convert(values, _Column)
        except msgspec.ValidationError as error:
            example = f'{key} = {{ column = "NAME", unit = "{next(iter(factors))}" }}'
            raise EdgecastError(f"{path}: `{key}`: {error}: write {example}") from error
        if entry.unit not in factors:
            raise EdgecastError(f"{path}: `{key}` cannot be in {entry.unit!r}: use {', '.join(factors)}")
        if not 0 < abs(entry.scale) < 1e30:
            raise EdgecastError(f"{path}: the scale of `{key}` must be a number other than 0")
        if quantity in columns:
            raise EdgecastError(f"{path}: give `altitude` or `altitude_above_sea`, not both")
        columns[quantity] = {entry.column: factors[entry.unit] * entry.scale}
        units[key] = entry.unit
    for key in ("time", "voltage", "current"):
        if key not in entries:
            raise EdgecastError(f"{path} does not say which column is `{key}`: time, voltage and current are needed")
    return Layout(
        f"CSV mapped by {path.name}",
        columns,
        signature=tuple(name for spellings in columns.values() for name in spellings),
        altitude_from_first_row="altitude_above_sea" in entries,
        time="iso8601" if units["time"] == "iso8601" else "number",
    )
