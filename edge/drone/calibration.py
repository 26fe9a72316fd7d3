"""What a drone model learns after training."""

import msgspec

from .battery.fit import BatteryFit


class Calibration(msgspec.Struct, frozen=True):
    route_band_sds: float = 1.645  # half the width of the 90% band on route energy, in the power curve's deviations
    battery: BatteryFit | None = None
