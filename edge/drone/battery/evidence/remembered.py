"""A kind of pack that this vehicle has flown before."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Floats
from ...settings import Chemistry
from ..cells import CELL_TYPES

# Between flights, more current also means a warmer pack, so the voltage falls by only this share of the resistance.
SAG_SHARE = 0.5
_LASTING_SHARE, _SETTLING_SHARE = 0.6, 0.4  # of a pack's distance from the curve; of its capacity, as the rest fades
_BEYOND_SHARE = 0.15  # of the capacity: this far past the deepest flight, the curve counts for nothing


@dataclass(frozen=True)
class LoadedCurve:
    """The voltage that one cell showed in flight, against the charge drawn since full."""

    drawn_ah: Floats
    cell_v: Floats
    current_a: float
    deepest_ah: float  # from here on it is the typical curve
    lacked_ah: float  # when the packs were plugged in, on average


def lower_by_v(chemistry: Chemistry, capacity_ah: float, drawn_ah: Floats, emptier_ah: float) -> Floats:
    """For a pack that started so much emptier. It is not further along the curve, whose first fall is mostly sag."""
    resting_v = CELL_TYPES[chemistry].open_circuit_v
    gap_v = resting_v(1 - drawn_ah / capacity_ah) - resting_v(1 - (drawn_ah + emptier_ah) / capacity_ah)
    first_v = resting_v(1.0) - resting_v(1 - emptier_ah / capacity_ah)
    return np.where(abs(gap_v) > abs(first_v), gap_v, first_v)  # in flight the gap does not close as the curve flattens


@dataclass(frozen=True)
class RememberedPack:
    cells: int
    chemistry: Chemistry
    chemistry_is_sure: bool
    capacity_ah: float
    capacity_spread: float
    resistance_ohm: float  # of a cell
    flights: int
    curve: LoadedCurve | None

    def usable_wh(
        self, start_charge: float, drawn_ah: float, now: tuple[float, float] | None, current_a: float, landing_v: float
    ) -> tuple[float, float]:
        """What one cell gives if it goes on as the earlier ones did, and how far to trust that, from 0 to 1.

        `now` is its present voltage and current, if it is flying.
        """
        curve, sag_ohm = self.curve, SAG_SHARE * self.resistance_ohm
        if curve is None or (drawn_ah := drawn_ah + curve.lacked_ah) >= curve.deepest_ah:
            return 0.0, 0.0
        ahead_ah = np.linspace(drawn_ah, curve.drawn_ah[-1], 80)
        cell_v = np.interp(ahead_ah, curve.drawn_ah, curve.cell_v)
        emptier_ah = (1 - start_charge) * self.capacity_ah - curve.lacked_ah
        cell_v -= lower_by_v(self.chemistry, self.capacity_ah, ahead_ah, emptier_ah)
        if now:
            distance_v = now[0] + sag_ohm * (now[1] - curve.current_a) - cell_v[0]
            fading = _LASTING_SHARE + (1 - _LASTING_SHARE) * np.exp(ahead_ah / (-_SETTLING_SHARE * self.capacity_ah))
            cell_v += distance_v * fading / fading[0]
        cell_v = np.minimum.accumulate(cell_v - sag_ohm * (current_a - curve.current_a))
        end_ah = float(np.interp(-landing_v, -cell_v, ahead_ah))
        mean_v = float(cell_v[ahead_ah <= end_ah].mean())
        beyond = (end_ah - curve.deepest_ah) / (_BEYOND_SHARE * self.capacity_ah)
        return (end_ah - drawn_ah) * mean_v, min(max(1 - beyond, 0.0), 1.0)
