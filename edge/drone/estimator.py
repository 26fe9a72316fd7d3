"""Samples in, estimates out. `replay` and the daemon are this one estimator, fed from a log or from a link."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import msgspec

from ..energy import step_energy_wh
from ..errors import EdgecastError
from ..model import Model
from .advice import AdviceLatch
from .battery.endurance import Endurance
from .battery.memory import VehicleMemory
from .battery.monitor import MAX_BRIDGED_GAP_S, BatteryState, is_reading
from .estimate import Estimate
from .facts import Fact
from .lookout import Lookout
from .navigation.handling import read_handling
from .navigation.homing.reach import RangeRing
from .navigation.mission import Home, Mission, MissionItem, Position
from .navigation.navigator import Navigator
from .navigation.route import Route
from .navigation.wind import Drag
from .parameters import Parameters
from .power.forecaster import PowerState
from .sample import Sample
from .settings import DroneSettings

STALE_AFTER_S = 3.0


class EstimatorState(msgspec.Struct, frozen=True, kw_only=True):
    """What a restarted estimator needs. The route is not in it: set that again."""

    battery: BatteryState
    power: PowerState
    advice: AdviceLatch
    home: Home | None
    home_was_given: bool
    drag: Drag | None = None

    @property
    def time_s(self) -> float:
        """The time of the last sample."""
        return self.battery.time_s


class DroneEstimator:
    """Causal, and driven only by the samples' clock. Not for use from several threads at once."""

    def __init__(
        self, model: Model, settings: DroneSettings = DroneSettings(), memory: VehicleMemory | None = None
    ) -> None:
        self._settings = settings = settings.checked()
        self._endurance = Endurance(model, settings, memory)
        self._navigator = Navigator(read_handling(settings))
        self._lookout = Lookout(self._endurance, self._navigator, settings.reserve_s)
        self._restored_drag: Drag | None = None
        self._outlook: Estimate | None = None  # the columns that are worked out once a second
        self._last: Estimate | None = None

    def push(self, sample: Sample) -> Estimate:
        """Take the next sample. One with no usable voltage and current counts as silence."""
        last_s = self._endurance.time_s
        if not math.isfinite(sample.time_s) or (last_s is not None and sample.time_s < last_s):
            raise EdgecastError(f"a sample at {sample.time_s} s is out of order: time must not run backwards")
        if not is_reading(sample):
            return self.estimate_at(sample.time_s)
        stepped, new_pack = self._endurance.push(sample)
        if new_pack:
            self._lookout.latch, self._outlook = AdviceLatch(), None
        self._lookout.listen(sample)
        if stepped or self._outlook is None:
            self._navigator.wind_estimator.recall(self._restored_drag or self._endurance.remembered_drag)
            self._navigator.observe(sample, self._endurance.airborne)
            self._outlook = self._lookout.look(sample.time_s)
        self._last = self._at(self._outlook, sample.time_s, power_w=sample.power_w, used_wh=self._endurance.used_wh)
        return self._last

    def estimate_at(self, time_s: float) -> Estimate:
        """The estimate when no sample has come. In flight it counts down as if the vehicle flew on."""
        last = self._last
        if last is None:
            return Estimate(time_s=time_s, status="stale", reason="no battery telemetry yet")
        silent_s = time_s - last.time_s
        if silent_s <= STALE_AFTER_S:
            return self._at(last, time_s)
        reason = f"no battery telemetry for {silent_s:.0f} s"
        if silent_s > MAX_BRIDGED_GAP_S:
            return Estimate(time_s=time_s, status="stale", reason=reason)
        flown_s = silent_s if self._endurance.airborne else 0.0
        spent_wh = step_energy_wh(self._lookout.flying_w, flown_s)
        return self._at(last.after_spending(flown_s, spent_wh), time_s, power_w=None, status="stale", reason=reason)

    def set_route(self, route: Route | Mission | None) -> None:
        """Timed waypoints on the samples' clock, or a mission whose progress is followed by position."""
        self._navigator.set_plan(route)
        self._lookout.latch.route_changed()
        self._outlook = None

    def set_mission(self, items: Sequence[MissionItem], current_seq: int | None = None) -> None:
        """The vehicle's mission, without ArduPilot's item 0. If it cannot be flown, estimates give the reason."""
        self.set_route(Mission(tuple(items)) if items else None)
        if current_seq is not None:
            self.set_mission_progress(current_seq)

    def set_mission_progress(self, seq: int) -> None:
        """The item that the autopilot is flying to."""
        self._navigator.report_progress(seq)

    def set_home(self, latitude: float, longitude: float, altitude_amsl_m: float | None = None) -> None:
        """Without this, home is where the vehicle was last seen on the ground."""
        self._navigator.home, self._navigator.home_was_given = Home(latitude, longitude, altitude_amsl_m), True

    def set_parameters(self, parameters: Parameters) -> None:
        """All of the autopilot's parameters that are known so far. Settings that were given come first."""
        self._endurance.set_parameters(parameters)
        self._navigator.set_handling(read_handling(self._settings, parameters))
        self._outlook = None

    def facts(self) -> dict[str, Fact[object]]:
        """Each setting in use, and where it came from."""
        top = self._navigator.wind_estimator.top_airspeed(self._navigator.handling)
        return {**self._endurance.facts(), **self._navigator.setup.facts, "top_airspeed_m_s": top}

    @property
    def warnings(self) -> list[str]:
        """What is wrong with the parameters and the pack, as things now stand."""
        return [*self._navigator.setup.warnings, *self._endurance.warnings]

    @property
    def home(self) -> Home | None:
        return self._navigator.home

    @property
    def position(self) -> Position | None:
        """None while there is no fix that can be trusted."""
        return self._navigator.here

    @property
    def route(self) -> Route | None:
        """The route that was set, or what is left of the mission."""
        return self._navigator.route

    def range_ring(self) -> RangeRing | None:
        """How far it can still go and get home. None while the pack, home or the position is not known."""
        return self._lookout.range_ring()

    def memory(self) -> VehicleMemory:
        """What was remembered of the vehicle, with this flight as far as it has gone."""
        return self._endurance.memory(self._navigator.wind_estimator.drag())

    def snapshot(self) -> EstimatorState | None:
        """None before the first sample."""
        if (endurance := self._endurance.snapshot()) is None:
            return None
        return EstimatorState(
            battery=endurance[0],
            power=endurance[1],
            advice=copy.copy(self._lookout.latch),
            home=self._navigator.home,
            home_was_given=self._navigator.home_was_given,
            drag=self._navigator.wind_estimator.drag() or self._restored_drag,
        )

    def restore(self, state: EstimatorState) -> None:
        """Resume from a snapshot. The next sample's time, on the same clock, says how long a gap to bridge."""
        self._endurance.restore(state.battery, state.power)
        self._lookout.latch = copy.copy(state.advice)
        self._navigator.home, self._navigator.home_was_given = state.home, state.home_was_given
        self._restored_drag = state.drag
        self._outlook = self._last = None

    def _at(self, estimate: Estimate, time_s: float, **changes: Any) -> Estimate:
        return replace(estimate, time_s=time_s, **changes | self._lookout.route_columns(time_s))
