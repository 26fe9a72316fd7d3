"""An autopilot reports each sensor on its own schedule. This joins them into samples."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ...edge.drone.battery.monitor import is_reading
from ...edge.drone.navigation.mission import Home
from ...edge.drone.sample import FlightMode, Sample

LIFETIME_S = 3.0
SLOW_LIFETIME_S = 10.0
_LIFETIMES_S = {"airborne": math.inf, "wind_east_m_s": SLOW_LIFETIME_S, "wind_north_m_s": SLOW_LIFETIME_S}
_LIFETIMES_S |= dict.fromkeys(("roll_deg", "pitch_deg", "yaw_deg"), 1.5)  # an old lean would pass for wind
_MOST_CELL_V = 4.6
_MOST_MAH = 1e7
_VAGUEST_WIND_M2_S2 = 8.0  # the variances north and east together: 2 m/s either way
_LARGEST_VALUE = 1e5  # no height or speed comes near it; damaged bytes read as a float usually pass it
_ROUNDS_TO_CHOOSE = 3
LARGEST_STEP_S = 60.0


class BatteryReading(NamedTuple):
    voltage_v: float
    current_a: float
    percent: float | None = None
    cell_voltages_v: tuple[float, ...] | None = None
    used_mah: float | None = None
    capacity_mah: float | None = None

    @property
    def is_usable(self) -> bool:
        return is_reading(Sample(0.0, self.voltage_v, self.current_a))

    def believable(self) -> "BatteryReading":
        """Without the marks that stand for unknown."""
        return self._replace(
            percent=_within(self.percent, 0, 100),
            cell_voltages_v=cells_among(self.cell_voltages_v or (), self.voltage_v),
            used_mah=_within(self.used_mah, 0, _MOST_MAH),
            capacity_mah=_within(self.capacity_mah, 1, _MOST_MAH),
        )


def _within(value: float | None, least: float, most: float) -> float | None:
    return value if value is not None and least <= value <= most else None


def cells_among(slots_v: Sequence[float], pack_v: float) -> tuple[float, ...] | None:
    """The voltages that a battery lists, if they are all of its cells, and not the pack's voltage in parts."""
    cells = tuple(volts for volts in slots_v if volts > 0)
    are_cells = len(cells) > 1 and max(cells) <= _MOST_CELL_V
    return cells if are_cells and abs(sum(cells) - pack_v) < max(cells) / 2 else None


class Telemetry:
    """The newest value of each of a sample's optional fields, for as long as it can be believed."""

    def __init__(self) -> None:
        self.mode: FlightMode | None = None
        self._held: dict[str, tuple[Any, float, bool]] = {}  # value, expiry, whether it is a fallback

    def update(self, time_s: float, *, fallback: bool = False, **values: float | None) -> None:
        """A `fallback`, such as raw GPS, counts only while the better source of that field is silent."""
        for field, value in values.items():
            held, expiry_s, held_is_fallback = self._held.get(field, (None, 0.0, True))
            if not fallback or held_is_fallback or held is None or expiry_s < time_s:
                known = value if value is not None and abs(value) < _LARGEST_VALUE else None
                self._held[field] = known, time_s + _LIFETIMES_S.get(field, LIFETIME_S), fallback

    def locate(self, time_s: float, latitude: float, longitude: float, *, fallback: bool = False) -> None:
        place = (latitude, longitude) if is_fix(latitude, longitude) else (None, None)
        self.update(time_s, fallback=fallback, latitude=place[0], longitude=place[1])

    def move(self, time_s: float, north: float, east: float, down: float, *, fallback: bool = False) -> None:
        self.update(time_s, fallback=fallback, velocity_north_m_s=north, velocity_east_m_s=east, velocity_up_m_s=-down)

    def lean(self, time_s: float, roll_deg: float, pitch_deg: float, yaw_deg: float, *, fallback: bool = False) -> None:
        self.update(time_s, fallback=fallback, roll_deg=roll_deg, pitch_deg=pitch_deg, yaw_deg=yaw_deg % 360)

    def blow(self, time_s: float, north: float, east: float, variance_m2_s2: float = 0.0) -> None:
        """An estimator that is not estimating wind reports exactly none, or a variance that grows and grows."""
        if (north or east) and not variance_m2_s2 > _VAGUEST_WIND_M2_S2:
            self.update(time_s, wind_north_m_s=north, wind_east_m_s=east)

    def sample(self, time_s: float, battery: BatteryReading) -> Sample:
        fresh = {field: value for field, (value, expiry_s, _) in self._held.items() if time_s <= expiry_s}
        battery = battery.believable()
        return Sample(
            time_s,
            battery.voltage_v,
            battery.current_a,
            battery_pct=battery.percent,
            cell_voltages_v=battery.cell_voltages_v,
            used_mah=battery.used_mah,
            capacity_mah=battery.capacity_mah,
            flight_mode=self.mode,
            **fresh,
        )


def is_fix(latitude: float, longitude: float) -> bool:
    """Receivers with no fix report latitude and longitude 0."""
    return abs(latitude) <= 90 and abs(longitude) <= 180 and not latitude == longitude == 0


def home_at(latitude: float, longitude: float, altitude_amsl_m: float) -> list[Home]:
    """Home, or nothing if it is not set yet."""
    height_m = altitude_amsl_m if abs(altitude_amsl_m) < _LARGEST_VALUE else None
    return [Home(latitude, longitude, height_m)] if is_fix(latitude, longitude) else []


class Batteries:
    """One reading from a vehicle with several batteries: those named, in parallel, or else the first.

    They are never added unasked, because one may feed a payload, or be ArduPilot's sum of the others.
    """

    def __init__(self, warn: Callable[[str], None], ids: Sequence[int] = ()) -> None:
        self._warn = warn
        self._named = sorted(set(ids))
        self._first: int | None = None
        self._heard: Counter[int] = Counter()
        self._latest: dict[int, tuple[float, BatteryReading]] = {}

    @property
    def ids(self) -> list[int]:
        """Those in use."""
        return self._named or [self._first or 0]

    def report(self, time_s: float, battery_id: int, reading: BatteryReading) -> BatteryReading | None:
        """The vehicle's reading, if this report renews it."""
        if not reading.is_usable:
            return None
        if self._named:
            self._latest[battery_id] = time_s, reading
            return self._in_parallel(time_s) if battery_id in self._named else None
        self._heard[battery_id] += 1
        # They report in rotation, so a lower id may still be on its way.
        if battery_id == min(self._heard) and (battery_id == 0 or self._heard[battery_id] >= _ROUNDS_TO_CHOOSE):
            self._first = battery_id
        if battery_id == self._first:
            return reading
        if self._first is not None:
            self._warn(f"the vehicle has several batteries: using the one with id {self._first}")
        return None

    def _in_parallel(self, time_s: float) -> BatteryReading | None:
        packs = [self._latest.get(battery_id) for battery_id in self._named]
        fresh = [pack[1].believable() for pack in packs if pack and time_s - pack[0] <= SLOW_LIFETIME_S]
        if len(fresh) < len(packs):  # part of the current would pass for all of it
            return None
        weights = [abs(pack.current_a) + 1e-9 for pack in fresh]
        voltage_v = sum(pack.voltage_v * weight for pack, weight in zip(fresh, weights, strict=True)) / sum(weights)
        percent = min((pack.percent for pack in fresh if pack.percent is not None), default=None)
        weakest = min((pack.cell_voltages_v for pack in fresh if pack.cell_voltages_v), key=min, default=None)
        used_mah = _total([pack.used_mah for pack in fresh])
        capacity_mah = _total([pack.capacity_mah for pack in fresh])
        current_a = sum(pack.current_a for pack in fresh)
        return BatteryReading(voltage_v, current_a, percent, weakest, used_mah, capacity_mah)


def _total(parts: Sequence[float | None]) -> float | None:
    return None if None in parts else sum(filter(None, parts))


class TimestampCheck:
    """Log records have no checksum. A leap in time is believed only once the next record agrees with it."""

    def __init__(self, start_s: float | None = None) -> None:
        self._last_s = start_s
        self._leap_s = math.nan

    def accepts(self, time_s: float) -> bool:
        is_steady = self._last_s is None or abs(time_s - self._last_s) <= LARGEST_STEP_S
        if is_steady or abs(time_s - self._leap_s) <= LARGEST_STEP_S:
            self._last_s, self._leap_s = time_s, math.nan
            return True
        self._leap_s = time_s
        return False
