"""Bytes to frames and back. pymavlink packs the messages.

Its own parser is not used to find them: after one stray start byte it swallows the good frames that follow.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from pymavlink.dialects.v20 import ardupilotmega

from .signing import SIGNATURE_BYTES, Signing

mav: Any = ardupilotmega  # a superset of the common messages that PX4 speaks
Message = Any

_V2 = 0xFD
_START = re.compile(b"[\xfd\xfe]")
_TLOG_STAMP_BYTES = 8
_CODEC = mav.MAVLink(None)


class Frame(NamedTuple):
    """A frame whose checksum holds."""

    system: int
    component: int
    message_id: int
    data: bytes
    preceded_by: bytes  # in a tlog, the time

    @property
    def is_signed(self) -> bool:
        return self.data[0] == _V2 and bool(self.data[2])

    @property
    def payload(self) -> bytes:
        start = 10 if self.data[0] == _V2 else 6
        return self.data[start : start + self.data[1]]

    def decode(self) -> Message:
        return _CODEC.decode(bytearray(self.data))


class FrameScanner:
    """Finds MAVLink 1 and 2 frames among any other bytes. Messages that the dialect lacks are passed over."""

    def __init__(self) -> None:
        self._data = b""
        self._at = 0

    @property
    def is_mid_frame(self) -> bool:
        return self._at < len(self._data)

    def finish(self) -> Iterator[Frame]:
        """At the end of a file, the frames behind a stray start byte whose own frame will never be whole."""
        unfinished_at = self._at
        while self.is_mid_frame:
            self._at += 1
            found = list(self._scan())
            unfinished_at = self._at if found else unfinished_at
            yield from found
        self._at = unfinished_at

    def feed(self, chunk: bytes) -> Iterator[Frame]:
        kept = max(self._at - _TLOG_STAMP_BYTES, 0)
        self._data = self._data[kept:] + chunk
        self._at -= kept
        return self._scan()

    def _scan(self) -> Iterator[Frame]:
        data = self._data
        while found := _START.search(data, self._at):
            at = self._at = found.start()
            header_end = at + (10 if data[at] == _V2 else 6)
            if header_end > len(data):
                return
            if data[at] == _V2:
                flags, sender = data[at + 2], at + 5
            else:
                flags, sender = 0, at + 3
            message_id = int.from_bytes(data[sender + 2 : header_end], "little")
            kind = mav.mavlink_map.get(message_id) if flags <= mav.MAVLINK_IFLAG_SIGNED else None
            checksum_at = header_end + data[at + 1]
            end = checksum_at + 2 + (SIGNATURE_BYTES if flags else 0)
            if kind and end > len(data):
                return
            if kind and _checksum(data[at + 1 : checksum_at], kind) == data[checksum_at : checksum_at + 2]:
                self._at = end
                before = data[max(at - _TLOG_STAMP_BYTES, 0) : at]
                yield Frame(data[sender], data[sender + 1], message_id, data[at:end], before)
            else:
                self._at += 1
        self._at = len(data)


def _checksum(covered: bytes, kind: Any) -> bytes:
    return int(mav.x25crc(covered + bytes([kind.crc_extra])).crc).to_bytes(2, "little")


class FrameWriter:
    """Packs messages as MAVLink 2 from one component."""

    def __init__(self, system: int, component: int, signing: Signing | None = None) -> None:
        self._codec = mav.MAVLink(None, system, component)
        self._signing = signing
        if signing:
            self._codec.signing.secret_key, self._codec.signing.sign_outgoing = signing.key, True

    def largest_size(self, message: Message) -> int:
        return int(12 + message.unpacker.size + (SIGNATURE_BYTES if self._signing else 0))

    def pack(self, message: Message) -> bytes:
        if self._signing:
            self._codec.signing.timestamp = self._signing.next_timestamp()
        data = bytes(message.pack(self._codec))
        self._codec.seq = (self._codec.seq + 1) % 256
        return data
