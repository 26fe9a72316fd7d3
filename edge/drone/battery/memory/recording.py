"""From a pack's flight to its record."""

import math
from collections.abc import Sequence

import msgspec
import numpy as np

from ....energy import SECONDS_PER_HOUR
from ..evidence.clues import Clues
from ..evidence.remembered import SAG_SHARE
from ..filter import WARMING
from ..limits import capacity
from ..monitor import BatteryState
from ..weighing import chances
from .records import CURVE_POINTS, Discharge, FlightRecord

SURE_CHANCE = 0.95
LEAST_CURVE_DRAINED = 0.15
_LOADED_SHARE = 0.6  # of the mean current; under this it is landing


def record_flight(state: BatteryState, clues: Clues, power_curve: Sequence[float]) -> FlightRecord | None:
    """None for a flight too short or too strange to learn from."""
    if not state.flight_id or state.pack.problem:
        return None
    clues = clues._replace(reported=state.reported)
    options = chances([state.pack, *state.rivals], clues)
    pack, (capacity_ah, spread) = options[0].pack, capacity(options[0], clues)
    drained = min(max(pack.drawn_ah / capacity_ah, 0.0), 1.5)
    resistance_ohm = max(pack.filter.resistance_ohm, 1e-5) * math.exp(WARMING * drained)
    record = FlightRecord(
        id=state.flight_id,
        flown_s=round(pack.flown_s, 1),
        payload_g=clues.settings.payload_g,
        power_curve=tuple(round(coefficient, 4) for coefficient in power_curve),
        cells=pack.cells,
        chemistry=pack.chemistry,
        chemistry_is_sure=math.fsum(option.chance for option in options if option.pack.kind == pack.kind)
        >= SURE_CHANCE,
        capacity_ah=round(capacity_ah, 4),
        capacity_spread=round(min(spread, 1.0), 3),
        drained=round(drained, 3),
        resistance_ohm=round(resistance_ohm, 6),
        discharge=_discharge(state, capacity_ah, resistance_ohm) if drained >= LEAST_CURVE_DRAINED else None,
    )
    try:  # wild telemetry must not make a file that will not open
        return msgspec.json.decode(msgspec.json.encode(record, enc_hook=float), type=FlightRecord)
    except msgspec.ValidationError:
        return None


def _discharge(state: BatteryState, capacity_ah: float, resistance_ohm: float) -> Discharge | None:
    pack, later = state.pack, state.history.later
    if not later:
        return None
    duration_s, voltage_v, current_a, airborne, guessed = np.array([msgspec.structs.astuple(r) for r in later]).T
    step_ah = duration_s * current_a / SECONDS_PER_HOUR
    lacked_ah = (1 - pack.start_charge) * capacity_ah
    middle_ah = lacked_ah + pack.drawn_ah - step_ah[::-1].cumsum()[::-1] + step_ah / 2
    kept = (airborne > guessed) & (current_a > max(_LOADED_SHARE * pack.mean_current_a, 0.0))
    kept[0] = False  # the sag is still building
    if kept.sum() < 3:
        return None
    mean_a = float(np.average(current_a[kept], weights=duration_s[kept]))
    cell_v = voltage_v / pack.cells + SAG_SHARE * resistance_ohm * (current_a - mean_a)
    first_ah, last_ah = middle_ah[kept][[0, -1]].tolist()
    even_v = np.interp(np.linspace(first_ah, last_ah, min(CURVE_POINTS, kept.sum())), middle_ah[kept], cell_v[kept])
    return Discharge(
        lacked_ah=round(lacked_ah, 4),
        first_ah=round(first_ah, 4),
        drawn_ah=round(last_ah - first_ah, 4),
        current_a=round(mean_a, 2),
        cell_mv=tuple(round(1000 * volts) for volts in even_v.tolist()),
    )
