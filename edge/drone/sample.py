"""One moment of telemetry."""

from dataclasses import KW_ONLY, dataclass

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

    @property
    def power_w(self) -> float:
        return self.voltage_v * self.current_a
