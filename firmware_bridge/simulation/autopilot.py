"""The MAVLink side of a simulated autopilot: samples in, frames out, and answers to requests."""

import math
import struct
from collections.abc import Iterator, Sequence

from ...edge.drone.navigation.mission import Command, Home, MissionItem
from ...edge.drone.parameters import Autopilot
from ...edge.drone.sample import FlightMode, Sample
from ..mavlink.fields import UNKNOWN_MV
from ..mavlink.frames import FrameScanner, FrameWriter, Message, mav
from ..mavlink.signing import Signing

BOOT_S = 20.0  # before the first sample
_ARDUCOPTER_MODES: dict[FlightMode, int] = {"mission": 3, "return": 6, "land": 9, "other": 5}
_PX4_MODES: dict[FlightMode, int] = {
    "mission": 0x404 << 16,
    "return": 0x504 << 16,
    "land": 0x604 << 16,
    "other": 3 << 16,
}
# What each sends on a companion's port before it is asked, in Hz.
_PX4_RATES = {"HEARTBEAT": 1, "SYS_STATUS": 1, "BATTERY_STATUS": 0.5, "EXTENDED_SYS_STATE": 1, "GLOBAL_POSITION_INT": 5}
_ARDUPILOT_RATES = {"HEARTBEAT": 1}
_STREAMS = (
    "HEARTBEAT",
    "EXTENDED_SYS_STATE",
    "MISSION_CURRENT",
    "WIND",
    "WIND_COV",
    "SYS_STATUS",
    "BATTERY_STATUS",
    "GLOBAL_POSITION_INT",
    "ATTITUDE",
)


class SimulatedVehicle:
    """It answers requests for streams, parameters, home and its mission, and obeys no other command."""

    def __init__(
        self,
        autopilot: Autopilot,
        home: Home | None = None,
        items: Sequence[MissionItem] = (),
        *,
        system: int = 1,
        signing: Signing | None = None,
    ) -> None:
        self.home = home
        self.items = items
        self.item_index = 0  # the one being flown to
        self.parameters: dict[str, float] = {}
        self.rally_points = 0
        self.heard: dict[str, float] = {}  # the companion's named values, as its pilot sees them
        self.autopilot = autopilot
        self._is_px4 = autopilot == "px4"
        self._system, self._signing = system, signing
        self._writer, self._scanner = FrameWriter(system, mav.MAV_COMP_ID_AUTOPILOT1, signing), FrameScanner()
        self.reboot()

    def reboot(self) -> None:
        self.rates_hz: dict[str, float] = dict(_PX4_RATES if self._is_px4 else _ARDUPILOT_RATES)
        self._due_s: dict[str, float] = {}
        self._booted_s: float | None = None

    def send(self, sample: Sample) -> bytes:
        """The messages that are due at the sample's time."""
        if self._booted_s is None:
            self._booted_s = sample.time_s - BOOT_S
        frames: list[bytes] = []
        for name in _STREAMS:
            due_s = self._due_s.get(name, sample.time_s)
            if self.rates_hz.get(name) and sample.time_s >= due_s - 1e-6:
                self._due_s[name] = max(due_s + 1 / self.rates_hz[name], sample.time_s)
                frames += map(self._writer.pack, self._stream(name, sample, sample.time_s - self._booted_s))
        return b"".join(frames)

    def receive(self, data: bytes) -> bytes:
        """The replies."""
        replies: list[bytes] = []
        for frame in self._scanner.feed(data):
            if self._signing is None or (frame.is_signed and self._signing.accepts(frame.data)):
                message = frame.decode()
                if message.get_type() == "NAMED_VALUE_FLOAT":
                    self.heard[message.name] = message.value
                elif getattr(message, "target_system", None) in (0, self._system):
                    replies += map(self._writer.pack, self._answer(message, (frame.system, frame.component)))
        return b"".join(replies)

    def announce(self, name: str) -> bytes:
        """A parameter, as it is sent when it has been changed."""
        return self._writer.pack(self._parameter(name))

    def introduce(self) -> bytes:
        """Home and every parameter, as a ground station fetches them on connecting."""
        return b"".join(map(self._writer.pack, [*self._home(), *map(self._parameter, self.parameters)]))

    def _parameter(self, name: str) -> Message:
        value, index = self.parameters[name], list(self.parameters).index(name)
        kind = mav.MAV_PARAM_TYPE_INT32 if isinstance(value, int) else mav.MAV_PARAM_TYPE_REAL32
        if self._is_px4 and isinstance(value, int):
            (value,) = struct.unpack("<f", struct.pack("<i", value))
        return mav.MAVLink_param_value_message(name.encode(), value, kind, len(self.parameters), index)

    def _home(self) -> Iterator[Message]:
        if self.home:
            place = *_degrees_e7(self.home.latitude, self.home.longitude), self._home_mm
            yield mav.MAVLink_home_position_message(*place, 0, 0, 0, [1, 0, 0, 0], 0, 0, 0)

    def _stream(self, name: str, sample: Sample, uptime_s: float) -> Iterator[Message]:
        millivolts, centiamps = round(sample.voltage_v * 1000), _within(sample.current_a * 100, 16)
        percent = -1 if sample.battery_pct is None else _within(sample.battery_pct, 8)
        east, north = sample.wind_east_m_s, sample.wind_north_m_s
        if name == "HEARTBEAT":
            yield self._heartbeat(sample)
        elif name == "EXTENDED_SYS_STATE":
            yield mav.MAVLink_extended_sys_state_message(0, {None: 0, False: 1, True: 2}[sample.airborne])
        elif name == "MISSION_CURRENT":
            yield mav.MAVLink_mission_current_message(self.item_index + (not self._is_px4), len(self.items))
        elif name == "SYS_STATUS":
            yield mav.MAVLink_sys_status_message(0, 0, 0, 0, min(millivolts, UNKNOWN_MV), centiamps, percent, *[0] * 6)
        elif name == "BATTERY_STATUS":
            full, rest = divmod(millivolts, UNKNOWN_MV - 1)
            cells = [round(volts * 1000) for volts in sample.cell_voltages_v or ()]
            slots = [*(cells if 0 < len(cells) <= 10 else [UNKNOWN_MV - 1] * full + [rest]), *[UNKNOWN_MV] * 9][:10]
            used_mah = -1 if sample.used_mah is None else _within(sample.used_mah, 32)
            yield mav.MAVLink_battery_status_message(0, 0, 0, 32767, slots, centiamps, used_mah, -1, percent)
        elif name == "ATTITUDE":
            if sample.roll_deg is not None and sample.pitch_deg is not None and sample.yaw_deg is not None:
                angles = map(math.radians, (sample.roll_deg, sample.pitch_deg, math.remainder(sample.yaw_deg, 360)))
                yield mav.MAVLink_attitude_message(round(uptime_s * 1000) % 2**32, *angles, 0.0, 0.0, 0.0)
        elif name == "GLOBAL_POSITION_INT":
            yield self._position(sample, uptime_s)
        elif east is not None and north is not None and name == "WIND_COV":
            yield mav.MAVLink_wind_cov_message(round(uptime_s * 1e6), north, east, *[0.0] * 6)
        elif east is not None and north is not None:
            yield mav.MAVLink_wind_message(math.degrees(math.atan2(-east, -north)), math.hypot(east, north), 0.0)

    def _heartbeat(self, sample: Sample) -> Message:
        mode = sample.flight_mode or "other"
        mode = "other" if mode == "mission" and not self.items else mode
        armed = 0 if sample.airborne is False else mav.MAV_MODE_FLAG_SAFETY_ARMED
        states = {True: mav.MAV_STATE_ACTIVE, False: mav.MAV_STATE_STANDBY, None: mav.MAV_STATE_UNINIT}
        return mav.MAVLink_heartbeat_message(
            mav.MAV_TYPE_QUADROTOR,
            mav.MAV_AUTOPILOT_PX4 if self._is_px4 else mav.MAV_AUTOPILOT_ARDUPILOTMEGA,
            mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | armed,
            (_PX4_MODES if self._is_px4 else _ARDUCOPTER_MODES)[mode],
            states[sample.airborne],
            3,
        )

    def _position(self, sample: Sample, uptime_s: float) -> Message:
        height_mm = (sample.altitude_m or 0.0) * 1000
        velocity = sample.velocity_north_m_s or 0, sample.velocity_east_m_s or 0, -(sample.velocity_up_m_s or 0)
        return mav.MAVLink_global_position_int_message(
            round(uptime_s * 1000) % 2**32,
            *_degrees_e7(sample.latitude, sample.longitude),
            _within(height_mm + self._home_mm, 32),
            _within(height_mm, 32),
            *(_within(speed * 100, 16) for speed in velocity),
            65535,
        )

    @property
    def _home_mm(self) -> int:
        return _within((self.home.altitude_amsl_m or 0.0) * 1000, 32) if self.home else 0

    def _answer(self, request: Message, asker: tuple[int, int]) -> Iterator[Message]:
        kind, list_type = request.get_type(), getattr(request, "mission_type", 0)
        items = [] if list_type else self._stored_items()
        if kind == "COMMAND_LONG":
            yield from self._obey(request)
        elif kind == "PARAM_REQUEST_READ" and request.param_id in self.parameters:
            yield self._parameter(request.param_id)
        elif kind == "PARAM_REQUEST_LIST":
            yield from map(self._parameter, self.parameters)
        elif kind == "MISSION_REQUEST_LIST":
            count = self.rally_points if list_type == mav.MAV_MISSION_TYPE_RALLY else len(items)
            yield mav.MAVLink_mission_count_message(*asker, count, list_type)
        elif kind in ("MISSION_REQUEST_INT", "MISSION_REQUEST") and request.seq < len(items):
            item = items[request.seq]
            params = list(item.params)
            if item.command == Command.JUMP:  # its target is numbered as the file had it
                params[0] = next((n for n, other in enumerate(items) if other.seq == params[0]), -1)
            place = *_degrees_e7(item.latitude, item.longitude), item.altitude_m
            yield mav.MAVLink_mission_item_int_message(
                *asker, request.seq, item.frame, item.command, 0, 1, *params, *place
            )

    def _stored_items(self) -> list[MissionItem]:
        if self._is_px4:
            return list(self.items)
        latitude, longitude = (self.home.latitude, self.home.longitude) if self.home else (0.0, 0.0)
        home = MissionItem(seq=-1, command=Command.WAYPOINT, frame=0, latitude=latitude, longitude=longitude)
        return [home, *self.items]

    def _obey(self, command: Message) -> Iterator[Message]:
        wanted = mav.mavlink_map.get(command.param1)
        name = wanted.msgname if wanted else ""
        result = mav.MAV_RESULT_ACCEPTED
        is_foreign = name == ("WIND" if self._is_px4 else "WIND_COV")
        if command.command == mav.MAV_CMD_SET_MESSAGE_INTERVAL and name in _STREAMS and not is_foreign:
            self.rates_hz[name] = 1e6 / command.param2 if command.param2 > 0 else float(command.param2 == 0)
            self._due_s.pop(name, None)
        elif command.command == mav.MAV_CMD_REQUEST_MESSAGE and name == "HOME_POSITION" and self.home:
            yield from self._home()
        else:
            result = mav.MAV_RESULT_UNSUPPORTED
        yield mav.MAVLink_command_ack_message(command.command, result)


def _within(value: float, bits: int) -> int:
    limit = int(2 ** (bits - 1) - 1)
    return round(min(max(value, -limit), limit)) if math.isfinite(value) else 0


def _degrees_e7(latitude: float | None, longitude: float | None) -> tuple[int, int]:
    return _within((latitude or 0.0) * 1e7, 32), _within((longitude or 0.0) * 1e7, 32)
