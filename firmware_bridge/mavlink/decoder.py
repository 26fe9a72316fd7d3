"""One vehicle's MAVLink, as samples, parameters, home and mission. Tlogs and the daemon both go through this."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

from ...edge.drone.navigation.mission import Home
from ..telemetry.events import Event
from ..telemetry.modes import WINGED
from ..telemetry.parameter_book import RALLY_POINTS, ParameterBook
from ..telemetry.sampling import LIFETIME_S, SLOW_LIFETIME_S, Batteries, BatteryReading, Telemetry, home_at, is_fix
from . import fields
from .clock import VehicleClock
from .frames import Frame, Message, mav
from .heights import Heights
from .mission_transfer import MissionWatcher

_STAMPLESS_S = 1.5


def _ids(*names: str) -> frozenset[int]:
    return frozenset(getattr(mav, f"MAVLINK_MSG_ID_{name}") for name in names)


STAMPED = _ids("GLOBAL_POSITION_INT", "LOCAL_POSITION_NED", "ATTITUDE", "SYSTEM_TIME")
_UPLOAD = _ids("MISSION_COUNT", "MISSION_WRITE_PARTIAL_LIST", "MISSION_ITEM", "MISSION_ITEM_INT")
_MISSION = _UPLOAD | _ids("HEARTBEAT", "MISSION_CURRENT", "MISSION_ACK", "STATUSTEXT")
_SENSORS = _ids("BATTERY_STATUS", "SYS_STATUS", "EXTENDED_SYS_STATE", "HOME_POSITION", "WIND", "WIND_COV")
_WANTED = STAMPED | _MISSION | _SENSORS | _ids("PARAM_VALUE")
_NOT_FOR_FLIGHT = (mav.MAV_BATTERY_FUNCTION_AVIONICS, 4)  # 4 is the payload's; its name varies with the release
_AIRBORNE_IN_STATE = {mav.MAV_STATE_STANDBY: False, mav.MAV_STATE_ACTIVE: True}


class VehicleDecoder:
    """Follows the first autopilot that is heard, or the one with `system_id`, and ignores everyone else."""

    def __init__(
        self, warn: Callable[[str], None], system_id: int | None = None, battery_ids: Sequence[int] = ()
    ) -> None:
        self.clock = VehicleClock()
        self.mission = MissionWatcher()
        self.parameters = ParameterBook()
        self.address: tuple[int, int] | None = None  # system and component
        self.is_armed = False
        self.home: Home | None = None
        self.counts: Counter[int] = Counter()  # of each message id; of BATTERY_STATUS, only the chosen battery's
        self.rally_counts = 0  # how often the vehicle has said how many rally points it has
        self._warn = warn
        self._system_id = system_id
        self._batteries = Batteries(warn, battery_ids)
        self._uses_sys_status = not battery_ids
        self._telemetry = Telemetry()
        self._waiting: BatteryReading | None = None
        self._battery_status_s = self._landed_state_s = self._sample_s = -math.inf
        self._heights = Heights()

    @property
    def is_ardupilot(self) -> bool:
        return self.parameters.autopilot == "ardupilot"

    @property
    def battery_ids(self) -> list[int]:
        return self._batteries.ids

    def push(self, frame: Frame, arrival_s: float) -> list[Event]:
        if frame.message_id not in _WANTED:
            return []
        if (frame.system, frame.component) != self.address and not self._adopts(frame):
            self._overhear(frame)
            return []
        if frame.message_id == mav.MAVLINK_MSG_ID_PARAM_VALUE:
            self.parameters.note(*fields.parameter(frame, self.parameters.autopilot))
            return []
        if frame.message_id != mav.MAVLINK_MSG_ID_BATTERY_STATUS:
            self.counts[frame.message_id] += 1
        message = frame.decode()
        if frame.message_id in STAMPED:
            return self._stamped(message, arrival_s)
        if frame.message_id == mav.MAVLINK_MSG_ID_HEARTBEAT:
            self._heartbeat(message, self.clock.peek(arrival_s))
        if frame.message_id == mav.MAVLINK_MSG_ID_MISSION_COUNT:
            self._note_rally_points(message)
        if frame.message_id in _MISSION:
            return self.mission.push(message, frame.payload)
        return self._sensor(message, arrival_s)

    def _adopts(self, frame: Frame) -> bool:
        if frame.message_id != mav.MAVLINK_MSG_ID_HEARTBEAT:
            return False
        message = frame.decode()
        if not fields.is_autopilot(message, frame.component):
            return False
        if self.address is None and self._system_id in (None, frame.system):
            self.address = frame.system, frame.component
            if fields.has_wings(message):
                self._warn(WINGED)
            return True
        if self.address and self._system_id is None and frame.system != self.address[0]:
            self._warn(f"several vehicles are on the link: following system {self.address[0]}")
        return False

    def _overhear(self, frame: Frame) -> None:
        if frame.message_id in _UPLOAD and self.address:
            message = frame.decode()
            if message.target_system == self.address[0]:
                self.mission.overhear_upload(message)

    def _note_rally_points(self, count: Message) -> None:
        if count.mission_type == mav.MAV_MISSION_TYPE_RALLY:
            self.rally_counts += 1
            self.parameters.note(RALLY_POINTS, count.count)

    def _heartbeat(self, message: Message, time_s: float) -> None:
        self.parameters.autopilot = fields.AUTOPILOTS.get(message.autopilot)
        self._telemetry.mode = fields.flight_mode(message)
        self.is_armed = bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
        if time_s - self._landed_state_s > LIFETIME_S:
            # ArduCopter's state is its land detector, except in a failsafe. PX4's is active whenever it is armed.
            airborne = _AIRBORNE_IN_STATE.get(message.system_status) if self.is_ardupilot else None
            self._note_airborne(time_s, airborne if self.is_armed else False)

    def _note_airborne(self, time_s: float, airborne: bool | None) -> None:
        self._heights.is_on_ground = airborne is False
        self._telemetry.update(time_s, airborne=airborne)

    def _stamped(self, message: Message, arrival_s: float) -> list[Event]:
        restarts = self.clock.restarts
        step_s = self.clock.stamp(message.time_boot_ms / 1000, arrival_s)
        time_s, kind = self.clock.time_s, message.get_type()
        if kind == "GLOBAL_POSITION_INT":
            self._locate(time_s, message)
        elif kind == "LOCAL_POSITION_NED":
            self._telemetry.move(time_s, message.vx, message.vy, message.vz, fallback=True)
        events: list[Event] = []
        if step_s is not None:
            reading, self._waiting = self._waiting, None
            if reading and step_s <= LIFETIME_S and restarts == self.clock.restarts:
                events = self._sample(time_s, reading)
        if kind == "ATTITUDE":  # after the sample, so that the lean is not newer than the velocity that it explains
            self._telemetry.lean(time_s, *map(math.degrees, (message.roll, message.pitch, message.yaw)))
        return events

    def _locate(self, time_s: float, position: Message) -> None:
        place, autopilot = (position.lat / 1e7, position.lon / 1e7), self.parameters.autopilot
        self._telemetry.locate(time_s, *place)
        self._telemetry.update(time_s, altitude_m=self._heights.above_takeoff_m(position, autopilot, bool(self.home)))
        if is_fix(*place):  # without one, the velocity is only drift
            down_m_s = self._heights.descent_m_s(time_s, position, autopilot)
            self._telemetry.move(time_s, position.vx / 100, position.vy / 100, down_m_s)

    def _sensor(self, message: Message, arrival_s: float) -> list[Event]:
        time_s, kind = self.clock.peek(arrival_s), message.get_type()
        if kind == "BATTERY_STATUS" and message.battery_function not in _NOT_FOR_FLIGHT:
            reading = self._reading(message)
            if chosen := reading and self._batteries.report(time_s, message.id, reading):
                self.counts[mav.MAVLINK_MSG_ID_BATTERY_STATUS] += 1
                self._battery_status_s = time_s
                return self._await_stamp(chosen, arrival_s)
        elif kind == "SYS_STATUS" and self._uses_sys_status and time_s - self._battery_status_s > SLOW_LIFETIME_S:
            reading = self._reading(message)
            if reading and reading.is_usable:
                return self._await_stamp(reading, arrival_s)
        elif kind == "EXTENDED_SYS_STATE" and message.landed_state != mav.MAV_LANDED_STATE_UNDEFINED:
            self._landed_state_s = time_s
            self._note_airborne(time_s, message.landed_state != mav.MAV_LANDED_STATE_ON_GROUND)
        elif kind == "WIND_COV":
            self._telemetry.blow(time_s, message.wind_x, message.wind_y, message.var_horiz)
        elif kind == "WIND" and not self.parameters.rules_out_wind and math.isfinite(message.direction):
            source = math.radians(message.direction)
            self._telemetry.blow(time_s, -message.speed * math.cos(source), -message.speed * math.sin(source))
        elif kind == "HOME_POSITION":
            for home in home_at(message.latitude / 1e7, message.longitude / 1e7, message.altitude / 1000):
                if home != self.home:
                    self.home = home
                    return [home]
        return []

    def _reading(self, message: Message) -> BatteryReading | None:
        reading = fields.battery_reading(message, self.parameters.autopilot)
        if not reading and fields.slots_mv(message) and getattr(message, "id", 0) == 0 and self._sample_s == -math.inf:
            self._warn("the autopilot reports a voltage but no current: set up the power module's current sensor")
        return reading

    def _await_stamp(self, reading: BatteryReading, arrival_s: float) -> list[Event]:
        """Battery messages carry no time, so each takes that of the next message that does, if one comes."""
        overtaken, self._waiting = self._waiting, reading
        if overtaken and self.clock.silence_s(arrival_s) > _STAMPLESS_S:
            return self._sample(self.clock.free_running(arrival_s), reading)
        return []

    def _sample(self, time_s: float, reading: BatteryReading) -> list[Event]:
        if time_s <= self._sample_s:
            return []
        self._sample_s = time_s
        return [*self.parameters.news(time_s, self.battery_ids), self._telemetry.sample(time_s, reading)]
