"""From samples to the model's inputs. The trainer and the runtime both go through here."""

import math
from typing import NamedTuple

import msgspec
import numpy as np

from ...arrays import Floats
from ..sample import MAX_SPEED_M_S, Sample
from .curve import FleetCurve, PowerCurve
from .resampling import STEP_S, Resampler, Step
from .takeoff import TakeoffDetector
from .terms import ALOFT_M, TAKE_OFF, TAKE_OFF_FADE_S, TERMS, motion_terms, take_off_term

# A row of history. Power is relative to the vehicle's own curve, which is what lets a model fly on other airframes.
HISTORY = ("excess_power", "power_over_hover", "flying", "motion_known", *TERMS[1:], "airspeed_known", "airspeed")
AIRSPEED_COLUMNS = slice(HISTORY.index("airspeed_known"), None)
# A row of covariates is TERMS, with the constant first term telling whether there is a route.
SHORT_STEPS = 10


class DroneLayout(msgspec.Struct, frozen=True):
    context_length: int
    history_width: int = len(HISTORY)
    covariate_width: int = len(TERMS)
    fleet: FleetCurve | None = None


class Moment(NamedTuple):
    step: Step
    terms: Floats | None  # None on the ground and in a gap
    motion_known: bool
    airborne: bool
    takeoff_s: float


class MotionTracker:
    """Turns samples into steps, and the steps in the air into terms."""

    def __init__(self) -> None:
        self._detector = TakeoffDetector()
        self._resampler = Resampler()
        self._velocity: tuple[float, float] | None = None

    def push(self, sample: Sample) -> list[Moment]:
        return [self._moment(step, sample.airborne) for step in self._resampler.push(sample)]

    def _moment(self, step: Step, reported_airborne: bool | None) -> Moment:
        self._detector.update(step, reported_airborne)
        known = math.hypot(step.east_m_s, step.north_m_s) < MAX_SPEED_M_S
        velocity = (step.east_m_s, step.north_m_s) if known else (0.0, 0.0)
        before, self._velocity = self._velocity or velocity, velocity if known else None
        airborne, takeoff_s = self._detector.airborne, self._detector.takeoff_s
        if not (airborne and step.power_w > 0):
            return Moment(step, None, known, airborne, takeoff_s)
        up_m_s = step.up_m_s if abs(step.up_m_s) < MAX_SPEED_M_S else 0.0
        height_m = step.height_m if abs(step.height_m) < ALOFT_M else ALOFT_M
        motion = motion_terms(*velocity, up_m_s, height_m, *(before if known else velocity))
        terms = np.array((1.0, *motion, take_off_term(step.end_s - takeoff_s)))
        return Moment(step, terms, known, airborne, takeoff_s)


def learn_from(curve: PowerCurve, moment: Moment) -> list[float]:
    """Update the curve with one step, and return that step's row of history."""
    step, terms = moment.step, moment.terms
    if terms is None:
        return [0.0] * len(HISTORY)
    if step.end_s - moment.takeoff_s == STEP_S:
        curve.forget_level()
    curve.update(terms, step.power_w)
    excess = step.power_w / math.exp(terms.dot(curve.coefficients)) - 1
    over_hover = step.power_w / math.exp(curve.coefficients.item(0)) - 1
    airspeed = (1.0, step.airspeed_m_s / 10) if 0 <= step.airspeed_m_s < MAX_SPEED_M_S else (0.0, 0.0)
    return [min(excess, 1.0), min(over_hover, 2.0), 1.0, float(moment.motion_known), *terms.tolist()[1:], *airspeed]


def _persistence() -> Floats:
    """How much of each term is left at each of the next steps: speed and climb last, manoeuvres end."""
    steps = np.arange(1, SHORT_STEPS + 1)[:, None]
    lifetime_s = np.full(len(TERMS), np.inf)
    lifetime_s[[TERMS.index("manoeuvre"), TERMS.index("speeding_up")]] = 2.0
    lifetime_s[TAKE_OFF] = TAKE_OFF_FADE_S
    remaining: Floats = np.exp(-steps * STEP_S / lifetime_s)
    return remaining


# With no route, the coming terms are the last ones times PERSISTENCE, and the covariates are those times NO_ROUTE.
PERSISTENCE = _persistence()
NO_ROUTE = np.array([0.0] + [1.0] * (len(TERMS) - 1))
