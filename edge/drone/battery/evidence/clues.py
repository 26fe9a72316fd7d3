"""All the evidence together."""

import math
from typing import NamedTuple

from ...settings import DroneSettings
from ..cells import CellType, Landing
from ..fit import BatteryFit
from .remembered import RememberedPack
from .reported import Reported
from .stated import Claim, Stated

_THRESHOLD_CELL_V = (2.0, 4.05)  # outside this, a threshold was set for another pack
_FALL_V = 0.4  # a cold or worn pack can start under our lowest voltage; it has failed once it falls this much more


class Clues(NamedTuple):
    settings: DroneSettings
    fit: BatteryFit | None
    remembered: tuple[RememberedPack, ...]
    stated: Stated
    reported: Reported

    @property
    def capacity_ah(self) -> Claim | None:
        reported_ah = self.reported.capacity_ah
        return Claim(reported_ah, "the pack") if reported_ah else self.stated.capacity_ah

    @property
    def gauge_is_the_packs(self) -> bool:
        """An autopilot that knows each cell's voltage has a smart pack to ask."""
        return self.reported.is_smart or self.reported.cells is not None

    @property
    def has_set_voltage(self) -> bool:
        """Whether anything but our usual landing voltage limits the flight."""
        return bool(
            self.settings.landing_cell_v or self.stated.failsafe_v or self.stated.low_v or self.reported.weak_cell
        )

    def landing(self, cell: CellType, cells: int, early_v: float = math.inf) -> Landing:
        """The first of our own landing voltage and the autopilot's. A weak cell gets to ours before the others.

        `early_v` is the lowest that a cell read just after take-off.
        """
        stated, given_v = self.stated, self.settings.landing_cell_v
        ours = (given_v, given_v) if given_v else (cell.landing.usual_v, min(cell.landing.least_v, early_v - _FALL_V))
        usual_v, least_v = (cell_v + self.reported.weak_by_v for cell_v in ours)
        failsafe_v, low_v = per_cell(stated.failsafe_v, cells), 0.0 if given_v else per_cell(stated.low_v, cells)
        loaded_v = resting_v = warning_v = 0.0
        if stated.failsafe_rests:  # sag does not set these off, so a warning is as good as a failsafe
            resting_v = max(failsafe_v, low_v)
        else:
            loaded_v, warning_v = failsafe_v, low_v if low_v > max(usual_v, failsafe_v) else 0.0
        if stated.failsafe_cell_v and not self.gauge_is_the_packs:
            resting_v = stated.failsafe_cell_v.value
        return Landing(max(usual_v, loaded_v), max(least_v, loaded_v), resting_v, warning_v)


def per_cell(threshold_v: Claim | None, cells: int) -> float:
    """0 if there is none that could be meant for this pack."""
    cell_v = threshold_v.value / cells if threshold_v else 0.0
    return cell_v if _THRESHOLD_CELL_V[0] <= cell_v <= _THRESHOLD_CELL_V[1] else 0.0
