"""The vehicle's own power curve, learned in flight: power = exp(coefficients · terms)."""

import math

import msgspec
import numpy as np

from ...arrays import Floats
from .terms import CLIMB, DRAG, NEAR_GROUND, TERMS

# Standard deviations of log power.
UNKNOWN_LEVEL_SD = 1.0
SHAPE_SD = 0.03
NEAR_GROUND_SD = 0.08
DRIFT_SD = 0.0015  # a step: wind, temperature and the pack's voltage move the level
NOISE_SD = 0.18  # a step, inflated because a gust lasts several
MAX_SURPRISE = 0.6
JUMP_RATIO, JUMP_STEPS = 1.6, 6  # this far off for this long, the load has changed
SPOOL_UP_STEPS, SPOOL_JUMP_STEPS = 15, 4  # the first steps can be those of motors that have yet to lift it
BRISK_TERM, BRISK_SD = 0.6, 0.1  # a surprise at speed or in a climb says that the shape is wrong, and not the level
OTHER_AIRFRAME_DENSITY = 0.3  # other airframes' log levels spread over about 3 units


class FleetCurve(msgspec.Struct, frozen=True):
    """What the training flights had in common."""

    coefficients: tuple[float, ...]  # for TERMS; the first is the log of hover power with no payload
    per_payload_kg: float
    level_sd: float  # between flights of one payload
    payload_mean_g: float
    payload_sd_g: float

    def level(self, payload_g: float | None) -> tuple[float, float]:
        """The mean and standard deviation of a flight's log hover power."""
        grams, sd_g = (self.payload_mean_g, self.payload_sd_g) if payload_g is None else (payload_g, 0.0)
        slope = self.per_payload_kg / 1000
        return self.coefficients[0] + slope * grams, math.hypot(self.level_sd, slope * sd_g)


class CurveState(msgspec.Struct, frozen=True):
    mean: list[float]
    covariance: list[list[float]]
    steps: int


class PowerCurve:
    """A Kalman filter over the coefficients.

    The filter assumes nothing about the level. The fleet's level is mixed in afterwards, as far as the flight so far
    agrees with it, so the fleet's own airframe is right from take-off and any other is not pulled towards it.
    """

    def __init__(self, fleet: FleetCurve, level: float, level_sd: float) -> None:
        self._fleet_level, self._fleet_variance = level, level_sd**2
        deviations = np.full(len(TERMS), SHAPE_SD)
        deviations[[0, NEAR_GROUND]] = UNKNOWN_LEVEL_SD, NEAR_GROUND_SD
        # The mean is kept as a last row under the covariance, so that one product reads both and one updates both.
        self._state = np.vstack([np.diag(deviations**2), [level, *fleet.coefficients[1:]]])
        self._covariance, self._mean = self._state[:-1], self._state[-1]
        self._mixture = np.eye(len(self._state))[-1]  # of the state's rows
        self._surprising_steps = 0
        self.steps = 0
        self._mix_in_fleet()

    def power_w(self, terms: Floats) -> Floats:
        power_w: Floats = np.exp(terms.dot(self.coefficients))
        return power_w

    def update(self, terms: Floats, power_w: float) -> None:
        ratio = max(power_w, 1.0) / math.exp(terms.dot(self._mean))
        self._surprising_steps = 0 if 1 / JUMP_RATIO < ratio < JUMP_RATIO else self._surprising_steps + 1
        if self._surprising_steps and ratio > 1 and self.steps and max(terms[DRAG], terms[CLIMB]) > BRISK_TERM:
            brisk = DRAG if terms[DRAG] > terms[CLIMB] else CLIMB
            self._covariance[brisk, brisk] += BRISK_SD**2
            self._surprising_steps = 0
        if self.steps == 0 or self._surprising_steps >= (
            JUMP_STEPS if self.steps > SPOOL_UP_STEPS else SPOOL_JUMP_STEPS
        ):
            self.forget_level()
            self._mean[0] += math.log(ratio)
            ratio, self._surprising_steps = 1.0, 0
        self._covariance[0, 0] = self._covariance.item(0) + DRIFT_SD**2
        change = self._state.dot(terms)
        spread = change[:-1]
        change[-1] = -min(max(ratio - 1, -MAX_SURPRISE), MAX_SURPRISE)
        gain = spread / (float(terms.dot(spread)) + NOISE_SD**2)
        self._state -= change[:, None].dot(gain[None])
        self.steps += 1
        self._mix_in_fleet()

    def take_level_from(self, flown: "PowerCurve") -> None:
        """Carry on from a curve that started with the wrong shape."""
        if flown.steps:
            self._mean[0], self._covariance[0, 0], self.steps = flown._mean[0], SHAPE_SD**2, flown.steps
            self._mix_in_fleet()

    def forget_level(self) -> None:
        """The payload may have changed; the curve's shape has not."""
        self._covariance[0] = self._covariance[:, 0] = 0.0
        self._covariance[0, 0] = UNKNOWN_LEVEL_SD**2

    def relative_sd(self, mean_terms: Floats, steps: float) -> float:
        """How uncertain the energy of `steps` future steps with these mean terms is, as a fraction of it."""
        spread = self._covariance.dot(mean_terms)
        variance = mean_terms.dot(spread) - self.familiarity * spread[0] ** 2 / self._level_variance()
        return math.sqrt(max(variance, 0.0) + DRIFT_SD**2 * steps / 3 + NOISE_SD**2 / max(steps, 1.0))

    def snapshot(self) -> CurveState:
        return CurveState(self._mean.tolist(), self._covariance.tolist(), self.steps)

    def restore(self, state: CurveState) -> None:
        """A state that no filter could have reached is ignored, and the curve is learned again."""
        size = len(TERMS)
        if len(state.mean) != size or [len(row) for row in state.covariance] != [size] * size or state.steps < 0:
            return
        mean, covariance = np.array(state.mean), np.array(state.covariance)
        if (abs(mean) < 20).all() and (abs(covariance) < 20).all() and np.linalg.eigvalsh(covariance)[0] > 0:
            self._mean[:], self._covariance[:], self.steps = mean, covariance, state.steps
            self._mix_in_fleet()

    def _level_variance(self) -> float:
        variance: float = self._covariance.item(0) + self._fleet_variance + DRIFT_SD**2 * self.steps
        return variance

    def _mix_in_fleet(self) -> None:
        variance, miss = self._level_variance(), self._fleet_level - self._mean.item(0)
        density = math.exp(-miss * miss / (2 * variance)) / math.sqrt(2 * math.pi * variance)
        self.familiarity = density / (density + OTHER_AIRFRAME_DENSITY) if self.steps else 1.0
        self._mixture[0] = self.familiarity * miss / variance
        self.coefficients: Floats = self._mixture.dot(self._state)
