"""Kinds of lithium cell, and telling from a pack's voltage how many it has."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..settings import Chemistry

_CHARGE = np.array([-0.02, 0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.2])
_COMMON_COUNTS_FIRST = (1, 2, 3, 4, 6, 12, 8, 14, 5, 10, 7, 16, 18, 24)
LIHV_ABOVE_V = 4.25
SPENT_CHARGE = 0.15


class Landing(NamedTuple):
    """The loaded cell voltage to be down by.

    Some vehicles sag to `usual_v` on a full pack. They may fly on to `SPENT_CHARGE`, but never below `least_v`.
    """

    usual_v: float
    least_v: float

    @classmethod
    def at(cls, cell_v: float) -> "Landing":
        return cls(cell_v, cell_v)


@dataclass(frozen=True)
class CellType:
    """A typical cell. Charge runs from 0 (empty) to 1 (full); the curve goes on a little past both."""

    curve_v: Floats  # open circuit, at each of _CHARGE
    nominal_v: float
    landing: Landing  # where the operator sets none
    resistance_ohm_ah: float  # a cell twice as large has half the resistance

    def open_circuit_v(self, charge: Floats | float) -> Floats:
        return np.asarray(np.interp(charge, _CHARGE, self.curve_v))

    def charge_at(self, open_circuit_v: Floats | float) -> Floats:
        return np.asarray(np.interp(open_circuit_v, self.curve_v, _CHARGE))

    def landing_v(self, landing: Landing, sag_v: Floats | float) -> Floats:
        spent_v = self.open_circuit_v(SPENT_CHARGE) - sag_v
        return np.asarray(np.minimum(np.maximum(spent_v, landing.least_v), landing.usual_v))


CELL_TYPES: dict[Chemistry, CellType] = {
    "lipo": CellType(
        np.array([2.5, 3.27, 3.6, 3.68, 3.73, 3.77, 3.8, 3.835, 3.88, 3.95, 4.025, 4.11, 4.2, 4.4]),
        3.7,
        Landing(3.5, 3.1),
        0.05,
    ),
    "lihv": CellType(
        np.array([2.5, 3.27, 3.6, 3.68, 3.74, 3.78, 3.82, 3.87, 3.95, 4.04, 4.135, 4.24, 4.35, 4.57]),
        3.8,
        Landing(3.5, 3.1),
        0.05,
    ),
    "li-ion": CellType(
        np.array([2.2, 2.8, 3.15, 3.3, 3.46, 3.56, 3.65, 3.74, 3.83, 3.92, 4.02, 4.085, 4.2, 4.4]),
        3.6,
        Landing(3.0, 2.7),
        0.09,
    ),
}


def count_cells(pack_v: float, chemistry: Chemistry | None, loaded: bool) -> int:
    """The most common count that makes this a pack someone would fly.

    Failing that, the fewest cells that could give the voltage, which reads as a pack that is nearly empty.
    """
    lowest_v = (3.55 if chemistry != "li-ion" else 3.3) - (0.2 if loaded else 0.0)
    highest_v = (4.45 if chemistry in (None, "lihv") else LIHV_ABOVE_V) - (0.15 if loaded else 0.0)
    plausible = (count for count in _COMMON_COUNTS_FIRST if lowest_v <= pack_v / count <= highest_v)
    return next(plausible, int(pack_v // highest_v) + 1)
