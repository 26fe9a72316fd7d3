"""The forecast of the next seconds, hedged with the recent mean as far as this flight shows the mean to be better."""

from collections import deque

from .features import SHORT_STEPS

MEMORY_STEPS = 120
PRIOR_STEPS, USUAL_DEPARTURE = 30.0, 0.04  # the first trust counts for this many forecasts this far from the mean
LEAST_TRUST = 0.2  # less than this can be chance
REACH = 0.5  # of the recent range of power: with no route, a flat load foretells no swing


class Hedge:
    """A running least-squares fit of one number: how much of the forecast's departure from the mean comes true."""

    def __init__(self) -> None:
        self._recent_w: deque[float] = deque(maxlen=SHORT_STEPS)
        self._waiting: deque[tuple[int, float, float]] = deque()  # the step, the mean and the forecast's departure
        self._step = 0
        self._departed = self._came = 0.0

    def measure(self, power_w: float | None) -> None:
        """Each step's power; None on the ground and in a gap."""
        self._step += 1
        if power_w is None:
            self._recent_w.clear()
            self._waiting.clear()
            return
        self._recent_w.append(power_w)
        if self._waiting and self._waiting[0][0] + SHORT_STEPS == self._step:
            _, mean_w, departure = self._waiting.popleft()
            came = sum(self._recent_w) / SHORT_STEPS / mean_w - 1
            weight = 1 / (1 + abs(departure) / USUAL_DEPARTURE)  # or one burst would decide for minutes
            self._departed += weight * departure * departure - self._departed / MEMORY_STEPS
            self._came += weight * departure * came - self._came / MEMORY_STEPS

    def hedged_w(self, forecast_w: float, first_trust: float, knows_route: bool) -> float:
        recent_w = self._recent_w
        if len(recent_w) < SHORT_STEPS:  # the mean is still that of the take-off
            return forecast_w
        mean_w = sum(recent_w) / SHORT_STEPS
        departure_w = forecast_w - mean_w
        if not (self._waiting and self._waiting[-1][0] == self._step):
            self._waiting.append((self._step, mean_w, departure_w / mean_w))
        if not knows_route:
            reach_w = REACH * (max(recent_w) - min(recent_w))
            departure_w = min(max(departure_w, -reach_w), reach_w)
        prior = PRIOR_STEPS * USUAL_DEPARTURE**2 / 2
        trust = (self._came + prior * first_trust) / (self._departed + prior)
        return mean_w + min(max((trust - LEAST_TRUST) / (1 - LEAST_TRUST), 0.0), 1.0) * departure_w
