"""Samples in, estimates out. `replay` and the daemon are this one estimator, fed from a log or from a link."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from ..energy import SECONDS_PER_HOUR, step_energy_wh
from ..errors import EdgecastError
from ..model import Model
from ..status import Status
from .advice import CONFIRM_S, AdviceLatch, judge
from .battery.endurance import Endurance, Outlook
from .battery.memory import VehicleMemory
from .battery.monitor import MAX_BRIDGED_GAP_S, BatteryState, is_reading
from .battery.pack import Usable
from .estimate import Estimate
from .facts import Fact
from .navigation.handling import read_handling
from .navigation.mission import Home, Mission, MissionItem, Position
from .navigation.navigator import Navigator
from .navigation.return_trip import ReturnTrip, time_until_turn_s
from .navigation.ring import RangeRing
from .navigation.route import Route
from .parameters import Parameters
from .power.forecaster import PowerState
from .sample import Sample
from .settings import DroneSettings

STALE_AFTER_S = 3.0
ADVICE_AFTER_S = 30.0  # of flight; sooner, the sag of take-off could send a full pack home
_AHEAD = np.linspace(0.0, 1.0, 100)  # shares of the time left at which a turn is tried


class EstimatorState(msgspec.Struct, frozen=True, kw_only=True):
    """What a restarted estimator needs. The route is not in it: set that again."""

    battery: BatteryState
    power: PowerState
    advice: AdviceLatch
    home: Home | None
    home_was_given: bool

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
        self._power = self._endurance.power
        self._handling = read_handling(settings)
        self._navigator = Navigator(self._handling.handling)
        self._latch = AdviceLatch()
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
            self._latch, self._outlook = AdviceLatch(), None
        if stepped or self._outlook is None:
            self._navigator.observe(sample, self._endurance.airborne)
            self._outlook = self._look_ahead(sample.time_s, self._endurance.airborne)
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
        spent_wh = step_energy_wh(self._power.steady_power_w, flown_s)
        return self._at(last.after_spending(flown_s, spent_wh), time_s, power_w=None, status="stale", reason=reason)

    def set_route(self, route: Route | Mission | None) -> None:
        """Timed waypoints on the samples' clock, or a mission whose progress is followed by position."""
        self._navigator.set_plan(route)
        self._latch.route_changed()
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
        self._handling = read_handling(self._settings, parameters)
        self._endurance.set_parameters(parameters)
        self._navigator.set_handling(self._handling.handling)
        self._outlook = None

    def facts(self) -> dict[str, Fact[object]]:
        """Each setting in use, and where it came from."""
        return {**self._endurance.facts(), **self._handling.facts}

    @property
    def warnings(self) -> list[str]:
        """What is wrong with the parameters as they now stand."""
        return [*self._handling.warnings]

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
        """How far it can still go and get home. None when `turn_home_in_s` is."""
        return None

    def memory(self) -> VehicleMemory:
        """What was remembered of the vehicle, with this flight as far as it has gone."""
        return self._endurance.memory()

    def snapshot(self) -> EstimatorState | None:
        """None before the first sample."""
        if (endurance := self._endurance.snapshot()) is None:
            return None
        return EstimatorState(
            battery=endurance[0],
            power=endurance[1],
            advice=copy.copy(self._latch),
            home=self._navigator.home,
            home_was_given=self._navigator.home_was_given,
        )

    def restore(self, state: EstimatorState) -> None:
        """Resume from a snapshot. The next sample's time, on the same clock, says how long a gap to bridge."""
        self._endurance.restore(state.battery, state.power)
        self._latch = copy.copy(state.advice)
        self._navigator.home, self._navigator.home_was_given = state.home, state.home_was_given
        self._outlook = self._last = None

    def _at(self, estimate: Estimate, time_s: float, **changes: Any) -> Estimate:
        """Route energy falls by the second, so it is read afresh for each row."""
        if route := self._navigator.route:
            energy = self._power.route_energy(route, time_s)
            changes |= {"route_wh": energy.wh, "route_wh_low": energy.low_wh, "route_wh_high": energy.high_wh}
        return replace(estimate, time_s=time_s, **changes)

    def _look_ahead(self, time_s: float, airborne: bool) -> Estimate:
        if not airborne:
            self._latch = AdviceLatch()
        pack = self._endurance.outlook()
        flying_w, usable = pack.flying_w, pack.usable
        status, reason = self._condition(pack)
        outlook = Estimate(
            time_s=time_s, remaining_wh=usable.likely_wh if usable else None, status=status, reason=reason
        )
        if flying_w is None:
            return outlook
        if airborne:
            outlook = replace(outlook, power_forecast_w=self._power.next_power_w(self._navigator.route))

        trip = ReturnTrip(
            self._navigator.handling,
            self._settings.reserve_s,
            lambda speed_m_s, climb_m_s: max(self._power.power_at(speed_m_s, climb_m_s), self._endurance.least_w),
            self._navigator.wind_m_s,
        )
        s_per_wh = SECONDS_PER_HOUR / flying_w
        ahead_s = _AHEAD * (usable.low_wh * s_per_wh if usable else 0.0)
        if (path_m := self._navigator.from_home_m(time_s + ahead_s)) is not None:
            return_wh = trip.energy_wh(path_m)
            turn_s = time_until_turn_s(ahead_s, ahead_s / s_per_wh + return_wh, usable.low_wh) if usable else None
            outlook = replace(outlook, return_wh=float(return_wh[0]), turn_home_in_s=turn_s)
        if usable is None:
            return outlook
        outlook = replace(
            outlook,
            time_left_s=usable.likely_wh * s_per_wh,
            time_left_s_low=usable.low_wh * s_per_wh,
            range_m=usable.likely_wh / trip.cruise_w * SECONDS_PER_HOUR * trip.cruise_m_s,
        )
        advising = airborne and self._endurance.flown_s > ADVICE_AFTER_S - CONFIRM_S
        return self._advised(outlook, pack.likeliest or usable, trip) if advising else outlook

    def _advised(self, outlook: Estimate, usable: Usable, trip: ReturnTrip) -> Estimate:
        time_s = outlook.time_s
        case = judge(self._at(outlook, time_s), usable, trip.reserve_wh, self._navigator.route_lands_after(time_s))
        advice = self._latch.update(time_s, case)
        turned = advice in ("return", "land") and outlook.turn_home_in_s is not None
        return replace(outlook, advice=advice, turn_home_in_s=0.0 if turned else outlook.turn_home_in_s)

    def _condition(self, pack: Outlook) -> tuple[Status, str]:
        problem = self._navigator.problem or self._power.reason
        flying = self._endurance.airborne and self._power.learned
        return (
            ("degraded", problem)
            if problem and pack.status != "degraded" and (flying or pack.status == "ok")
            else (pack.status, pack.reason)
        )
