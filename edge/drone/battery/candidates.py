"""Every kind and size of pack that could give the first reading, with its odds."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from ..power.takeoff import MIN_BLIND_FLYING_W
from ..settings import Chemistry
from .cells import CELL_TYPES, LEAST_CELL_V, MOST_CELL_V, CellType
from .evidence.clues import Clues
from .evidence.stated import Claim, Stated
from .filter import CellPrior
from .fit import LABEL_RATIOS
from .history import Reading
from .pack import KNOWN_SPREAD, LEAST_FLYING_W, Pack, Size

MOST_CANDIDATES, LEAST_ODDS = 8, 1e-3  # beside the likeliest
GUESSED_SPREAD, SIZED_SPREAD, REMEMBERED_SPREAD = 0.6, 0.15, 0.25  # of the capacity
TYPICAL_OHM_SPREAD, FITTED_OHM_SPREAD = 0.5, 0.25
GUESSED_W_A_CELL = 50.0

# How common each count is. These and the odds below are judgements, not measurements.
_COUNT_SHARES = {1: 4, 2: 8, 3: 15, 4: 28, 5: 1, 6: 27, 7: 0.5, 8: 1.5, 10: 0.6, 12: 9, 13: 0.2, 14: 3, 16: 0.3}
_COUNT_SHARES |= {18: 0.6, 24: 0.3}
_RARE_COUNT_SHARE = 0.03
_MEASURED_ODDS, _STATED_ODDS, _HINT_ODDS, _REMEMBERED_ODDS, _FITTED_ODDS = 1e4, 200.0, 100.0, 20.0, 30.0
_SHARE_IF_REMEMBERED, _SHARE_IF_STATED = 8.0, 5.0  # against 1 for the label or a guess
_FULL_SPREAD_V, _LOW_SPREAD_V, _EMPTY_UNDER_LOW_V = 0.045, 0.22, 0.2
_FLYING_SAG_V = 0.2

# The charge that a flight starts with: most often full, and seldom nearly empty.
_CHARGES = np.linspace(0.0, 1.15, 116)
_STARTS = np.interp(_CHARGES, (0.0, 0.1, 0.35, 0.88, 0.95, 1.0, 1.03, 1.15), (0.02, 0.05, 0.5, 0.7, 6, 6, 0.1, 0.01))


def possible_packs(first: Reading, flying_w: float | None, clues: Clues) -> list[Pack]:
    """The likeliest first. `flying_w` is None until the vehicle has taken off."""
    settings, options = clues.settings, []
    fewest = int(first.voltage_v // MOST_CELL_V) + 1
    counts = (
        [settings.cells] if settings.cells else range(fewest, max(int(first.voltage_v // LEAST_CELL_V), fewest) + 1)
    )
    for chemistry in [settings.chemistry] if settings.chemistry else CELL_TYPES:
        for cells in counts:
            odds = _voltage_odds(first, flying_w, cells, CELL_TYPES[chemistry]) * _kind_odds(cells, chemistry, clues)
            options += [
                (odds * share, cells, chemistry, size) for share, size in _sizes(cells, chemistry, flying_w, clues)
            ]
    options.sort(key=lambda option: -option[0])
    return [
        Pack.plug_in(first, cells, chemistry, size, math.log(odds))
        for odds, cells, chemistry, size in options[:MOST_CANDIDATES]
        if odds >= LEAST_ODDS * options[0][0]
    ]


def resting_pack(charge: float, clues: Clues) -> Pack:
    """For a plan, when there is no reading: the pack that the flags, memory, fit or parameters describe."""
    settings, stated = clues.settings, clues.stated
    known = next((known for known in clues.remembered if known.capacity_spread <= KNOWN_SPREAD), clues.fit)
    if not (settings.cells or known or stated.cells or stated.full_v or stated.low_v):
        clues = clues._replace(stated=Stated())  # mAh and volts mean nothing without the count; a label's Wh do
    counts = [settings.cells] if settings.cells else [known.cells] if known else list(_COUNT_SHARES)
    chemistries = [settings.chemistry] if settings.chemistry else [known.chemistry] if known else list(CELL_TYPES)
    cells, chemistry = max(product(counts, chemistries), key=lambda kind: _kind_odds(kind[0], kind[1], clues))
    _, size = max(_sizes(cells, chemistry, None, clues), key=lambda option: option[0])
    resting = Reading(0.0, cells * float(CELL_TYPES[chemistry].open_circuit_v(charge)), 0.0, airborne=False)
    return Pack.plug_in(resting, cells, chemistry, size, 0.0)


def _sizes(cells: int, chemistry: Chemistry, flying_w: float | None, clues: Clues) -> list[tuple[float, Size]]:
    """The sizes that a pack of this kind could be, with the odds of each."""
    cell, label_wh, fit = CELL_TYPES[chemistry], clues.settings.battery_wh, clues.fit
    nominal_v = cells * cell.nominal_v
    if fit and fit.describes(cells, chemistry, label_wh, flying_w):
        capacity_ah = min(fit.capacity_wh, label_wh or math.inf) / nominal_v
        prior = CellPrior(capacity_ah, SIZED_SPREAD, fit.resistance_ohm, FITTED_OHM_SPREAD)
        return [(_FITTED_ODDS, Size(prior, "remembered", fitted=True))]

    guessed_ah = max(flying_w or GUESSED_W_A_CELL * cells, LEAST_FLYING_W) * cell.endurance_h / nominal_v

    def typical(capacity_ah: float, spread: float) -> CellPrior:
        return CellPrior(capacity_ah, spread, cell.resistance_ohm_ah / capacity_ah, TYPICAL_OHM_SPREAD)

    def plausibility(capacity_ah: float) -> float:
        """Of flying for as long as this capacity would last."""
        return _agreement(math.log(capacity_ah / guessed_ah), GUESSED_SPREAD) if flying_w else 1.0

    label_ah = label_wh / nominal_v if label_wh else None
    options = [(_SHARE_IF_REMEMBERED, 1.0, size) for size in _remembered_sizes(cells, chemistry, label_ah, clues)]
    if label_ah:
        options.append((1.0, plausibility(label_ah), Size(typical(label_ah, SIZED_SPREAD), "given")))
    else:
        options.append((1.0, 1.0, Size(typical(guessed_ah, GUESSED_SPREAD), "assumed")))
        if (stated := clues.capacity_ah) and len(options) == 1:  # what was measured in flight replaces it
            size = Size(typical(stated.value, SIZED_SPREAD), "stated")
            options.append((_SHARE_IF_STATED, plausibility(stated.value), size))
    total = sum(share for share, _, _ in options)
    return [(share / total * odds, size) for share, odds, size in options]


def _remembered_sizes(cells: int, chemistry: Chemistry, label_ah: float | None, clues: Clues) -> Iterator[Size]:
    for index, known in enumerate(clues.remembered):
        is_labelled_so = label_ah is None or LABEL_RATIOS[0] <= label_ah / known.capacity_ah <= LABEL_RATIOS[1]
        if (
            (known.cells, known.chemistry) == (cells, chemistry)
            and is_labelled_so
            and known.capacity_spread <= KNOWN_SPREAD
        ):
            spread = max(known.capacity_spread, REMEMBERED_SPREAD if known.curve else SIZED_SPREAD)
            prior = CellPrior(known.capacity_ah, spread, known.resistance_ohm, TYPICAL_OHM_SPREAD)
            yield Size(prior, "remembered", remembered=index)


def _voltage_odds(first: Reading, flying_w: float | None, cells: int, cell: CellType) -> float:
    """How likely such a pack is to show the first voltage."""
    load = first.power_w / flying_w if flying_w else float(first.airborne or first.power_w > MIN_BLIND_FLYING_W * cells)
    sag_v = _FLYING_SAG_V * min(max(load, 0.0), 1.5)
    spread_v = 0.025 + 0.6 * sag_v
    misses = (cell.open_circuit_v(_CHARGES) - sag_v - first.voltage_v / cells) / spread_v
    return float(_STARTS @ (1 + misses**2 / 6) ** -3.5) / spread_v / cells  # Student's t: some sensors read far off


def _kind_odds(cells: int, chemistry: Chemistry, clues: Clues) -> float:
    cell, stated = CELL_TYPES[chemistry], clues.stated
    odds = cell.share * _COUNT_SHARES.get(cells, _RARE_COUNT_SHARE)
    odds *= _MEASURED_ODDS if cells == clues.reported.cells else 1.0
    odds *= _STATED_ODDS if stated.cells and cells == stated.cells.value else 1.0
    flown = [known for known in clues.remembered if known.cells == cells]
    odds *= _REMEMBERED_ODDS if flown else 1.0
    odds *= (
        _REMEMBERED_ODDS if any(known.chemistry == chemistry and known.chemistry_is_sure for known in flown) else 1.0
    )
    if full_v := _cell_v(stated.full_cell_v, stated.full_v, cells):
        odds *= _agreement(full_v - cell.full_v, _FULL_SPREAD_V)
    empty_v = _cell_v(stated.empty_cell_v, stated.empty_v, cells)
    low_v = clues.settings.landing_cell_v or _cell_v(None, stated.low_v, cells)
    if low_v := low_v or (empty_v and empty_v + _EMPTY_UNDER_LOW_V):
        odds *= _agreement(low_v - cell.landing.usual_v, _LOW_SPREAD_V)
    return odds


def _cell_v(of_cell: Claim | None, of_pack: Claim | None, cells: int) -> float:
    return of_cell.value if of_cell else of_pack.value / cells if of_pack else 0.0


def _agreement(miss: float, spread: float) -> float:
    """About 1 for no miss. It never reaches 0, since any one hint can be wrong."""
    return math.exp(-0.5 * (miss / spread) ** 2) + 1 / _HINT_ODDS
