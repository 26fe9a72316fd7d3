"""What has been concluded about the pack, with where each part came from, and what was stated but is not so."""

import math

from ..facts import Fact
from .evidence.clues import Clues, per_cell
from .evidence.stated import Stated
from .limits import LANDING_PCT, Chance, capacity
from .monitor import Battery
from .pack import KNOWN_SPREAD, Pack

SURE_CHANCE = 0.9
MEASURED_DRAIN = 0.2
WRONG_CAPACITY_RATIO = 1.5


def facts(battery: Battery) -> dict[str, Fact[object]]:
    options, clues = battery.chances, battery.clues
    if not options:
        return {}
    best = options[0]
    found = {"cells": _cells(options, clues), "chemistry": _chemistry(options, clues)}
    if size := _capacity_wh(best, clues):
        found["battery_wh"] = size
    found["landing_cell_v"] = _landing_cell_v(best.pack, clues)
    if failsafe := clues.stated.failsafe_pct:
        found["landing_pct"] = Fact(round(failsafe.value, 1), "stated", failsafe.origin)
    elif best.gauge and not clues.settings.landing_cell_v:
        found["landing_pct"] = Fact(LANDING_PCT, "assumed", "of the pack's gauge")
    return found


def warnings(battery: Battery) -> list[str]:
    options, clues = battery.chances, battery.clues
    stated, found = clues.stated, list(clues.stated.faults)
    if not options or battery.problem:
        return found
    pack, (capacity_ah, spread) = options[0].pack, capacity(options[0], clues)
    if stated.cells and stated.cells.value != pack.cells and not clues.settings.cells:
        found.append(
            f"{stated.cells.origin} says {stated.cells.value:g} cells, but the voltage is that of {pack.cells}"
        )
    claim = clues.capacity_ah if pack.has_flown else None
    if claim and abs(math.log(claim.value / capacity_ah)) > math.log(WRONG_CAPACITY_RATIO) + spread:
        shown = "more" if capacity_ah > claim.value else "less"
        found.append(f"{claim.origin} says {1000 * claim.value:.0f} mAh, but the flight shows far {shown}")
    if stated.failsafe_v and not per_cell(stated.failsafe_v, pack.cells):
        volts, origin = stated.failsafe_v
        found.append(f"{origin} is {volts:g} V, which cannot be meant for {pack.cells} cells: it is ignored")
    if weak := clues.reported.weak_cell_warning:
        found.append(weak)
    return found


def _cells(options: list[Chance], clues: Clues) -> Fact[object]:
    cells, stated = options[0].pack.cells, clues.stated
    if clues.settings.cells:
        return Fact(cells, "given", "--cells")
    if clues.reported.cells == cells:
        return Fact(cells, "stated", "cell voltages")
    if stated.cells and stated.cells.value == cells:
        return Fact(cells, "stated", stated.cells.origin)
    if rival := _rival([option for option in options if option.pack.cells != cells]):
        return Fact(cells, "assumed", f"{rival.cells} also fits: --cells settles it")
    hint = stated.full_v or stated.low_v
    return Fact(cells, "measured", f"the voltage and {hint.origin}" if hint else "the voltage")


def _chemistry(options: list[Chance], clues: Clues) -> Fact[object]:
    pack = options[0].pack
    if clues.settings.chemistry:
        return Fact(pack.chemistry, "given", "--chemistry")
    if rival := _rival([option for option in options if option.pack.chemistry != pack.chemistry]):
        return Fact(pack.chemistry, "assumed", f"{rival.chemistry} also fits: --chemistry settles it")
    if pack.fitted or any((k.cells, k.chemistry) == pack.kind and k.chemistry_is_sure for k in clues.remembered):
        return Fact(pack.chemistry, "remembered")
    hint = clues.stated.full_v or clues.stated.full_cell_v
    beside = "the gauge" if options[0].gauge else hint.origin if hint else ""
    return Fact(pack.chemistry, "measured", f"the voltage and {beside}" if beside else "the voltage")


def _rival(others: list[Chance]) -> Pack | None:
    return others[0].pack if sum(option.chance for option in others) > 1 - SURE_CHANCE else None


def _capacity_wh(best: Chance, clues: Clues) -> Fact[object] | None:
    pack, (capacity_ah, spread) = best.pack, capacity(best, clues)
    if label_wh := clues.settings.battery_wh:
        return Fact(label_wh, "given", "--battery-wh")
    if spread > KNOWN_SPREAD:
        return None
    nominal_v = pack.cells * pack.cell.nominal_v
    if pack.sized and pack.start_capacity_ah and pack.drawn_ah < MEASURED_DRAIN * capacity_ah:
        origin = clues.capacity_ah.origin if clues.capacity_ah and pack.size_source == "stated" else ""
        return Fact(round(pack.start_capacity_ah * nominal_v, 1), pack.size_source, origin)
    return Fact(round(capacity_ah * nominal_v, 1), "measured", "the gauge" if best.gauge else "the voltage")


def _landing_cell_v(pack: Pack, clues: Clues) -> Fact[object]:
    """Under the load of this flight."""
    stated, landing = clues.stated, pack.landing(clues)
    cell_v = round(pack.landing_v(landing), 2)
    ours = pack.landing(clues._replace(stated=Stated()))
    is_warned = cell_v > round(pack.landing_v(landing._replace(warning_v=0.0)), 2)
    claim = stated.low_v if is_warned else stated.failsafe_v or stated.failsafe_cell_v or stated.low_v
    if claim and cell_v > round(pack.landing_v(ours), 2):
        return Fact(cell_v, "stated", claim.origin)
    return Fact(cell_v, "given", "--landing-cell-v") if clues.settings.landing_cell_v else Fact(cell_v, "assumed")
