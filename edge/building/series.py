"""Hourly values on the UTC clock: a meter's load, or a site's weather."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import EdgecastError
from .calendar import HOUR_S

# The columns of a weather series. Wind direction is where the wind comes from, clockwise from north.
# Irradiance is global, on a level surface. A series may stop short of the last columns, which are then unknown.
WEATHER_VARIABLES = (
    "temperature_c",
    "pressure_hpa",
    "dew_point_c",
    "wind_speed_m_s",
    "wind_direction_deg",
    "visibility_km",
    "irradiance_w_m2",
)


@dataclass(frozen=True, eq=False)
class HourlySeries:
    start_s: int  # when the first hour begins, in seconds since 1970
    values: Floats  # [hours] of kWh, or [hours, WEATHER_VARIABLES]; NaN where nothing is known
    set_aside: Floats | None = None  # for an hour that was lost to implausible readings, one of them; else NaN

    def __len__(self) -> int:
        return len(self.values)

    @property
    def end_s(self) -> int:
        """When the last hour ends."""
        return self.start_s + len(self) * HOUR_S

    def window(self, start_s: int, hours: int) -> "HourlySeries":
        """A copy of the hours from `start_s` on, NaN where they lie outside the series."""
        first, remainder_s = divmod(start_s - self.start_s, HOUR_S)
        if remainder_s:
            raise EdgecastError("the readings' hours do not begin on the hour of this clock: check the time zone")
        values = shared = self.values[max(first, 0) : max(first + hours, 0)].astype(np.float64)
        if len(shared) < hours:
            values = np.full((hours, *self.values.shape[1:]), np.nan)
            values[max(-first, 0) :][: len(shared)] = shared
        if self.set_aside is None:
            return HourlySeries(start_s, values)
        return HourlySeries(start_s, values, HourlySeries(self.start_s, self.set_aside).window(start_s, hours).values)
