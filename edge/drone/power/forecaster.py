"""Power and route energy, from the vehicle's own power curve and the network that corrects it."""

import math
from dataclasses import dataclass

import msgspec
import numpy as np

from ...arrays import Floats, Floats32
from ...buffer import RollingBuffer
from ...energy import cumulative_energy_wh
from ...errors import EdgecastError
from ...model import Model
from ...status import Status
from ..navigation.route import Route
from ..sample import Sample
from .curve import CurveState, FleetCurve, PowerCurve
from .features import HISTORY, NO_ROUTE, PERSISTENCE, SHORT_STEPS, DroneLayout, Moment, MotionTracker, learn_from
from .fit import PowerFit
from .hedge import Hedge
from .resampling import STEP_S
from .terms import CLIMB, DESCENT, NEAR_GROUND, TAKE_OFF, route_terms, steady_terms

WARM_UP_STEPS = 5
HABIT_STEPS = 120  # how far back "flying on as it has" looks
GIVEN_LEVEL_SD = 0.05
FOREIGN_TRUST_STEPS, FAMILIAR = 10.0, 0.5
LEVEL_TERM = 0.33  # of climb or descent: a metre a second
_ROUTELESS = PERSISTENCE * NO_ROUTE


@dataclass(frozen=True)
class RouteEnergy:
    """Energy to the end of a route, with its central 90% interval."""

    wh: float
    low_wh: float
    high_wh: float


class PowerState(msgspec.Struct, frozen=True):
    curve: CurveState
    habit: list[float]


@dataclass(frozen=True)
class _Profile:
    route: Route
    time_s: Floats
    energy_wh: Floats
    power_w: Floats
    relative_sd: float


class PowerForecaster:
    """`hover_w`, if given, replaces the training fleet's level until the flight shows the real one."""

    def __init__(self, model: Model, payload_g: float | None = None, hover_w: float | None = None) -> None:
        model.card.require_task("drone")
        layout = model.card.read("layout", DroneLayout)
        if layout.fleet is None or layout.history_width != len(HISTORY):
            raise EdgecastError("this drone model was not made by `edgecast train drone`")
        self._fleet, self._payload_g, self._hover_w = layout.fleet, payload_g, hover_w
        self._curve = self._new_curve(layout.fleet)
        self._likeness = 1.0  # of a remembered vehicle to the training fleet
        self._hedge = Hedge()
        self._fit = model.card.read("calibration", PowerFit)
        self._tracker = MotionTracker()
        self._encoder, self._decoder = model.session("encode"), model.session("decode")
        self._memory = RollingBuffer(*map(int, model.input_specs("encode")[1].shape))
        self._row = np.zeros((1, len(HISTORY)), np.float32)
        for _ in range(layout.context_length):  # before a log starts, training sees empty rows too
            self._encode()
        self._moment: Moment | None = None
        self._terms = steady_terms(0.0, 0.0)
        self._habit: list[float] = self._terms.tolist()
        self._model_failed = False
        self.remembered = False  # whether the curve starts from this vehicle's earlier flights
        self._planned: tuple[Route, float, float, Floats] | None = None
        self._profile: _Profile | None = None
        self._short_w: Floats | None = None

    def start_from(self, own: FleetCurve | None) -> None:
        """Expect what this vehicle's earlier flights showed, or with None, the training fleet's power again."""
        flown, self._curve = self._curve, self._new_curve(own or self._fleet)
        self._curve.take_level_from(flown)
        self.remembered, self._likeness = own is not None, 1.0
        if own:
            (level, sd), (fleet_level, fleet_sd) = own.level(self._payload_g), self._fleet.level(self._payload_g)
            self._likeness = math.exp(-0.5 * (level - fleet_level) ** 2 / (sd**2 + fleet_sd**2))
        self._profile = self._short_w = None

    def push(self, sample: Sample) -> bool:
        """True when the sample completed a step, and so changed the forecasts."""
        moments = self._tracker.push(sample)
        for moment in moments:
            self.advance(moment)
        return bool(moments)

    def advance(self, moment: Moment) -> None:
        """`push`, for a flight that a `MotionTracker` has already been through."""
        if moment.terms is not None:
            self._terms = moment.terms
            share = 1 / min(self._curve.steps + 1, HABIT_STEPS)
            self._habit = [
                old + share * (new - old) for old, new in zip(self._habit, self._terms.tolist(), strict=True)
            ]
        self._row[0] = learn_from(self._curve, moment)
        self._encode()
        self._hedge.measure(None if moment.terms is None else moment.step.power_w)
        self._moment = moment
        self._profile = self._short_w = None

    @property
    def airborne(self) -> bool:
        return self._moment is not None and self._moment.airborne

    @property
    def status(self) -> Status:
        return self._condition()[0]

    @property
    def reason(self) -> str:
        return self._condition()[1]

    @property
    def learned(self) -> bool:
        """Whether power comes from this vehicle's own flying, and no longer from the training fleet's."""
        return self._curve.steps >= WARM_UP_STEPS

    @property
    def steady_power_w(self) -> float:
        """The mean power of flying on as it has, without the take-off and the height gained or lost."""
        terms = self._habit.copy()
        terms[CLIMB] = terms[DESCENT] = min(terms[CLIMB], terms[DESCENT])
        terms[NEAR_GROUND] = min(terms[NEAR_GROUND], self._terms[NEAR_GROUND])
        terms[TAKE_OFF] = 0.0
        return float(self._curve.power_w(np.array(terms)))

    @property
    def coefficients(self) -> list[float]:
        """Of the power curve as it now stands."""
        return [float(coefficient) for coefficient in self._curve.coefficients]

    def level_flight(self) -> tuple[float, bool] | None:
        """The last step's power less what its climb or descent took, and whether it had none. None if not flown."""
        if self._moment is None or (terms := self._moment.terms) is None:
            return None
        passing = [CLIMB, DESCENT, TAKE_OFF]
        extra = terms[passing].dot(self._curve.coefficients[passing])
        both_ways = min(self._habit[CLIMB], self._habit[DESCENT]) * self._curve.coefficients[[CLIMB, DESCENT]].sum()
        return self._moment.step.power_w * math.exp(both_ways - extra), bool(terms[CLIMB] + terms[DESCENT] < LEVEL_TERM)

    def power_at(self, speed_m_s: float, climb_m_s: float = 0.0) -> float:
        return float(self._curve.power_w(steady_terms(speed_m_s, climb_m_s)))

    def next_seconds_w(self, route: Route | None = None) -> Floats:
        """Power in each of the next `SHORT_STEPS` seconds, or until the route ends."""
        if route and self._moment and route.start_s <= (now_s := self._moment.step.end_s) < route.end_s:
            return self._route_profile(route, now_s).power_w[:SHORT_STEPS]
        if self._short_w is None:
            expected_w = np.exp(PERSISTENCE.dot(self._terms * self._curve.coefficients))
            is_used = self._fit.network_for_seconds
            self._short_w = self._forecast_w(_ROUTELESS * self._terms, expected_w) if is_used else expected_w
        return self._short_w

    def next_power_w(self, route: Route | None = None) -> float:
        """The mean of `next_seconds_w`. On another airframe, it has to earn its way from the recent mean."""
        power_w: list[float] = self.next_seconds_w(route).tolist()
        forecast_w, familiarity = sum(power_w) / len(power_w), self._familiarity
        if route and familiarity > FAMILIAR:  # the very case that the network was trained and validated on
            return forecast_w
        return self._hedge.hedged_w(forecast_w, familiarity, knows_route=route is not None)

    def route_energy(self, route: Route, time_s: float) -> RouteEnergy:
        """From `time_s`, or from the route's start if that is later, to its end. All of it is taken to be flown."""
        time_s = max(time_s, route.start_s)
        if time_s >= route.end_s:
            return RouteEnergy(0.0, 0.0, 0.0)
        profile = self._route_profile(route, time_s)
        now_wh, end_wh = np.interp((time_s, route.end_s), profile.time_s, profile.energy_wh).tolist()
        energy_wh, band = end_wh - now_wh, math.exp(self._fit.route_band_sds * profile.relative_sd)
        return RouteEnergy(energy_wh, energy_wh / band, energy_wh * band)

    def snapshot(self) -> PowerState:
        return PowerState(self._curve.snapshot(), self._habit.copy())

    def restore(self, state: PowerState) -> None:
        self._curve.restore(state.curve)
        if len(state.habit) == len(self._habit) and all(abs(term) < 10 for term in state.habit):
            self._habit = state.habit.copy()
        self._profile = self._short_w = None

    @property
    def _familiarity(self) -> float:
        """The chance that this is the airframe that the network was trained on."""
        return self._curve.familiarity * self._likeness

    def _new_curve(self, fleet: FleetCurve) -> PowerCurve:
        level = (math.log(self._hover_w), GIVEN_LEVEL_SD) if self._hover_w else fleet.level(self._payload_g)
        return PowerCurve(fleet, *level)

    def _encode(self) -> None:
        column, context = self._encoder.run(self._row, self._memory.window())
        self._memory.push(column)
        self._context: Floats32 = context.copy()

    def _forecast_w(self, covariates: Floats, expected_w: Floats) -> Floats:
        inputs = covariates[None].astype(np.float32), expected_w[None].astype(np.float32)
        power_w = self._decoder.run(self._context, *inputs)[0][0].astype(np.float64)
        self._model_failed = not 0 < power_w.dot(expected_w) < math.inf
        return expected_w if self._model_failed else power_w

    def _route_profile(self, route: Route, time_s: float) -> _Profile:
        start_s = math.floor(time_s / STEP_S) * STEP_S
        if self._profile and self._profile.route is route and self._profile.time_s[0] == start_s:
            return self._profile
        terms = self._route_terms(route, start_s)
        power_w = expected_w = self._curve.power_w(terms)
        if self.airborne and self._fit.network_for_routes:
            # The network knows the training fleet's habits. On another airframe it is trusted only for seconds.
            familiarity = self._familiarity
            trust = familiarity + (1 - familiarity) * np.exp(np.arange(len(terms)) / -FOREIGN_TRUST_STEPS)
            power_w = expected_w + trust * (self._forecast_w(terms, expected_w) - expected_w)
        edges_s = start_s + STEP_S * np.arange(len(terms) + 1.0)
        energy_wh = cumulative_energy_wh(edges_s, np.concatenate(([0.0], power_w)))
        relative_sd = self._curve.relative_sd(expected_w.dot(terms) / expected_w.sum(), len(terms))
        self._profile = _Profile(route, edges_s, energy_wh, power_w, relative_sd)
        return self._profile

    def _route_terms(self, route: Route, start_s: float) -> Floats:
        """A route's terms are worked out once, and its flown part is cut off as time goes."""
        takeoff_s = self._moment.takeoff_s if self._moment and self.airborne else start_s
        if not (self._planned and self._planned[:2] == (route, takeoff_s) and self._planned[2] <= start_s):
            self._planned = route, takeoff_s, start_s, route_terms(route, start_s, takeoff_s)
        *_, first_s, terms = self._planned
        return terms[round((start_s - first_s) / STEP_S) :]

    def _condition(self) -> tuple[Status, str]:
        if self._model_failed:
            return "degraded", "the model gave no usable forecast, so the power curve answers"
        if not self.learned:
            return "warming_up", "power is assumed until the vehicle has flown a few seconds"
        if self.airborne and self._moment and not self._moment.motion_known:
            return "degraded", "no usable position or velocity"
        return "ok", ""
