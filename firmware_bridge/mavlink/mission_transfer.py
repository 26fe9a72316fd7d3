"""The vehicle's mission, pieced together from whatever download or upload passes on the link."""

import struct

from ...edge.drone.navigation.mission import Mission, MissionItem
from ..telemetry.events import Event, MissionProgress
from .fields import flight_mode
from .frames import Message, mav

_EDIT_TEXTS = ("Flight plan received", "Auto mission changed")  # ArduPilot says these on every link
_ATTITUDE_TIME = 42703  # in place of a latitude it has a rate of climb, in whole m/s
_SETTLING_BEATS = 3  # for the echoes of an overheard upload to die down
_CURRENT = struct.Struct("<HH2xI")  # MISSION_CURRENT; pymavlink's definition stops short of mission_id


class MissionWatcher:
    """A stored mission counts only while it is being flown: a pilot on the sticks is not following it."""

    def __init__(self) -> None:
        self.is_flying_it = False
        self.is_current = False  # False asks for a download
        self.announces_changes = False
        self.count: int | None = None  # of the download in progress
        self.items: tuple[MissionItem, ...] = ()
        self._received: dict[int, MissionItem] = {}
        self._stored: dict[int, MissionItem] = {}  # as `items`, with ArduPilot's home
        self._upload: dict[int, MissionItem] = {}
        self._upload_count: int | None = None
        self._settling = 0
        self._first_seq = 0
        self._version: tuple[int, int] | None = None
        self._seq: int | None = None
        self._told: tuple[tuple[MissionItem, ...], int | None] = (), None

    @property
    def missing_seq(self) -> int | None:
        """The next item that the download in progress needs."""
        return None if self.count is None else len(self._received)

    def push(self, message: Message, payload: bytes) -> list[Event]:
        kind = message.get_type()
        if getattr(message, "mission_type", 0) != mav.MAV_MISSION_TYPE_MISSION:  # a fence, or rally points
            return []
        if kind == "HEARTBEAT":
            self._note_mode(message)
        elif kind == "MISSION_CURRENT":
            self._note_progress(*_CURRENT.unpack_from(payload.ljust(_CURRENT.size, b"\0")))
        elif kind == "MISSION_ACK" and message.type == mav.MAV_MISSION_ACCEPTED:
            self._finish_upload()
        elif kind == "STATUSTEXT" and message.text.startswith(_EDIT_TEXTS):
            self._forget()
        elif kind == "MISSION_COUNT":
            self.count, self._received = message.count, {}
        elif kind in ("MISSION_ITEM", "MISSION_ITEM_INT") and message.seq == self.missing_seq:
            self._received[message.seq] = _item(message)
        if self.count == len(self._received):
            self._store(self._received)
            self.count, self.is_current = None, True
        return self._news()

    def overhear_upload(self, message: Message) -> None:
        """What a ground station sends to the vehicle. It counts once the vehicle accepts it."""
        kind = message.get_type()
        if message.mission_type != mav.MAV_MISSION_TYPE_MISSION:
            return
        if kind == "MISSION_COUNT":
            self._upload, self._upload_count = {}, message.count
        elif kind == "MISSION_WRITE_PARTIAL_LIST":
            replaced = range(message.start_index, message.end_index + 1)
            self._upload = {seq: item for seq, item in self._stored.items() if seq not in replaced}
            self._upload_count = max(len(self._stored), replaced.stop)
        elif message.seq < (self._upload_count or 0):
            self._upload[message.seq] = _item(message)

    def _finish_upload(self) -> None:
        is_whole, self._upload_count, self._settling = len(self._upload) == self._upload_count, None, 0
        self._forget()
        if is_whole:
            self._store(self._upload)
            self._settling = _SETTLING_BEATS

    def _store(self, items: dict[int, MissionItem]) -> None:
        self._stored = dict(sorted(items.items()))
        self.items = tuple(self._stored.values())[self._first_seq :]

    def _note_mode(self, heartbeat: Message) -> None:
        is_ardupilot = heartbeat.autopilot == mav.MAV_AUTOPILOT_ARDUPILOTMEGA
        self._first_seq = 1 if is_ardupilot else 0  # its item 0 is home
        is_flying_it = flight_mode(heartbeat) == "mission"
        self._settling = max(self._settling - 1, 0)
        if is_flying_it and not self.is_flying_it:
            self.is_current = False
        self.is_flying_it = is_flying_it

    def _note_progress(self, seq: int, total: int, mission_id: int) -> None:
        version = total, mission_id
        if self._version not in (None, version):
            self._forget()
        self._version, self._seq, self.announces_changes = version, seq, bool(mission_id)

    def _forget(self) -> None:
        self.count, self.is_current = None, False
        if not self._settling:
            self._store({})

    def _news(self) -> list[Event]:
        items = self.items if self.is_flying_it else ()
        # Items hold NaN, which equals nothing, so they are compared as text.
        changed = items is not self._told[0] and repr(items) != repr(self._told[0])
        events: list[Event] = [Mission(items)] if changed else []
        if items and self._seq is not None and (changed or self._seq != self._told[1]):
            events.append(MissionProgress(self._seq))
        self._told = items, self._seq
        return events


def _item(message: Message) -> MissionItem:
    is_scaled = message.get_type() == "MISSION_ITEM_INT" and message.command != _ATTITUDE_TIME
    degrees = 1e-7 if is_scaled else 1.0
    is_unset = message.x == 2**31 - 1
    return MissionItem(
        seq=message.seq,
        command=message.command,
        frame=message.frame,
        params=(message.param1, message.param2, message.param3, message.param4),
        latitude=0.0 if is_unset else message.x * degrees,
        longitude=0.0 if is_unset else message.y * degrees,
        altitude_m=message.z,
    )
