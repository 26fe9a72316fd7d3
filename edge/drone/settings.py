"""What the operator tells the estimator."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from ..files import convert

Chemistry = Literal["lipo", "lihv", "li-ion", "lifepo4"]
_Speed = Annotated[float, Meta(ge=0.1, le=60)]


class DroneSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Every field is optional. What is left as None is worked out from the telemetry and parameters."""

    payload_g: Annotated[float, Meta(ge=0, le=500_000)] | None = None
    hover_w: Annotated[float, Meta(ge=5, le=100_000)] | None = None  # with that payload; used until it has flown
    battery_wh: Annotated[float, Meta(ge=0.5, le=100_000)] | None = None  # on the label of a new pack
    cells: Annotated[int, Meta(ge=1, le=32)] | None = None  # in series
    chemistry: Chemistry | None = None
    landing_cell_v: Annotated[float, Meta(ge=2.5, le=4.1)] | None = None  # under load
    reserve_s: Annotated[float, Meta(ge=0, le=3600)] = 60.0  # of hover, still in the pack on touching down
    return_altitude_m: Annotated[float, Meta(ge=0, le=5000)] | None = None
    cruise_speed_m_s: _Speed | None = None  # over the ground: home, and on mission legs that set no speed
    climb_speed_m_s: _Speed | None = None
    descent_speed_m_s: _Speed | None = None
    land_speed_m_s: _Speed | None = None  # for the last few metres

    def checked(self) -> "DroneSettings":
        """msgspec checks the limits when it decodes a file, but not when the class is called."""
        return convert(msgspec.structs.asdict(self), DroneSettings, "settings")
