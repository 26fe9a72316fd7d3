"""What a drone model learns after training."""

from .battery.fit import BatteryFit
from .power.band import BandFit


class Calibration(BandFit, frozen=True):
    battery: BatteryFit | None = None
