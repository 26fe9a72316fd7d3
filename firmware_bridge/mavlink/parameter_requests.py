"""Reading the parameters that shape an estimate, by name: the whole list would fill a radio for a minute."""

import math
from collections import deque

from ...edge.drone.battery.evidence import stated
from ...edge.drone.navigation import handling
from ..telemetry.parameter_book import RALLY_POINTS, WIND_PARAMETERS, of_battery
from .decoder import VehicleDecoder
from .frames import Message, mav

ASKING_S = 0.1  # for each name
MOST_AT_ONCE = 5
ANSWER_S = 1.5
TRIES = 3  # a name that the firmware lacks gets no answer, and that cannot be told from a lost one
REFRESH_S = 60.0  # a change is announced, but only once


class ParameterRequests:
    """Asks for each name at the start, after a reboot, on arming and every minute, on the vehicle's clock."""

    def __init__(self, vehicle: VehicleDecoder) -> None:
        self.has_finished = False  # what is still unknown is not to be had
        self._vehicle = vehicle
        self._session: tuple[object, ...] = ()
        self._names: deque[str] = deque()
        self._tries = 0
        self._due_s = -math.inf
        self._needs_rally_count = True  # PX4 has only a list, whose transfer holds up any other: once is enough
        self._rally_counts: int | None = None  # as of our request for the list

    def due(self, now_s: float) -> list[Message]:
        vehicle, time_s = self._vehicle, self._vehicle.clock.peek(now_s)
        session = vehicle.clock.restarts, vehicle.is_armed, vehicle.parameters.autopilot, vehicle.battery_ids
        if session != self._session:
            self._session, self._tries, self._due_s = session, 0, time_s
            self._needs_rally_count = True
            self._names.clear()
        requests = self._close_rally_list()
        if time_s >= self._due_s and not self._names:
            self._begin_round(time_s)
        self._due_s = max(self._due_s, time_s - ASKING_S * (MOST_AT_ONCE - 1))
        while self._names and time_s >= self._due_s:
            requests.append(self._request(self._names.popleft()))
            self._due_s = self._due_s + ASKING_S if self._names else time_s + ANSWER_S
        return requests

    def _begin_round(self, time_s: float) -> None:
        known = self._vehicle.parameters.values
        self._names += (name for name in self._wanted() if self._tries == 0 or name not in known)
        self._tries += 1
        if self._tries > TRIES or not self._names:
            self.has_finished, self._tries, self._due_s = True, 0, time_s + REFRESH_S
            self._names.clear()

    def _wanted(self) -> list[str]:
        vehicle = self._vehicle
        if (autopilot := vehicle.parameters.autopilot) is None:
            return []
        names = [*handling.PARAMETER_NAMES[autopilot], *stated.PARAMETER_NAMES[autopilot]]
        names += WIND_PARAMETERS if vehicle.is_ardupilot else ()
        names += [RALLY_POINTS] if self._needs_rally_count else []
        return list(dict.fromkeys(of_battery(name, battery) for name in names for battery in vehicle.battery_ids))

    def _request(self, name: str) -> Message:
        target = self._vehicle.address or ()
        if name == RALLY_POINTS and not self._vehicle.is_ardupilot:
            self._rally_counts = self._vehicle.rally_counts
            return mav.MAVLink_mission_request_list_message(*target, mav.MAV_MISSION_TYPE_RALLY)
        return mav.MAVLink_param_request_read_message(*target, name.encode(), -1)

    def _close_rally_list(self) -> list[Message]:
        """The count is all that is needed, and PX4 waits for the rest of the transfer until it is told so."""
        if self._rally_counts in (None, self._vehicle.rally_counts):
            return []
        self._rally_counts, self._needs_rally_count, target = None, False, self._vehicle.address or ()
        return [mav.MAVLink_mission_ack_message(*target, mav.MAV_MISSION_ACCEPTED, mav.MAV_MISSION_TYPE_RALLY)]
