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
from . import findings
from .candidates import resting_pack
from .evidence.stated import read_stated
from .fit import BatteryFit
from .limits import Chance
from .memory.records import VehicleMemory
from .memory.working import WorkingMemory
from .monitor import Battery, BatteryState
from .pack import Usable
from .steady import Figures, Shown
from .weighing import Rival, Verdict, weigh

DETECTOR_LAG_S = 2.5
WELL_CHARGED = 0.6
LEAST_SHARE_OF_MEAN_POWER = 0.7
FIRST_CLIMB_S = 12.0  # its sag says little, so the figures from the ground stand
STEADY_AFTER_S = 45.0  # of flight; until then the first guess is corrected as fast as it can be


@dataclass(frozen=True)
class Outlook:
    flying_w: float | None  # of flying on as it has
    usable: Usable | None  # its safe bound covers every kind of pack that this could be
    likeliest: Usable | None  # if it is the likeliest kind
    rivals: tuple[Rival, ...]  # if it is not
    status: Status
    reason: str


class _Calibration(msgspec.Struct):
    battery: BatteryFit | None = None


class Endurance:
    def __init__(self, model: Model, settings: DroneSettings, memory: VehicleMemory | None = None) -> None:
        self._settings = settings
        self.power = PowerForecaster(model, settings.payload_g, settings.hover_w)
        self._battery = Battery(settings, model.card.read("calibration", _Calibration).battery)
        self._memory = WorkingMemory(memory or VehicleMemory(), self._battery, self.power)
        self._first_sample_s = math.inf
        self.airborne = False

    @property
    def time_s(self) -> float | None:
        """Of the last sample."""
        return self._battery.state.time_s if self._battery.state else None

    @property
    def used_wh(self) -> float:
        return self._battery.state.used_wh if self._battery.state else 0.0

    @property
    def flown_s(self) -> float:
        return self._battery.state.pack.flown_s if self._battery.state else 0.0

    @property
    def least_w(self) -> float:
        """Idling motors that a land detector has missed must not look like hours of flight."""
        state = self._battery.state
        return LEAST_SHARE_OF_MEAN_POWER * state.pack.flying_w if state else 0.0

    @property
    def remembered_drag(self) -> tuple[float, ...] | None:
        return self._memory.drag

    @property
    def warnings(self) -> list[str]:
        return [*findings.warnings(self._battery), *self._memory.warnings]

    def facts(self) -> dict[str, Fact[object]]:
        return findings.facts(self._battery)

    def memory(self, drag: tuple[float, ...] | None = None) -> VehicleMemory:
        """What was remembered, with this flight as far as it has gone."""
        return self._memory.memory(drag)

    def set_parameters(self, parameters: Parameters) -> None:
        """Having none yet, as after a restart, does not undo those that were known."""
        if parameters.values or not self._battery.clues.stated.has_autopilot:
            self._battery.set_stated(read_stated(parameters))

    def push(self, sample: Sample) -> tuple[bool, bool]:
        """Whether the sample completed a step, and whether it is the first from another pack."""
        stepped, before = self.power.push(sample), self._battery.state
        self.airborne = self._is_airborne(sample)
        if is_new_pack := self._battery.push(sample, self.airborne):
            self._memory.close(before)
        if stepped and (state := self._battery.state):
            if flown := self.power.level_flight():
                state.load.take(*flown, lambda: self.power.steady_power_w)
            self._memory.observe(state)
        return stepped, is_new_pack

    def outlook(self) -> Outlook:
        state, problem = self._battery.state, self._battery.problem
        if state is None or not state.pack.measures_current:
            return Outlook(None, None, None, (), "degraded", problem)
        flying_w = self._flying_w(state)
        verdict = None if problem else weigh(self._battery.chances, flying_w, self._battery.clues)
        if verdict is None:
            state.shown = None
            return Outlook(flying_w, None, None, (), *self._condition(state, None))
        flying_w, *whole_wh = self._steadied(state, flying_w or 0.0, verdict)
        likely_wh, *lows_wh = (max(energy_wh - state.used_wh, 0.0) for energy_wh in whole_wh)
        likeliest, usable = (Usable(likely_wh, min(low_wh, likely_wh)) for low_wh in lows_wh)
        if verdict.likeliest.low_wh > likely_wh:  # what is shown has yet to catch up with a fuller pack
            verdict = verdict._replace(is_sized=False)
        return Outlook(flying_w or None, usable, likeliest, verdict.rivals, *self._condition(state, verdict))

    def before_flight(self, charge: float) -> Usable:
        """What a pack that holds `charge` of its capacity would give in a hover."""
        clues = self._battery.clues
        pack = resting_pack(charge, clues)
        verdict = weigh([Chance(pack, 1.0, None)], self.power.power_at(0.0), clues)
        if verdict is None:
            raise EdgecastError("the size of the pack is not known: give --battery-wh, the energy on its label")
        return Usable(max(verdict.likeliest.likely_wh, 0.0), max(verdict.low_wh, 0.0))

    def snapshot(self) -> tuple[BatteryState, PowerState] | None:
        return (copy.deepcopy(self._battery.state), self.power.snapshot()) if self._battery.state else None

    def restore(self, battery: BatteryState, power: PowerState) -> None:
        self._battery.restore(copy.deepcopy(battery))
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

    def _flying_w(self, state: BatteryState) -> float | None:
        """None while all there is to go on is the training fleet, which may be another vehicle altogether."""
        if not (self.power.learned or self.power.remembered or self._settings.hover_w or state.pack.fitted):
            return None
        return max(state.load.mean_w or self.power.steady_power_w, self.least_w)

    def _steadied(self, state: BatteryState, flying_w: float, verdict: Verdict) -> Figures:
        pack, used_wh = state.pack, state.used_wh
        target = Figures(flying_w, *(used_wh + left_wh for left_wh in (*verdict.likeliest, verdict.low_wh)))
        if state.shown is None:
            state.shown = Shown(state.time_s, used_wh, target)
        elif self.airborne and pack.flown_s < FIRST_CLIMB_S:
            state.shown = Shown(state.time_s, used_wh, state.shown.figures._replace(flying_w=flying_w))
        else:
            state.shown = state.shown.towards(Shown(state.time_s, used_wh, target), pack.flown_s > STEADY_AFTER_S)
        return state.shown.figures

    def _condition(self, state: BatteryState, verdict: Verdict | None) -> tuple[Status, str]:
        pack = state.pack
        if problem := self._battery.problem or state.reported.weak_cell_warning:
            return "degraded", problem
        if not self.airborne and not (self.power.learned and pack.has_flown):
            return "warming_up", "on the ground: waiting for take-off"
        if self.power.status == "warming_up" or not pack.has_flown or verdict is None:
            return "warming_up", "the first seconds of flight"
        if verdict.likeliest.likely_wh <= 0 and pack.filter.charge > WELL_CHARGED:
            return "degraded", "a well-charged pack sags to the landing voltage: it is weak, or that is set too high"
        if pack.recent_v < pack.cell.landing.least_v and pack.filter.charge > WELL_CHARGED:
            return (
                "degraded",
                f"a well-charged pack sags under {pack.cell.landing.least_v} V a cell: it is cold or weak",
            )
        if not verdict.is_sized:
            return "warming_up", "learning the size of the pack"
        return "ok", ""
