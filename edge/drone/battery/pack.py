"""One pack, from when it is plugged in: what kind it is, how it is loaded, and what it has left."""

import math
from typing import NamedTuple

import msgspec
import numpy as np

from ...energy import SECONDS_PER_HOUR, step_energy_wh
from ..power.takeoff import MIN_BLIND_FLYING_W
from ..settings import Chemistry, DroneSettings
from .cells import CELL_TYPES, LIHV_ABOVE_V, CellType, Landing, count_cells
from .filter import CellFilter, CellPrior
from .fit import CUSHION_S, BatteryFit, Correction, PackFeatures, cushioned_s

TAKE_OFF_S = 8.0  # after this, the current is that of flight and not of the first climb
OPENING_READINGS = 25
USUAL_ENDURANCE_H = 0.3  # the first guess at an unknown capacity is this long a flight
GUESSED_SPREAD, KNOWN_SPREAD, SIZED_SPREAD = 0.6, 0.4, 0.15  # of the capacity
TYPICAL_OHM_SPREAD, FITTED_OHM_SPREAD = 0.5, 0.25
GUESSED_W_A_CELL = 50.0
GAP_DOUBT = 0.3
LEAST_FLYING_W = 2.0  # below this, the current sensor is missing or not scaled
LOAD_MEMORY_S, RECENT_S, SURPRISE_MEMORY_S = 120.0, 5.0, 30.0
UNFITTED_LOW_SHARE = 0.95  # the filter's floor covers the pack; this covers a flight that gets harder


class Reading(msgspec.Struct, frozen=True, array_like=True):
    """Means over about a second."""

    duration_s: float
    voltage_v: float
    current_a: float
    airborne: bool
    guessed: bool = False  # it stands in for a gap

    @property
    def power_w(self) -> float:
        return self.voltage_v * self.current_a


class Usable(NamedTuple):
    """Energy until the landing voltage. A pack's is negative past that voltage; a battery's stops at zero."""

    likely_wh: float
    low_wh: float


class Pack(msgspec.Struct, kw_only=True):
    """Voltages and powers are per cell, except in arguments and results."""

    cells: int
    chemistry: Chemistry
    filter: CellFilter
    sized: bool  # the capacity was given or fitted, and is not a guess
    fitted: bool
    opening: list[Reading]  # the readings up to just after take-off, then empty
    start_v: float
    latest_v: float
    recent_v: float
    recent_current_a: float
    mean_current_a: float = 0.0  # in flight
    mean_power_w: float = 0.0
    surge_variance: float = 0.0
    surprise_v: float = 0.0
    drawn_ah: float = 0.0
    flown_s: float = 0.0
    averaged_s: float = 0.0

    @classmethod
    def plug_in(
        cls, first: Reading, settings: DroneSettings, fit: BatteryFit | None, flying_w: float | None = None
    ) -> "Pack":
        cells = settings.cells or count_cells(first.voltage_v, settings.chemistry, first.power_w > MIN_BLIND_FLYING_W)
        cell_v = first.voltage_v / cells
        chemistry = settings.chemistry or ("lihv" if cell_v > LIHV_ABOVE_V else None)
        if chemistry is None:  # voltage alone cannot tell Li-ion, or a part-full LiHV, from LiPo
            chemistry = (
                fit.chemistry if fit and fit.describes(cells, fit.chemistry, settings.battery_wh, flying_w) else "lipo"
            )
        fitted = fit is not None and fit.describes(cells, chemistry, settings.battery_wh, flying_w)
        cell = CELL_TYPES[chemistry]
        prior = _prior(cell, cells, settings.battery_wh, fit if fitted else None, flying_w)
        return cls(
            cells=cells,
            chemistry=chemistry,
            filter=CellFilter.start(cell, cell_v, first.current_a, prior),
            sized=fitted or settings.battery_wh is not None,
            fitted=fitted,
            opening=[first],
            start_v=cell_v,
            latest_v=cell_v,
            recent_v=cell_v,
            recent_current_a=first.current_a,
        )

    @property
    def cell(self) -> CellType:
        return CELL_TYPES[self.chemistry]

    @property
    def flying_w(self) -> float:
        """The whole pack's mean power in flight; 0 before it has flown."""
        return self.mean_power_w * self.cells

    @property
    def has_flown(self) -> bool:
        return self.flown_s > TAKE_OFF_S

    @property
    def is_known(self) -> bool:
        return self.sized or self.filter.capacity_spread <= KNOWN_SPREAD

    @property
    def measures_current(self) -> bool:
        return not self.has_flown or self.flying_w >= LEAST_FLYING_W

    def after(self, reading: Reading, settings: DroneSettings, fit: BatteryFit | None) -> "Pack":
        """Take a reading. Once the power in flight shows what vehicle this is, start over knowing it."""
        self._take(reading)
        if not self.opening:
            return self
        self.opening = [*self.opening, reading][-OPENING_READINGS:]
        if not self.has_flown or reading.guessed:
            return self
        pack = Pack.plug_in(self.opening[0], settings, fit, reading.power_w)
        for earlier in self.opening[1:]:
            pack._take(earlier)
        pack.flown_s, pack.opening = self.flown_s, []
        return pack

    def _take(self, reading: Reading) -> None:
        duration_s, cell_v, current_a = reading.duration_s, reading.voltage_v / self.cells, reading.current_a
        self.filter.drain(duration_s, current_a, GAP_DOUBT if reading.guessed else 0.0)
        self.drawn_ah += current_a * duration_s / SECONDS_PER_HOUR
        self.flown_s += duration_s * reading.airborne
        if reading.guessed:
            return
        surprise_v = self.filter.surprise_v(self.cell, cell_v, current_a)
        self.filter.correct(self.cell, cell_v, current_a)
        self.surprise_v += (surprise_v - self.surprise_v) * _weight(duration_s, SURPRISE_MEMORY_S)
        self.latest_v = cell_v
        self.recent_v += (cell_v - self.recent_v) * _weight(duration_s, RECENT_S)
        self.recent_current_a += (current_a - self.recent_current_a) * _weight(duration_s, RECENT_S)
        if reading.airborne:
            self.averaged_s += duration_s * self.has_flown
            weight = _weight(duration_s, min(self.averaged_s, LOAD_MEMORY_S))
            self.mean_current_a += (current_a - self.mean_current_a) * weight
            self.mean_power_w += (cell_v * current_a - self.mean_power_w) * weight
            if self.averaged_s > TAKE_OFF_S:
                self.surge_variance += (
                    (self.filter.slow_current_a - self.mean_current_a) ** 2 - self.surge_variance
                ) * weight

    def filtered(self, landing: Landing, power_w: float) -> Usable:
        """The filter's answer. The landing voltage is first met in a surge, not at the mean load."""
        current_a = power_w / self.cells / landing.usual_v + math.sqrt(self.surge_variance)
        likely_wh, low_wh = self.filter.usable_wh(self.cell, landing, current_a)
        return Usable(likely_wh * self.cells, low_wh * self.cells * UNFITTED_LOW_SHARE)

    def features(self, filtered_wh: float) -> PackFeatures:
        filter_s = filtered_wh / self.flying_w * SECONDS_PER_HOUR
        return PackFeatures(
            math.log(cushioned_s(filter_s)),
            self.mean_power_w,
            self.mean_current_a,
            self.recent_current_a,
            self.filter.slow_current_a,
            math.sqrt(self.surge_variance),
            self.recent_v,
            self.start_v,
            self.drawn_ah,
            self.flown_s,
            self.surprise_v,
            *self.filter.mean,
        )

    def usable(self, landing_cell_v: float | None, expected_w: float | None, fit: BatteryFit | None) -> Usable | None:
        """Under `expected_w`, the power of flying on. A fit corrects for the load that the pack has carried."""
        landing = Landing.at(landing_cell_v) if landing_cell_v else self.cell.landing
        if not self.has_flown:
            usual_w = self.filter.capacity_ah * self.cell.nominal_v * self.cells / USUAL_ENDURANCE_H
            return self.filtered(landing, expected_w or usual_w) if self.sized else None
        landing_v = float(self.cell.landing_v(landing, self.filter.resistance_ohm * self.mean_current_a))
        correction = fit.correction_for(landing_v) if fit and self.fitted else None
        corrected, trust = self._corrected(landing_v, correction) if correction else (Usable(0.0, 0.0), 0.0)
        if trust == 1.0:
            return corrected
        filtered = self.filtered(landing, expected_w or self.flying_w)
        return Usable(*(trust * np.array(corrected) + (1 - trust) * np.array(filtered)).tolist())

    def _corrected(self, landing_v: float, correction: Correction) -> tuple[Usable, float]:
        """The fit's answer, and how far to trust it."""
        filtered_wh = self.filtered(Landing.at(landing_v), self.flying_w).likely_wh
        wh_per_s = step_energy_wh(self.flying_w, 1.0)
        features = np.array(self.features(filtered_wh))
        log_ratios = correction.log_ratio(features) + np.array([0.0, correction.low_margin])
        corrected_s = (filtered_wh / wh_per_s + CUSHION_S) * np.exp(log_ratios) - CUSHION_S
        return Usable(*(corrected_s * wh_per_s).tolist()), correction.trust(features)


def _prior(
    cell: CellType, cells: int, label_wh: float | None, fit: BatteryFit | None, flying_w: float | None
) -> CellPrior:
    nominal_v = cells * cell.nominal_v
    if fit:
        capacity_ah = min(fit.capacity_wh, label_wh or math.inf) / nominal_v
        return CellPrior(capacity_ah, SIZED_SPREAD, fit.resistance_ohm, FITTED_OHM_SPREAD)
    guessed_wh = max(flying_w or GUESSED_W_A_CELL * cells, LEAST_FLYING_W) * USUAL_ENDURANCE_H
    capacity_ah, spread = (label_wh or guessed_wh) / nominal_v, SIZED_SPREAD if label_wh else GUESSED_SPREAD
    return CellPrior(capacity_ah, spread, cell.resistance_ohm_ah / capacity_ah, TYPICAL_OHM_SPREAD)


def _weight(duration_s: float, memory_s: float) -> float:
    return duration_s / max(memory_s, duration_s, 1e-9)
