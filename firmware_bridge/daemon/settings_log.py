"""The settings in use, in the daemon's log: all of them once, and from then on each that changes."""

import logging
import math

from ...edge.drone.estimator import DroneEstimator
from ...edge.drone.facts import Fact

log = logging.getLogger(__name__)

CHECK_S = 2.0


class SettingsLog:
    def __init__(self, estimator: DroneEstimator) -> None:
        self._estimator = estimator
        self._logged: dict[str, object] = {}
        self._warnings: list[str] = []
        self._due_s = -math.inf

    def update(self, now_s: float) -> None:
        if now_s < self._due_s:
            return
        self._due_s = now_s + CHECK_S
        for name, fact in self._estimator.facts().items():
            if self._logged.get(name) != (gist := _gist(fact)):
                self._logged[name] = gist
                log.info("%s: %s", name, fact)
        before, self._warnings = self._warnings, list(self._estimator.warnings)
        for warning in self._warnings:
            if warning not in before:
                log.warning("%s", warning)


def _gist(fact: Fact[object]) -> object:
    """A figure that is being measured changes all the time, which is no news."""
    is_moving = isinstance(fact.value, float) and fact.source not in ("given", "stated")
    return fact.source if is_moving else (fact.source, fact.value)
