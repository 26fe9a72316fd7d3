"""From the records of earlier flights to what is expected of the next."""

import math
import statistics
from collections.abc import Sequence

import numpy as np

from ....arrays import Floats
from ...power.curve import FleetCurve
from ..cells import CELL_TYPES
from ..evidence.remembered import SAG_SHARE, LoadedCurve, RememberedPack, lower_by_v
from ..pack import KNOWN_SPREAD
from .records import Discharge, FlightRecord

RECENT_FLIGHTS, CURVE_FLIGHTS = 10, 25  # packs age, so older flights count for nothing
MOST_KINDS = 3
SAME_SIZE_RATIO = 1.6
SAME_POWER_RATIO, SAME_CELLS_RATIO = 1.6, 1.4  # past either, it is another vehicle
LEAST_LEVEL_SD = 0.05
USUAL_HOVER_W_PER_KG = 130.0


def kinds_of_pack(flights: Sequence[FlightRecord]) -> list[list[FlightRecord]]:
    """The flights of each, with the kind that was flown last at the front."""
    kinds: list[list[FlightRecord]] = []
    for flight in flights:
        alike = [kind for kind in kinds if _size_ratio(kind, flight) <= SAME_SIZE_RATIO]
        kind = min(alike, key=lambda kind: _size_ratio(kind, flight), default=[])
        kinds = [[*kind, flight], *(other for other in kinds if other is not kind)]
    return kinds


def remembered_packs(flights: Sequence[FlightRecord]) -> tuple[RememberedPack, ...]:
    return tuple(map(remembered_pack, kinds_of_pack(flights)[:MOST_KINDS]))


def remembered_pack(kind: Sequence[FlightRecord]) -> RememberedPack:
    """A flight counts by how much of the pack it used."""
    recent = _telling(kind)
    weights = [flight.drained**2 + 1e-6 for flight in recent]
    capacity_ah, resistance_ohm = np.exp(
        np.average(np.log([(flight.capacity_ah, flight.resistance_ohm) for flight in recent]), 0, weights)
    ).tolist()
    discharges = [flight.discharge for flight in kind if flight.discharge][-CURVE_FLIGHTS:]
    return RememberedPack(
        cells=kind[-1].cells,
        chemistry=kind[-1].chemistry,
        chemistry_is_sure=any(flight.chemistry_is_sure for flight in kind),
        capacity_ah=capacity_ah,
        capacity_spread=min(flight.capacity_spread for flight in recent),
        resistance_ohm=resistance_ohm,
        flights=len(kind),
        curve=_mean_curve(discharges, kind[-1], capacity_ah, resistance_ohm) if discharges else None,
    )


def remembered_curve(flights: Sequence[FlightRecord]) -> FleetCurve | None:
    """The vehicle's own flights, in place of the training fleet's. With no payload given, the usual one is assumed."""
    recent = flights[-RECENT_FLIGHTS:]
    if not recent:
        return None
    curves = np.array([flight.power_curve for flight in recent])
    level, *shape = np.average(curves, 0, [min(flight.flown_s, 300.0) + 1 for flight in recent]).tolist()
    payloads_kg = np.array([flight.payload_g or 0.0 for flight in recent]) / 1000
    extra_kg = payloads_kg - payloads_kg.mean()
    usual_slope = 1.5 * USUAL_HOVER_W_PER_KG / math.exp(level)  # hover power grows as mass to the power 1.5
    stiffness = (LEAST_LEVEL_SD / usual_slope) ** 2
    slope = float((extra_kg @ curves[:, 0] + stiffness * usual_slope) / (extra_kg @ extra_kg + stiffness))
    return FleetCurve(
        coefficients=(level - slope * float(payloads_kg.mean()), *shape),
        per_payload_kg=slope,
        level_sd=math.hypot(LEAST_LEVEL_SD, float(np.std(curves[:, 0] - slope * extra_kg))),
        payload_mean_g=1000 * float(payloads_kg.mean()),
        payload_sd_g=1000 * float(payloads_kg.std()),
    )


def why_another_vehicle(flights: Sequence[FlightRecord], cells: int, hover_w: float, payload_g: float | None) -> str:
    """Empty if these flights could be this vehicle's."""
    curve = remembered_curve(flights)
    if curve is None:
        return ""
    if all(_ratio(cells, flight.cells) > SAME_CELLS_RATIO for flight in flights):
        return f"it flew on {flights[-1].cells} cells, and this one has {cells}"
    expected_w = math.exp(min(curve.level(payload_g)[0], 20.0))
    if all(_ratio(hover_w, w) > SAME_POWER_RATIO for w in (expected_w, *(math.exp(f.power_curve[0]) for f in flights))):
        return f"it hovered on {expected_w:.0f} W, and this one takes {hover_w:.0f} W"
    return ""


def _ratio(one: float, other: float) -> float:
    return max(one / other, other / one)


def _telling(kind: Sequence[FlightRecord]) -> Sequence[FlightRecord]:
    return ([flight for flight in kind if flight.capacity_spread <= KNOWN_SPREAD] or kind)[-RECENT_FLIGHTS:]


def _size_ratio(kind: Sequence[FlightRecord], flight: FlightRecord) -> float:
    if (kind[-1].cells, kind[-1].chemistry) != (flight.cells, flight.chemistry):
        return math.inf
    recent = _telling(kind)
    if max(flight.capacity_spread, recent[-1].capacity_spread) > KNOWN_SPREAD:
        return SAME_SIZE_RATIO  # a size that was never found differs from none
    return _ratio(flight.capacity_ah, statistics.median(old.capacity_ah for old in recent))


def _mean_curve(
    discharges: Sequence[Discharge], last: FlightRecord, capacity_ah: float, resistance_ohm: float
) -> LoadedCurve:
    """Slopes are averaged, not voltages, since each flight covers its own stretch at its own level."""
    current_a = statistics.fmean(discharge.current_a for discharge in discharges)
    lacked_ah = statistics.fmean(discharge.lacked_ah for discharge in discharges)
    deepest_ah = lacked_ah + max(d.first_ah - d.lacked_ah + d.drawn_ah for d in discharges)
    drawn_ah = np.linspace(0.0, 1.1 * max(capacity_ah, deepest_ah), 80)
    flown_v = np.array(
        [
            _voltages(d, drawn_ah + d.lacked_ah - lacked_ah)
            + lower_by_v(last.chemistry, capacity_ah, drawn_ah, d.lacked_ah - lacked_ah)
            + SAG_SHARE * resistance_ohm * (d.current_a - current_a)
            for d in discharges
        ]
    )
    typical_v = CELL_TYPES[last.chemistry].open_circuit_v(1 - drawn_ah / drawn_ah[-1] * 1.05)
    steps_v = np.diff(flown_v)
    counts = np.isfinite(steps_v).sum(axis=0)
    mean_steps_v = np.where(counts, np.nansum(steps_v, axis=0) / np.maximum(counts, 1), np.diff(typical_v))
    shape_v = np.concatenate(([0.0], mean_steps_v.cumsum()))
    levels_v = (flown_v - shape_v)[np.isfinite(flown_v)]
    cell_v = shape_v + (levels_v.mean() if len(levels_v) else typical_v[0])
    return LoadedCurve(drawn_ah, cell_v, current_a, deepest_ah, lacked_ah)


def _voltages(discharge: Discharge, drawn_ah: Floats) -> Floats:
    """NaN where the flight did not go."""
    at_ah = discharge.first_ah + np.linspace(0.0, discharge.drawn_ah, len(discharge.cell_mv))
    return np.interp(drawn_ah, at_ah, discharge.cell_mv, np.nan, np.nan) / 1000
