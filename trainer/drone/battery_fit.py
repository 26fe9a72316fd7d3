"""Fitting the battery to an operator's packs, from logs that drain them.

The estimator's own battery is run over each log. A ridge regression then learns how far its answer was from the energy
that the pack really gave, and is kept only where it beats the battery alone on flights that it has not seen.
"""

import copy
import logging
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec
import numpy as np

from ...edge.arrays import Floats
from ...edge.drone.battery.cells import CELL_TYPES
from ...edge.drone.battery.fit import CUSHION_S, LANDING_STEP_V, BatteryFit, Correction, cushioned_s
from ...edge.drone.battery.monitor import Battery, is_reading
from ...edge.drone.battery.pack import Pack
from ...edge.drone.power.features import MotionTracker
from ...edge.drone.settings import Chemistry, DroneSettings
from ...edge.energy import step_energy_wh
from ...firmware_bridge.flights import Flight

log = logging.getLogger(__name__)

SURVEYED_FLIGHTS, MOST_FLIGHTS = 12, 200
DRAINED_CHARGE = 0.4  # a flight that takes less says little about the whole pack
LEAST_DRAINED_FLIGHTS, LEAST_CORRECTED_FLIGHTS = 3, 10
LI_ION_BELOW_V = 3.25  # a LiPo flown this low, flight after flight, would not last
LOADED_MEAN_STEPS = 10
MOMENT_STEPS = 10
LANDING_STEPS = range(-8, 5)  # of LANDING_STEP_V, about the chemistry's usual landing voltage
PENALTIES = (1e-3, 1e-2, 1e-1, 1.0)
FOLDS = 10
LOW_BOUND_MISSES = 0.05


@dataclass
class _Discharge:
    """One pack's time in the air, a second a step."""

    loaded_v: list[float] = field(default_factory=list)  # of a cell, at each step
    used_wh: list[float] = field(default_factory=list)
    moments: list[tuple[int, Pack]] = field(default_factory=list)

    @property
    def pack(self) -> Pack:
        return self.moments[-1][1]

    def mean_cell_v(self) -> Floats:
        """Over the `LOADED_MEAN_STEPS` that start at each step."""
        window = np.full(LOADED_MEAN_STEPS, 1 / LOADED_MEAN_STEPS)
        return np.asarray(np.convolve(self.loaded_v, window, "valid"))


class _Examples(NamedTuple):
    features: Floats
    filtered_s: Floats
    true_s: Floats
    flight: Floats  # an index; errors within a flight go together, so flights are held out whole and count equally


def fit_battery(flights: Sequence[Flight]) -> BatteryFit | None:
    """None when the flights do not drain their packs. Of several kinds of pack, the most flown is fitted."""
    fit = _survey(_spread(flights, SURVEYED_FLIGHTS))
    if fit is None:
        return None
    # Any power is let in at first, so that the range can be taken from all of the flights.
    settings = DroneSettings(chemistry=fit.chemistry)
    discharges = [d for flight in _spread(flights, MOST_FLIGHTS) for d in _discharges(flight, settings, fit)]
    discharges = [discharge for discharge in discharges if discharge.pack.fitted]
    if not discharges:
        return None
    powers_w = [pack.flying_w for discharge in discharges for _, pack in discharge.moments]
    usual_v = CELL_TYPES[fit.chemistry].landing.usual_v
    corrections = (_correction(discharges, round(usual_v + step * LANDING_STEP_V, 2)) for step in LANDING_STEPS)
    fit = msgspec.structs.replace(
        fit,
        power_range_w=(min(powers_w), max(powers_w)),
        flights=len(discharges),
        corrections=tuple(filter(None, corrections)),
    )
    log.info(
        "battery: %dS %s of about %.0f Wh, from %d flights", fit.cells, fit.chemistry, fit.capacity_wh, fit.flights
    )
    for correction in fit.corrections:
        log.info(
            "battery: time to %.2f V a cell is off by %.0f s on held-out flights, and by %.0f s without this fit",
            *(correction.landing_cell_v, correction.error_s, correction.uncorrected_error_s),
        )
    return fit


def _survey(flights: Sequence[Flight], chemistry: Chemistry | None = None) -> BatteryFit | None:
    """The kind and size of pack."""
    discharges = [d for flight in flights for d in _discharges(flight, DroneSettings(chemistry=chemistry), None)]
    least = DRAINED_CHARGE / 2 if chemistry else DRAINED_CHARGE  # the same fall in voltage is less of a Li-ion pack
    drained = [d for d in discharges if d.pack.start_charge - d.pack.filter.charge >= least]
    if len(drained) < LEAST_DRAINED_FLIGHTS:
        return None
    (cells, kind), _ = Counter((d.pack.cells, d.pack.chemistry) for d in drained).most_common(1)[0]
    drained = [d for d in drained if (d.pack.cells, d.pack.chemistry) == (cells, kind)]
    if kind == "lipo" and statistics.median(d.mean_cell_v().min() for d in drained) < LI_ION_BELOW_V:
        return _survey(flights, "li-ion")
    capacity_wh = statistics.median(d.pack.filter.capacity_ah for d in drained) * cells * CELL_TYPES[kind].nominal_v
    resistance_ohm = statistics.median(pack.filter.resistance_ohm for d in drained for _, pack in d.moments)
    return BatteryFit(
        cells=cells,
        chemistry=kind,
        capacity_wh=capacity_wh,
        resistance_ohm=resistance_ohm,
        power_range_w=(0.0, np.inf),
        flights=0,
    )


def _spread(flights: Sequence[Flight], most: int) -> list[Flight]:
    count = min(len(flights), most)
    return [flights[index * len(flights) // count] for index in range(count)]


def _discharges(flight: Flight, settings: DroneSettings, fit: BatteryFit | None) -> Iterator[_Discharge]:
    """One for each pack that flew in the log."""
    tracker, airborne, battery = MotionTracker(), False, Battery(settings, fit)
    discharges: list[_Discharge] = []
    for sample in filter(is_reading, flight.samples()):
        if steps := tracker.push(sample):
            airborne = steps[-1].airborne
        if battery.push(sample, airborne) or not discharges:
            discharges.append(_Discharge())
        if steps and airborne and (state := battery.state):
            discharge = discharges[-1]
            if len(discharge.used_wh) % MOMENT_STEPS == 0 and state.pack.has_flown and not battery.problem:
                discharge.moments.append((len(discharge.used_wh), copy.deepcopy(state.pack)))
            discharge.loaded_v.append(state.pack.latest_v)
            discharge.used_wh.append(state.used_wh)
    return (discharge for discharge in discharges if discharge.moments)


def _examples(discharges: Sequence[_Discharge], landing_v: float) -> _Examples | None:
    """Each moment before a pack first read `landing_v`. None if too few packs were flown that low."""
    rows, flights = [], 0
    for discharge in discharges:
        low = np.flatnonzero(discharge.mean_cell_v() <= landing_v)
        end = low[0] + LOADED_MEAN_STEPS - 1 if len(low) else 0
        moments = [(step, pack) for step, pack in discharge.moments if step < end]
        for step, pack in moments:
            power_w = pack.flying_w
            filtered_wh, true_wh = pack.fit_basis_wh(landing_v), discharge.used_wh[end] - discharge.used_wh[step]
            seconds = np.array([filtered_wh, true_wh]) / step_energy_wh(power_w, 1.0)
            rows.append((flights, *seconds, *pack.features(filtered_wh)))
        flights += bool(moments)
    # If only the weakest packs get that low, they would teach that every pack is weak.
    if flights < max(LEAST_CORRECTED_FLIGHTS, len(discharges) / 2):
        return None
    table = np.array(rows)
    return _Examples(table[:, 3:], table[:, 1], table[:, 2], table[:, 0])


def _correction(discharges: Sequence[_Discharge], landing_v: float) -> Correction | None:
    examples = _examples(discharges, landing_v)
    if examples is None:
        return None
    features, filtered_s, true_s, flight = examples
    target = np.log((true_s + CUSHION_S) / np.vectorize(cushioned_s)(filtered_s))
    flight_rows = np.bincount(flight.astype(int))
    weight = 1 / flight_rows[flight.astype(int)]

    def error_s(log_ratio: Floats) -> float:
        corrected_s = np.maximum((filtered_s + CUSHION_S) * np.exp(log_ratio) - CUSHION_S, 0.0)
        return float(np.average(abs(corrected_s - true_s), weights=weight))

    held_out = {penalty: np.zeros(len(target)) for penalty in PENALTIES}
    for penalty, log_ratio in held_out.items():
        for unseen in (flight % FOLDS == fold for fold in range(FOLDS)):
            weights, intercept = _ridge(features[~unseen], target[~unseen], weight[~unseen], penalty)
            log_ratio[unseen] = features[unseen] @ weights + intercept
    penalty = min(PENALTIES, key=lambda candidate: error_s(held_out[candidate]))
    corrected_s, uncorrected_s = error_s(held_out[penalty]), error_s(np.zeros(len(target)))
    if corrected_s >= uncorrected_s:
        return None
    weights, intercept = _ridge(features, target, weight, penalty)
    # The worst of n flights is beaten by one new flight in n + 1, so the bound allows one flight's worth fewer misses.
    misses = max(LOW_BOUND_MISSES - 1 / (len(flight_rows) + 1), 0.0)
    return Correction(
        landing_cell_v=landing_v,
        weights=tuple(weights.tolist()),
        intercept=intercept,
        lowest=tuple(features.min(axis=0).tolist()),
        highest=tuple(features.max(axis=0).tolist()),
        low_margin=min(_quantile(target - held_out[penalty], weight, misses), 0.0),
        error_s=corrected_s,
        uncorrected_error_s=uncorrected_s,
    )


def _ridge(features: Floats, target: Floats, weight: Floats, penalty: float) -> tuple[Floats, float]:
    """Weights and an intercept, in the features' own units."""
    share = weight / weight.sum()
    centre, scale = share @ features, features.std(axis=0) + 1e-3 * abs(features).mean(axis=0) + 1e-9
    scaled = (features - centre) / scale
    weighted = scaled.T * share
    weights = np.linalg.solve(weighted @ scaled + penalty * np.eye(len(scale)), weighted @ target) / scale
    return weights, float(share @ target - centre @ weights)


def _quantile(values: Floats, weight: Floats, share: float) -> float:
    order = np.argsort(values)
    return float(np.interp(share, np.cumsum(weight[order]) / weight.sum(), values[order]))
