"""How wide a band is made."""

from typing import Annotated

import msgspec
import numpy as np

from ..arrays import Floats32

COVERAGE = 0.9
HOURS_TO_ADAPT = 48  # fewer checked hours than this move the band only in part
MIN_MISS, MAX_MISS = 0.05, 20.0  # a week on a stuck meter must not close the band, nor one glitch make it useless


class Calibration(msgspec.Struct, frozen=True):
    """`adaptation` applies only to a forecast from one week, whose band follows the errors of the last days."""

    scale: Annotated[float, msgspec.Meta(gt=0)] = 1.0
    adaptation: Annotated[float, msgspec.Meta(ge=0, le=1)] = 0.5  # 0 trusts the model's own width, 1 the last days

    def widening(self, misses: Floats32) -> float:
        """The factor for a band, from each recent hour's error over its band's half-width; NaN where unknown."""
        ordered = np.sort(misses[misses == misses])
        if not len(ordered):
            return self.scale
        miss = min(max(float(ordered[int(COVERAGE * len(ordered))]), MIN_MISS), MAX_MISS)
        evidence = min(len(ordered) / HOURS_TO_ADAPT, 1)
        return float(self.scale * miss ** (self.adaptation * evidence))
