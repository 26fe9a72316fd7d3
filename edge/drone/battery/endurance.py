"""How long the vehicle can fly on: its power, its battery and its memory, as the estimator and the planner see them."""

import copy
import math
from dataclasses import dataclass

import msgspec

from ...errors import EdgecastError
from ...model import Model
from ...status import Status
from ..facts import Fact
from ..parameters import Parameters
from ..power.forecaster import PowerForecaster, PowerState
from ..power.takeoff import ALOFT_M, MIN_BLIND_FLYING_W, MIN_FLYING_W
from ..sample import Sample
from ..settings import DroneSettings
from .cells import CELL_TYPES
from .fit import BatteryFit
from .memory import VehicleMemory
from .monitor import Battery, BatteryState
from .pack import Pack, Reading, Usable

DETECTOR_LAG_S = 2.5
WELL_CHARGED = 0.6
LEAST_SHARE_OF_MEAN_POWER = 0.7


@dataclass(frozen=True)
class Outlook:
    flying_w: float | None  # of flying on as it has
    usable: Usable | None  # its safe bound covers every kind of pack that this could be
    likeliest: Usable | None  # if it is the likeliest kind
    doubt: str  # what else it could be, and the flag that settles it
    status: Status
    reason: str


class _Calibration(msgspec.Struct):
    battery: BatteryFit | None = None


class Endurance:
    def __init__(self, model: Model, settings: DroneSettings, memory: VehicleMemory | None = None) -> None:
        self._settings, self._memory = settings, memory or VehicleMemory()
        self.power = PowerForecaster(model, settings.payload_g, settings.hover_w)
        self._fit = model.card.read("calibration", _Calibration).battery
        self._battery: Battery | None = None
        self._first_sample_s = math.inf
        self.airborne = False
        self.warnings: list[str] = []

    @property
    def time_s(self) -> float | None:
        """Of the last sample."""
        return self._battery.state.time_s if self._battery else None

    @property
    def used_wh(self) -> float:
        return self._battery.state.used_wh if self._battery else 0.0

    @property
    def flown_s(self) -> float:
        return self._battery.state.pack.flown_s if self._battery else 0.0

    @property
    def least_w(self) -> float:
        """Idling motors that a land detector has missed must not look like hours of flight."""
        pack = self._battery and self._battery.state.pack
        return LEAST_SHARE_OF_MEAN_POWER * pack.flying_w if pack and pack.has_flown else 0.0

    @property
    def remembered_drag(self) -> tuple[float, ...] | None:
        return self._memory.drag

    def set_parameters(self, parameters: Parameters) -> None:
        self._parameters = parameters

    def push(self, sample: Sample) -> tuple[bool, bool]:
        """Whether the sample completed a step, and whether it is the first from another pack."""
        stepped = self.power.push(sample)
        self.airborne = self._is_airborne(sample)
        if self._battery is None:
            self._battery = Battery.plug_in(self._settings, self._fit, sample, self.airborne)
            return stepped, False
        return stepped, self._battery.push(sample, self.airborne)

    def outlook(self) -> Outlook:
        if self._battery is None:
            return Outlook(None, None, None, "", "stale", "no battery telemetry yet")
        pack = self._battery.state.pack
        knows_power = (self.power.learned or self._settings.hover_w or pack.fitted) and pack.measures_current
        flying_w = max(self.power.steady_power_w, self.least_w) if knows_power else None
        usable = self._battery.usable(flying_w)
        return Outlook(flying_w, usable, usable, "", *self._condition(self._battery, usable))

    def before_flight(self, charge: float) -> Usable:
        """What a pack that holds `charge` of its capacity would give in a hover."""
        fit = self._fit
        cells = self._settings.cells or (fit.cells if fit else 4)  # energy does not depend on the count
        cell = CELL_TYPES[self._settings.chemistry or (fit.chemistry if fit else "lipo")]
        settings = msgspec.structs.replace(self._settings, cells=cells)
        resting = Reading(0.0, cells * float(cell.open_circuit_v(charge)), 0.0, airborne=False)
        usable = Pack.plug_in(resting, settings, fit).usable(settings.landing_cell_v, self.power.power_at(0.0), fit)
        if usable is None:
            raise EdgecastError("the size of the pack is not known: give --battery-wh, the energy on its label")
        return Usable(max(usable.likely_wh, 0.0), max(usable.low_wh, 0.0))

    def facts(self) -> dict[str, Fact[object]]:
        if self._battery is None:
            return {}
        pack, settings = self._battery.state.pack, self._settings
        return {
            "cells": Fact(pack.cells, "given" if settings.cells else "measured"),
            "chemistry": Fact(pack.chemistry, "given" if settings.chemistry else "assumed"),
        }

    def memory(self, drag: tuple[float, ...] | None = None) -> VehicleMemory:
        """What was remembered, with this flight as far as it has gone."""
        return msgspec.structs.replace(self._memory, drag=drag or self._memory.drag)

    def snapshot(self) -> tuple[BatteryState, PowerState] | None:
        return (copy.deepcopy(self._battery.state), self.power.snapshot()) if self._battery else None

    def restore(self, battery: BatteryState, power: PowerState) -> None:
        self._battery = Battery(self._settings, self._fit, copy.deepcopy(battery))
        self.power.restore(power)
        self.airborne = battery.last.airborne

    def _is_airborne(self, sample: Sample) -> bool:
        """Joining in mid-air must not look like standing at home while the detector makes up its mind."""
        self._first_sample_s = min(self._first_sample_s, sample.time_s)
        if sample.time_s - self._first_sample_s > DETECTOR_LAG_S:
            return self.power.airborne
        if sample.airborne is not None:
            return sample.airborne
        return sample.power_w > (MIN_FLYING_W if (sample.altitude_m or 0.0) > ALOFT_M else MIN_BLIND_FLYING_W)

    def _condition(self, battery: Battery, usable: Usable | None) -> tuple[Status, str]:
        pack = battery.state.pack
        if problem := battery.problem:
            return "degraded", problem
        if not self.airborne and not (self.power.learned and pack.has_flown):
            return "warming_up", "on the ground: waiting for take-off"
        if self.power.status == "warming_up" or not pack.has_flown:
            return "warming_up", "the first seconds of flight"
        if usable and usable.likely_wh == 0 and pack.filter.charge > WELL_CHARGED:
            return "degraded", "a well-charged pack sags to the landing voltage: it is weak, or that is set too high"
        if not pack.is_known:
            return "warming_up", "learning the size of the pack"
        return "ok", ""
