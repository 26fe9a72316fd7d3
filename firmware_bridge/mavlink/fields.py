"""What the fields of single messages mean, with each autopilot's departures from the specification."""

import struct

from ...edge.drone.parameters import Autopilot
from ...edge.drone.sample import FlightMode
from ..telemetry.modes import WINGED_TYPES, ardupilot_mode, px4_mode
from ..telemetry.sampling import BatteryReading
from .frames import Frame, Message, mav

UNKNOWN_MV = 65535
AUTOPILOTS: dict[int, Autopilot] = {mav.MAV_AUTOPILOT_ARDUPILOTMEGA: "ardupilot", mav.MAV_AUTOPILOT_PX4: "px4"}
_UNKNOWN_CA = -1
_PX4_UNKNOWN_CA = -100  # some releases scale their own mark for no sensor, -1 A, as if it were a reading
_AIRFRAMES = {*WINGED_TYPES, 2, 3, 4, *range(7, 16), 17, 29, 35, 43}  # the MAV_TYPEs that are vehicles
_FIRST_PERIPHERAL_ID = mav.MAV_COMP_ID_CAMERA
_INTEGER_CODES = {1: "<B", 2: "<b", 3: "<H", 4: "<h", 5: "<I", 6: "<i"}  # by MAV_PARAM_TYPE


def is_autopilot(heartbeat: Message, component: int) -> bool:
    """Gimbals, cameras and companions share the vehicle's system id, and some fill in `autopilot` too."""
    if component == mav.MAV_COMP_ID_AUTOPILOT1:
        is_vehicle = heartbeat.type in _AIRFRAMES or heartbeat.type == mav.MAV_TYPE_GENERIC
        return bool(is_vehicle and heartbeat.autopilot != mav.MAV_AUTOPILOT_INVALID)
    return heartbeat.autopilot in AUTOPILOTS and heartbeat.type in _AIRFRAMES and component < _FIRST_PERIPHERAL_ID


def has_wings(heartbeat: Message) -> bool:
    return heartbeat.type in WINGED_TYPES


def flight_mode(heartbeat: Message) -> FlightMode | None:
    if heartbeat.autopilot == mav.MAV_AUTOPILOT_ARDUPILOTMEGA:
        return ardupilot_mode(heartbeat.custom_mode, has_wings(heartbeat))
    return px4_mode(heartbeat.custom_mode) if heartbeat.autopilot == mav.MAV_AUTOPILOT_PX4 else None


def slots_mv(message: Message) -> list[int]:
    """The voltages of a BATTERY_STATUS or SYS_STATUS. They add up to the pack's, and may or may not be cells."""
    slots = [*message.voltages, *message.voltages_ext] if hasattr(message, "voltages") else [message.voltage_battery]
    return [millivolts for millivolts in slots if millivolts not in (0, UNKNOWN_MV)]


def battery_reading(message: Message, autopilot: Autopilot | None) -> BatteryReading | None:
    """None where there is no current sensor."""
    if message.current_battery in (_UNKNOWN_CA, _UNKNOWN_CA if autopilot == "ardupilot" else _PX4_UNKNOWN_CA):
        return None
    slots = slots_mv(message)
    return BatteryReading(
        sum(slots) / 1000,
        message.current_battery / 100,
        message.battery_remaining,
        tuple(millivolts / 1000 for millivolts in slots),
        getattr(message, "current_consumed", None),
    )


def parameter(frame: Frame, autopilot: Autopilot | None) -> tuple[str, float]:
    """A PARAM_VALUE. ArduPilot casts an integer to a float; the others put its bytes in the float's place."""
    raw, name, kind = struct.unpack_from("<4s4x16sB", frame.payload.ljust(25, b"\0"))
    code = "<f" if autopilot == "ardupilot" else _INTEGER_CODES.get(kind, "<f")
    return name.partition(b"\0")[0].decode("latin-1"), struct.unpack_from(code, raw)[0]
