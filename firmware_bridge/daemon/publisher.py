"""Estimates as named values and status texts, within what a telemetry radio can spare."""

import math
from collections import deque
from itertools import cycle
from typing import get_args

from ...edge.drone.estimate import Advice, Estimate
from ..mavlink.frames import FrameWriter, Message, mav
from .announcer import Announcer

BUDGET_BYTES = 150  # in any one second
HEARTBEAT_S = 1.0
VALUE_S = 0.25
UNKNOWN = -1.0  # a ground station would go on showing the last number of a value that stopped coming
ADVICE = b"EC_ADVICE"
VALUES = {
    b"EC_LEFT_S": "time_left_s",
    b"EC_SAFE_S": "time_left_s_low",
    b"EC_TURN_S": "turn_home_in_s",
    b"EC_LEFT_WH": "remaining_wh",
    b"EC_RANGE_M": "range_m",
    ADVICE: "advice",
    b"EC_STATUS": "status",
}
CODES = {"ok": 0, "warming_up": 1, "degraded": 2, "stale": 3} | {a: n for n, a in enumerate(get_args(Advice))}


class Publisher:
    """The heartbeat goes first, then a text, new advice and requests; named values take turns with what is left."""

    def __init__(self) -> None:
        self.requests: deque[Message] = deque(maxlen=16)
        self._sent: deque[tuple[float, int]] = deque()
        self._names = cycle(VALUES)
        self._name = next(self._names)
        self._heartbeat_s = self._value_s = -math.inf  # when each is next due
        self._announcer = Announcer()
        self._advice: Advice | None = None  # as last sent out of turn

    def due(self, writer: FrameWriter, estimate: Estimate | None, now_s: float) -> bytes:
        """Without an estimate, only the heartbeat: it tells a UDP peer where to send."""
        while self._sent and self._sent[0][0] < now_s - 1.0:
            self._sent.popleft()
        frames: list[bytes] = []

        def sends(message: Message) -> bool:
            if sum(size for _, size in self._sent) + writer.largest_size(message) > BUDGET_BYTES:
                return False
            frames.append(writer.pack(message))
            self._sent.append((now_s, len(frames[-1])))
            return True

        if now_s >= self._heartbeat_s:
            if not sends(_heartbeat()):
                return b""
            self._heartbeat_s = now_s + HEARTBEAT_S
        if estimate is None:
            return b"".join(frames)
        if text := self._announcer.due(estimate, now_s):
            if sends(text.message()):
                self._announcer.said(text, now_s)
        elif estimate.advice != self._advice:
            if sends(_value(ADVICE, estimate)):
                self._advice = estimate.advice
        elif self.requests:
            while self.requests and sends(self.requests[0]):
                self.requests.popleft()
        elif now_s >= self._value_s and sends(_value(self._name, estimate)):
            self._name, self._value_s = next(self._names), now_s + VALUE_S
        return b"".join(frames)


def _heartbeat() -> Message:
    kind, autopilot = mav.MAV_TYPE_ONBOARD_CONTROLLER, mav.MAV_AUTOPILOT_INVALID
    return mav.MAVLink_heartbeat_message(kind, autopilot, 0, 0, mav.MAV_STATE_ACTIVE, 3)


def _value(name: bytes, estimate: Estimate) -> Message:
    value = getattr(estimate, VALUES[name])
    number = CODES.get(value, value)
    time_ms = int(estimate.time_s * 1000) % 2**32
    is_known = number is not None and abs(number) < 1e30
    return mav.MAVLink_named_value_float_message(time_ms, name, number if is_known else UNKNOWN)
