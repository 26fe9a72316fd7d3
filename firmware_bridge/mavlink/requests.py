"""Asking the autopilot for telemetry, home and its mission. Nothing here can move the vehicle or change its setup."""

import math
from collections import Counter
from collections.abc import Callable

from .decoder import VehicleDecoder
from .frames import Message, mav

FIRST_CHECK_S = 1.0
CHECK_S = 5.0
EAGER_TRIES = 3
PATIENT_S = 60.0  # many multirotors never send wind, however often they are asked
MISSION_TIMEOUT_S = 1.5
MISSION_TRIES = 5
MISSION_PAUSE_S = 30.0
_RATES_HZ = {
    mav.MAVLINK_MSG_ID_BATTERY_STATUS: 5.0,
    mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 5.0,
    mav.MAVLINK_MSG_ID_ATTITUDE: 5.0,
    mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 1.0,
    mav.MAVLINK_MSG_ID_MISSION_CURRENT: 1.0,
}
_HOME = mav.MAVLINK_MSG_ID_HOME_POSITION


class StreamRequests:
    """Measures each stream, and asks only for one that is too slow, so a faster rate set by others stays."""

    def __init__(self, vehicle: VehicleDecoder, now_s: float) -> None:
        self._vehicle = vehicle
        self._open_window(now_s, FIRST_CHECK_S)
        self._session = vehicle.clock.restarts, vehicle.is_armed
        self._tries: Counter[int] = Counter()
        self._asked_s: dict[int, float] = {}
        self._has_home = False

    def due(self, now_s: float) -> list[Message]:
        vehicle = self._vehicle
        if self._session != (session := (vehicle.clock.restarts, vehicle.is_armed)):
            # A reboot resets the rates, and arming moves home.
            self._session, self._tries, self._has_home = session, Counter(), False
            self._open_window(now_s, FIRST_CHECK_S)
        if now_s < self._due_s:
            return []
        # Rates are in the vehicle's seconds, which a simulator may run faster than ours.
        heard, window_s = vehicle.counts - self._counts, vehicle.clock.peek(now_s) - self._since_s
        self._open_window(now_s, CHECK_S)
        if not heard and window_s >= CHECK_S - 1:  # the link is down
            self._tries.clear()
            return []
        wind = mav.MAVLINK_MSG_ID_WIND if vehicle.is_ardupilot else mav.MAVLINK_MSG_ID_WIND_COV
        requests = []
        for message_id, rate_hz in (
            _RATES_HZ if vehicle.parameters.rules_out_wind else _RATES_HZ | {wind: 1.0}
        ).items():
            if heard[message_id] >= max(rate_hz * window_s / 2, 1):
                del self._tries[message_id]
            elif self._may_ask(message_id, now_s):
                requests.append(self._command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 1e6 / rate_hz))
        self._has_home = self._has_home or bool(heard[_HOME])
        if not self._has_home and self._may_ask(_HOME, now_s):
            requests.append(self._command(mav.MAV_CMD_REQUEST_MESSAGE, _HOME))
        return requests

    def _open_window(self, now_s: float, length_s: float) -> None:
        self._since_s, self._due_s = self._vehicle.clock.peek(now_s), now_s + length_s
        self._counts = self._vehicle.counts.copy()

    def _may_ask(self, message_id: int, now_s: float) -> bool:
        if self._tries[message_id] >= EAGER_TRIES and now_s - self._asked_s[message_id] < PATIENT_S:
            return False
        self._tries[message_id] += 1
        self._asked_s[message_id] = now_s
        return True

    def _command(self, command: int, message_id: int, interval_us: float = 0.0) -> Message:
        target = self._vehicle.address or ()
        return mav.MAVLink_command_long_message(*target, command, 0, message_id, interval_us, 0, 0, 0, 0, 0)


class MissionRequests:
    """Drives a download, whose replies the decoder collects.

    It runs only while the mission is being flown, so it does not get in the way of an upload on the ground.
    """

    def __init__(self, vehicle: VehicleDecoder, warn: Callable[[str], None]) -> None:
        self._vehicle, self._warn = vehicle, warn
        self._asking_for: int | None = None  # an item
        self._tries = 0
        self._due_s, self._refresh_s = -math.inf, math.inf

    @property
    def is_under_way(self) -> bool:
        return self._tries > 0 and self._asking_for is not None

    def due(self, now_s: float) -> list[Message]:
        mission, target = self._vehicle.mission, self._vehicle.address or ()
        if mission.is_current and self._tries:
            # Some autopilots do not announce an edit. A long mission is fetched less often, to spare the link.
            self._tries, self._refresh_s = 0, now_s + max(PATIENT_S, 2.0 * len(mission.items))
            self._due_s = now_s
            return [mav.MAVLink_mission_ack_message(*target, mav.MAV_MISSION_ACCEPTED)]
        if now_s >= self._refresh_s and not mission.announces_changes:
            mission.is_current, self._refresh_s = False, math.inf
        if mission.is_current or not mission.is_flying_it:
            self._tries = 0
            return []
        if self._tries and mission.missing_seq != self._asking_for:
            self._tries = 1
        elif now_s < self._due_s:
            return []
        elif self._tries == MISSION_TRIES:
            self._tries, self._due_s = 0, now_s + MISSION_PAUSE_S
            self._warn("the autopilot does not hand over its mission; asking again later")
            return []
        else:
            mission.count = mission.count if self._tries else None  # begin with the list, whatever was overheard
            self._tries += 1
        self._asking_for, self._due_s = mission.missing_seq, now_s + MISSION_TIMEOUT_S
        if self._asking_for is None:
            return [mav.MAVLink_mission_request_list_message(*target)]
        return [mav.MAVLink_mission_request_int_message(*target, self._asking_for)]
