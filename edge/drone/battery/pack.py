"""One pack, taken to be of one kind and size: how it is loaded, and what its voltage says that it has left."""

import math
from typing import NamedTuple

import msgspec
import numpy as np

from ...energy import SECONDS_PER_HOUR, step_energy_wh
from ..facts import Source
from ..settings import Chemistry
from .cells import CELL_TYPES, LEAST_CELL_V, MOST_CELL_V, CellType, Landing
from .evidence.clues import Clues
from .filter import CellFilter, CellPrior
from .fit import CUSHION_S, Correction, PackFeatures, cushioned_s
from .history import Reading

TAKE_OFF_S = 8.0  # after this, the current is that of flight and not of the first climb
SAGGING_S, EARLY_S = 15.0, 30.0  # how far a pack sags at first says more of its age and warmth than of its kind
RECOVERY_S = 90.0  # a pack that has worked hard reads low for this long, which is not emptiness
KNOWN_SPREAD = 0.4  # of the capacity
GAP_DOUBT = 0.3
LEAST_FLYING_W = 2.0  # below this, the current sensor is missing or not scaled
LOAD_MEMORY_S, RECENT_S, SURPRISE_MEMORY_S = 120.0, 5.0, 30.0
UNFITTED_LOW_SHARE = 0.97  # the filter's floor covers the pack; this covers a flight that gets harder
SURGE_SHARE = 0.3  # of the current's spread: what still shows in a 10 s mean of the voltage
REMEMBERED_SHARE = 0.75  # the filter and the remembered curve err in different ways, so a blend beats both


class Usable(NamedTuple):
    """Energy until the landing voltage. A pack's is negative past that voltage; a battery's stops at zero."""

    likely_wh: float
    low_wh: float


class Size(NamedTuple):
    """A belief about a pack's capacity and resistance, and where it came from."""

    prior: CellPrior
    source: Source
    fitted: bool = False  # it is the model's battery fit
    remembered: int | None = None  # its place in `Clues.remembered`


class Pack(msgspec.Struct, kw_only=True):
    """Voltages and powers are per cell, except in arguments and results."""

    cells: int
    chemistry: Chemistry
    filter: CellFilter
    sized: bool  # the capacity did not start as a guess
    fitted: bool
    size_source: Source = "assumed"
    remembered: int | None = None
    log_odds: float = 0.0  # against the other packs that this could be
    start_charge: float = 1.0
    start_capacity_ah: float | None = None
    start_v: float
    early_v: float = MOST_CELL_V  # the lowest just after take-off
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
    rested_s: float = 0.0

    @classmethod
    def plug_in(cls, first: Reading, cells: int, chemistry: Chemistry, size: Size, log_odds: float) -> "Pack":
        cell_v = first.voltage_v / cells
        started = CellFilter.start(CELL_TYPES[chemistry], cell_v, first.current_a, size.prior)
        return cls(
            cells=cells,
            chemistry=chemistry,
            filter=started,
            sized=size.prior.capacity_spread <= KNOWN_SPREAD,
            fitted=size.fitted,
            size_source=size.source,
            remembered=size.remembered,
            log_odds=log_odds,
            start_charge=started.charge,
            start_capacity_ah=size.prior.capacity_ah,
            start_v=cell_v,
            latest_v=cell_v,
            recent_v=cell_v,
            recent_current_a=first.current_a,
        )

    @property
    def kind(self) -> tuple[int, Chemistry]:
        return self.cells, self.chemistry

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
    def measures_current(self) -> bool:
        return not self.has_flown or self.flying_w >= LEAST_FLYING_W

    @property
    def problem(self) -> str:
        if not self.measures_current:
            return "the current sensor reads next to nothing in flight"
        if not LEAST_CELL_V <= self.start_v <= MOST_CELL_V:
            return f"{self.start_v * self.cells:.1f} V is not a pack of {self.cells} cells: check the cell count"
        return ""

    def take(self, reading: Reading) -> float:
        """The log of how likely the reading was, or 0 if it says nothing of the kind of pack."""
        duration_s, cell_v, current_a = reading.duration_s, reading.voltage_v / self.cells, reading.current_a
        self.filter.drain(duration_s, current_a, GAP_DOUBT if reading.guessed else 0.0)
        self.drawn_ah += current_a * duration_s / SECONDS_PER_HOUR
        self.flown_s += duration_s * reading.airborne
        if reading.guessed:
            return 0.0
        surprise_v = self.filter.surprise_v(self.cell, cell_v, current_a)
        likelihood = 0.0
        self.rested_s = self.rested_s + duration_s if self.has_flown and current_a < self.mean_current_a / 2 else 0.0
        if not (0 < self.rested_s < RECOVERY_S and surprise_v < 0):
            likelihood = self.filter.correct(self.cell, cell_v, current_a)
        self.surprise_v += (surprise_v - self.surprise_v) * _weight(duration_s, SURPRISE_MEMORY_S)
        self.latest_v = cell_v
        self.recent_v += (cell_v - self.recent_v) * _weight(duration_s, RECENT_S)
        self.recent_current_a += (current_a - self.recent_current_a) * _weight(duration_s, RECENT_S)
        if reading.airborne:
            self.early_v = min(self.early_v, self.recent_v) if self.flown_s <= EARLY_S else self.early_v
            self.averaged_s += duration_s * self.has_flown
            weight = _weight(duration_s, min(self.averaged_s, LOAD_MEMORY_S))
            self.mean_current_a += (current_a - self.mean_current_a) * weight
            self.mean_power_w += (cell_v * current_a - self.mean_power_w) * weight
            if self.averaged_s > TAKE_OFF_S:
                surge_a = self.filter.slow_current_a - self.mean_current_a
                self.surge_variance += (surge_a**2 - self.surge_variance) * weight
        return likelihood if reading.airborne and self.flown_s > SAGGING_S and not self.rested_s else 0.0

    def usable(self, landing: Landing, power_w: float, clues: Clues) -> Usable:
        """Under `power_w`. A fit corrects for the load that the pack has carried, and not for that one."""
        current_a = power_w / self.cells / landing.usual_v
        landing_v = self.landing_v(landing)
        correction = clues.fit.correction_for(landing_v) if clues.fit and self.fitted and self.has_flown else None
        corrected, trust = self._corrected(landing_v, correction) if correction else (Usable(0.0, 0.0), 0.0)
        if trust == 1.0:
            return corrected
        surge_a = SURGE_SHARE * math.sqrt(self.surge_variance)
        likely_wh, low_wh = self.filter.usable_wh(self.cell, landing, current_a, surge_a)
        shift_wh = self._remembered_shift_wh(clues, likely_wh, current_a, landing_v)
        filtered = self.cells * np.array([likely_wh + shift_wh, (low_wh + shift_wh) * UNFITTED_LOW_SHARE])
        return Usable(*(trust * np.array(corrected) + (1 - trust) * filtered).tolist())

    def landing(self, clues: Clues) -> Landing:
        return clues.landing(self.cell, self.cells, self.early_v)

    def landing_v(self, landing: Landing) -> float:
        """Under the load that it has carried."""
        return self.cell.landing_v(landing, self.filter.resistance_ohm * self.mean_current_a)

    def fit_basis_wh(self, landing_v: float) -> float:
        """What a fit corrects. Stored weights depend on it, so it is part of the bundle format."""
        current_a = self.mean_power_w / landing_v + math.sqrt(self.surge_variance)
        return self.cells * self.filter.likely_wh(self.cell, Landing.at(landing_v), current_a)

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

    def _remembered_shift_wh(self, clues: Clues, filtered_wh: float, current_a: float, landing_v: float) -> float:
        if self.remembered is None or self.remembered >= len(clues.remembered):
            return 0.0
        known = clues.remembered[self.remembered]
        is_loaded = self.has_flown and self.recent_current_a > self.mean_current_a / 2
        now = (self.recent_v, self.recent_current_a) if is_loaded else None
        remembered_wh, trust = known.usable_wh(self.start_charge, self.drawn_ah, now, current_a, landing_v)
        return REMEMBERED_SHARE * trust * (remembered_wh - filtered_wh)

    def _corrected(self, landing_v: float, correction: Correction) -> tuple[Usable, float]:
        """The fit's answer, and how far to trust it."""
        filtered_wh = self.fit_basis_wh(landing_v)
        wh_per_s = step_energy_wh(self.flying_w, 1.0)
        features = np.array(self.features(filtered_wh))
        log_ratios = correction.log_ratio(features) + np.array([0.0, correction.low_margin])
        corrected_s = (filtered_wh / wh_per_s + CUSHION_S) * np.exp(log_ratios) - CUSHION_S
        return Usable(*(corrected_s * wh_per_s).tolist()), correction.trust(features)


def _weight(duration_s: float, memory_s: float) -> float:
    return duration_s / max(memory_s, duration_s, 1e-9)
