"""Kinds of lithium cell, and the charge at which one must be on the ground."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..settings import Chemistry

_CHARGE = np.array([-0.02, 0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.2])
LEAST_CELL_V, MOST_CELL_V = 2.5, 4.6
SPENT_CHARGE = 0.15
_FAST_SHARE_OF_SAG = 0.5  # all that an autopilot adds back to get a resting voltage
# A warning is heeded with 22% left at the most, and not at all if it comes with over 65%: that is sag, not emptiness.
_WARNED_AT_CHARGE, _HEEDED_AT_CHARGE = (0.0, 0.22, 0.45, 0.65), (0.0, 0.22, 0.22, 0.0)


class Landing(NamedTuple):
    """The cell voltages to be down by.

    Some vehicles sag to `usual_v` on a full pack. They may fly on to `SPENT_CHARGE`, but never below `least_v`.
    """

    usual_v: float
    least_v: float
    resting_v: float = 0.0  # of a failsafe that adds the sag back
    warning_v: float = 0.0  # the operator's own threshold, where the autopilot only warns

    @classmethod
    def at(cls, cell_v: float) -> "Landing":
        return cls(cell_v, cell_v)


@dataclass(frozen=True)
class CellType:
    """A typical cell. Charge runs from 0 (empty) to 1 (full); the curve goes on a little past both."""

    name: str
    curve_v: Floats  # open circuit, at each of _CHARGE
    curve_spread_v: float  # between makes
    nominal_v: float
    landing: Landing  # where the operator sets none
    resistance_ohm_ah: float  # a cell twice as large has half the resistance
    endurance_h: float  # of the vehicles that fly it, from full to empty
    share: float  # of all packs

    @property
    def full_v(self) -> float:
        return float(self.open_circuit_v(1.0))

    def open_circuit_v(self, charge: Floats | float) -> Floats:
        return np.asarray(np.interp(charge, _CHARGE, self.curve_v))

    def charge_at(self, open_circuit_v: Floats | float) -> Floats:
        return np.asarray(np.interp(open_circuit_v, self.curve_v, _CHARGE))

    def landing_charge(self, landing: Landing, sag_v: Floats | float) -> Floats:
        charge = self.charge_at(landing.usual_v + sag_v)
        if landing.least_v < landing.usual_v:
            charge = np.maximum(np.minimum(charge, SPENT_CHARGE), self.charge_at(landing.least_v + sag_v))
        if landing.resting_v:
            charge = np.maximum(charge, self.charge_at(landing.resting_v + (1 - _FAST_SHARE_OF_SAG) * sag_v))
        if landing.warning_v:
            warned = self.charge_at(landing.warning_v + sag_v)
            charge = np.maximum(charge, np.interp(warned, _WARNED_AT_CHARGE, _HEEDED_AT_CHARGE))
        return charge

    def landing_v(self, landing: Landing, sag_v: float) -> float:
        """Under load."""
        return float(self.open_circuit_v(self.landing_charge(landing, sag_v))) - sag_v


CELL_TYPES: dict[Chemistry, CellType] = {
    "lipo": CellType(
        name="LiPo",
        curve_v=np.array([2.5, 3.27, 3.6, 3.68, 3.73, 3.77, 3.8, 3.835, 3.88, 3.95, 4.025, 4.11, 4.2, 4.4]),
        curve_spread_v=0.05,
        nominal_v=3.7,
        landing=Landing(3.5, 3.1),
        resistance_ohm_ah=0.05,
        endurance_h=0.2,
        share=0.67,
    ),
    "lihv": CellType(
        name="LiHV",
        curve_v=np.array([2.5, 3.27, 3.6, 3.68, 3.74, 3.78, 3.82, 3.87, 3.95, 4.04, 4.135, 4.24, 4.35, 4.57]),
        curve_spread_v=0.07,
        nominal_v=3.8,
        landing=Landing(3.5, 3.1),
        resistance_ohm_ah=0.05,
        endurance_h=0.3,
        share=0.17,
    ),
    "li-ion": CellType(
        name="Li-ion",
        curve_v=np.array([2.2, 2.8, 3.15, 3.3, 3.46, 3.56, 3.65, 3.74, 3.83, 3.92, 4.02, 4.085, 4.2, 4.4]),
        curve_spread_v=0.09,
        nominal_v=3.6,
        landing=Landing(3.0, 2.7),
        resistance_ohm_ah=0.09,
        endurance_h=0.45,
        share=0.15,
    ),
    "lifepo4": CellType(
        name="LiFePO4",
        curve_v=np.array([2.0, 2.7, 3.0, 3.12, 3.2, 3.23, 3.25, 3.265, 3.28, 3.295, 3.31, 3.33, 3.4, 3.9]),
        curve_spread_v=0.04,
        nominal_v=3.25,
        landing=Landing(2.9, 2.5),
        resistance_ohm_ah=0.04,
        endurance_h=0.2,
        share=0.01,
    ),
}
