"""Status texts, worded and ranked for what ground stations do with them.

QGroundControl speaks NOTICE and worse, and pops up ERROR and worse. Mission Planner puts WARNING and worse on its HUD.
So a warning has no figure that reads badly aloud, and routine news is INFO, which only goes into the message list.
"""

import math
from typing import NamedTuple

from ...edge.drone.estimate import Estimate
from ..mavlink.frames import Message, mav

REPEAT_S = 30.0
ECHO_S = 5.0  # what is critical is said twice, in case the radio drops it
HEADS_UP_S = 60.0
_ROUTINE, _WARNING, _CRITICAL = mav.MAV_SEVERITY_INFO, mav.MAV_SEVERITY_WARNING, mav.MAV_SEVERITY_CRITICAL
_TEXT_BYTES = 50


class Text(NamedTuple):
    subject: str  # the same while only a figure changes
    severity: int
    words: str

    def message(self) -> Message:
        return mav.MAVLink_statustext_message(self.severity, f"edgecast: {self.words}".encode()[:_TEXT_BYTES])


class Announcer:
    """A new warning is due at once, and whatever holds is due again every half minute."""

    def __init__(self) -> None:
        self._due_s = -math.inf
        self._said_s: dict[str, float] = {}

    def due(self, estimate: Estimate, now_s: float) -> Text | None:
        if estimate.advice is None:
            return None
        text = _text(estimate)
        is_news = text.severity != _ROUTINE and self._is_new(text, now_s)
        return text if is_news or now_s >= self._due_s else None

    def said(self, text: Text, now_s: float) -> None:
        needs_echo = text.severity == _CRITICAL and self._is_new(text, now_s)
        self._due_s, self._said_s[text.subject] = now_s + (ECHO_S if needs_echo else REPEAT_S), now_s

    def _is_new(self, text: Text, now_s: float) -> bool:
        """A warning that comes and goes must not fill the pilot's ears."""
        return now_s - self._said_s.get(text.subject, -math.inf) > REPEAT_S + ECHO_S


def _text(estimate: Estimate) -> Text:
    phase, turn_s, reason = estimate.return_phase, estimate.turn_home_in_s, estimate.reason
    if estimate.advice == "land" and phase != "descent":
        return Text("land", _CRITICAL, "land now")
    if reason.startswith("no way home"):
        return Text("no way", _CRITICAL, "no way home against this wind")
    if estimate.advice == "return" and not phase:
        return Text("return", _CRITICAL, "turn home now" + _doubt(estimate))
    if estimate.status == "stale":
        return Text("stale", _WARNING, "no battery telemetry")
    if turn_s is not None and turn_s <= HEADS_UP_S and not phase:
        return Text("soon", _WARNING, f"turn home in {max(round(turn_s / 5), 1) * 5} seconds" + _doubt(estimate))
    if reason.startswith("thin headway"):
        return Text("wind", _WARNING, "strong wind on the way home")
    if estimate.advice == "shorten" and not phase:
        return Text("shorten", _WARNING, "route too long for battery" + _doubt(estimate))
    words = f"{_minutes(estimate.time_left_s)} left"
    if phase:
        words += ", landing" if phase == "descent" else ", returning"
    elif turn_s is not None:
        words += f", turn in {_minutes(turn_s)}"
    return Text("routine", _ROUTINE, words + _doubt(estimate))


def _doubt(estimate: Estimate) -> str:
    return "" if estimate.status == "ok" else f" ({estimate.status.removesuffix('_up')})"


def _minutes(seconds: float | None) -> str:
    return "?" if seconds is None or not math.isfinite(seconds) else "{}:{:02}".format(*divmod(int(seconds), 60))
