"""What a drone model learns after training."""

from .battery.fit import BatteryFit
from .power.fit import PowerFit


class Calibration(PowerFit, frozen=True, kw_only=True):
    battery: BatteryFit | None = None
