"""One moment of telemetry."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

FlightMode = Literal["mission", "return", "land", "other"]
MAX_SPEED_M_S = 80.0  # past this the position estimate has diverged


@dataclass(frozen=True, slots=True)
class Sample:
    """What the vehicle reported at `time_s`. None means unknown; only the first three are needed."""

    time_s: float
    voltage_v: float
    current_a: float  # positive while discharging
    _: KW_ONLY
    latitude: float | None = None
    longitude: float | None = None
    altitude_m: float | None = None  # above the take-off point
    velocity_east_m_s: float | None = None
    velocity_north_m_s: float | None = None
    velocity_up_m_s: float | None = None
    airspeed_m_s: float | None = None  # as an anemometer on the vehicle reads it
    wind_east_m_s: float | None = None  # the way the wind blows toward
    wind_north_m_s: float | None = None
    battery_pct: float | None = None  # the autopilot's own figure
    airborne: bool | None = None  # the autopilot's land detector, where it has one
    roll_deg: float | None = None  # right side down
    pitch_deg: float | None = None  # nose up
    yaw_deg: float | None = None  # clockwise from north
    flight_mode: FlightMode | None = None
    cell_voltages_v: tuple[float, ...] | None = None  # only where each cell is measured
    used_mah: float | None = None  # the autopilot's or the pack's own count
    capacity_mah: float | None = None  # when full, as a smart pack states it
    smart_pack: bool | None = None  # `battery_pct` is the pack's own gauge, not the autopilot's guess

    @property
    def power_w(self) -> float:
        return self.voltage_v * self.current_a
