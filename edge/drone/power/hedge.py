"""The forecast of the next seconds, hedged with the recent mean as far as this flight shows the mean to be better."""

from collections import deque

from .features import SHORT_STEPS

RECENT_STEPS = 10
MEMORY_STEPS = 120
PRIOR_STEPS, USUAL_DISAGREEMENT = 30.0, 0.04  # the first guess counts for this many steps that differ by this share


class Hedge:
    """A running least-squares fit of one number: how much of the forecast's departure from the mean comes true."""

    def __init__(self) -> None:
        self._powers_w: deque[float] = deque(maxlen=max(RECENT_STEPS, SHORT_STEPS))
        self._waiting: deque[tuple[int, float, float]] = deque(maxlen=SHORT_STEPS + 1)  # step, mean, forecast
        self._step = 0
        self._departed = self._came = 0.0

    def measure(self, power_w: float | None) -> None:
        """Each step's power; None on the ground and in a gap."""
        self._step += 1
        if power_w is None:
            self._powers_w.clear()
            self._waiting.clear()
            return
        self._powers_w.append(power_w)
        if self._waiting and self._waiting[0][0] + SHORT_STEPS == self._step:
            _, mean_w, forecast_w = self._waiting.popleft()
            departure, came = (
                forecast_w / mean_w - 1,
                sum(list(self._powers_w)[-SHORT_STEPS:]) / SHORT_STEPS / mean_w - 1,
            )
            weight = 1 / (1 + abs(departure) / USUAL_DISAGREEMENT)  # or one burst would decide for minutes
            self._departed += weight * departure * departure - self._departed / MEMORY_STEPS
            self._came += weight * departure * came - self._came / MEMORY_STEPS

    def hedged_w(self, forecast_w: float, first_trust: float) -> float:
        if not self._powers_w:
            return forecast_w
        recent_w = list(self._powers_w)[-RECENT_STEPS:]
        mean_w = sum(recent_w) / len(recent_w)
        if len(recent_w) == RECENT_STEPS and not (self._waiting and self._waiting[-1][0] == self._step):
            self._waiting.append((self._step, mean_w, forecast_w))
        prior = PRIOR_STEPS * USUAL_DISAGREEMENT**2 / 2
        trust = (self._came + prior * first_trust) / (self._departed + prior)
        return mean_w + min(max(trust, 0.0), 1.0) * (forecast_w - mean_w)
