"""Whether the vehicle is flying, from the past alone."""

import math

from .resampling import STEP_S, Step

MIN_FLYING_W = 15.0  # avionics alone draw less; the lightest camera drones hover on about twice this
MIN_BLIND_FLYING_W = 40.0  # with no height or speed, power is the only evidence
MIN_JOINED_HOVER_W = 150.0  # a log that opens on this much, standing still, has joined a hover
LANDED_POWER_FRACTION = 0.3  # of the flying mean; a fast descent stays above it
STOPPED_POWER_FRACTION = 0.15  # a land detector can lag stopped motors by seconds
LIFTED_POWER_FRACTION = 0.6
MOVING_M_S = 1.0
RISING_M_S = 0.4
ALOFT_M = 3.0
MEAN_POWER_STEPS = 30


class TakeoffDetector:
    """Trusts the autopilot's land detector where there is one, and otherwise watches power and motion."""

    def __init__(self) -> None:
        self.airborne = False
        self.takeoff_s = -math.inf  # stays so when we join a flight already in the air
        self._flying_w = 0.0
        self._low_steps = 0
        self._seen_on_ground = False
        self._reported_landed = False

    def update(self, step: Step, reported: bool | None) -> None:
        if math.isnan(step.power_w):
            return
        # The step in which a land detector changes its mind was partly spent on the ground, at far less power.
        whole_step, self._reported_landed = not self._reported_landed, reported is not None and not reported
        airborne = self._infer(step) if reported is None else self._motors_turn(step) and reported and whole_step
        if airborne and not self.airborne:
            self._flying_w = step.power_w
            if self._seen_on_ground or step.height_m < ALOFT_M:
                self.takeoff_s = step.end_s - STEP_S
        elif airborne and not self._low_steps:
            self._flying_w += (step.power_w - self._flying_w) / MEAN_POWER_STEPS
        self._seen_on_ground |= not airborne
        self.airborne = airborne

    def _motors_turn(self, step: Step) -> bool:
        low = self._flying_w > MIN_FLYING_W and step.power_w < STOPPED_POWER_FRACTION * self._flying_w
        self._low_steps = self._low_steps + 1 if low else 0
        return self._low_steps < 2

    def _infer(self, step: Step) -> bool:
        if self.airborne:
            low = step.power_w < max(LANDED_POWER_FRACTION * self._flying_w, MIN_FLYING_W)
            self._low_steps = self._low_steps + 1 if low else 0
            return self._low_steps < 2
        self._low_steps = 0
        if step.power_w < max(LIFTED_POWER_FRACTION * self._flying_w, MIN_FLYING_W):
            return False
        if math.isnan(step.up_m_s) and math.isnan(step.east_m_s):
            return step.power_w > MIN_BLIND_FLYING_W
        if not self._seen_on_ground and step.power_w > MIN_JOINED_HOVER_W:
            return True
        moving = math.hypot(step.east_m_s, step.north_m_s) > MOVING_M_S
        return moving or step.up_m_s > RISING_M_S or step.height_m > ALOFT_M
