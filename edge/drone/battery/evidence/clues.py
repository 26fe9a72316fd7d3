"""All the evidence together."""

from typing import NamedTuple

from ...settings import DroneSettings
from ..cells import CellType, Landing
from ..fit import BatteryFit
from .remembered import RememberedPack
from .reported import Reported
from .stated import Claim, Stated

_THRESHOLD_CELL_V = (2.0, 4.05)  # outside this, a threshold was set for another pack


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

    def landing(self, cell: CellType, cells: int) -> Landing:
        """The first of our own landing voltage and the autopilot's. A weak cell gets to ours before the others."""
        stated, given_v = self.stated, self.settings.landing_cell_v
        usual_v, least_v = (v + self.reported.weak_by_v for v in (Landing.at(given_v) if given_v else cell.landing)[:2])
        failsafe_v = per_cell(stated.failsafe_v, cells)
        loaded_v, resting_v = (0.0, failsafe_v) if stated.failsafe_rests else (failsafe_v, 0.0)
        if stated.failsafe_cell_v and not self.gauge_is_the_packs:
            resting_v = stated.failsafe_cell_v.value
        low_v = per_cell(stated.low_v, cells)
        warning_v = low_v if low_v > max(usual_v, failsafe_v) and not given_v else 0.0
        return Landing(max(usual_v, loaded_v), max(least_v, loaded_v), resting_v, warning_v)


def per_cell(threshold_v: Claim | None, cells: int) -> float:
    """0 if there is none that could be meant for this pack."""
    cell_v = threshold_v.value / cells if threshold_v else 0.0
    return cell_v if _THRESHOLD_CELL_V[0] <= cell_v <= _THRESHOLD_CELL_V[1] else 0.0
