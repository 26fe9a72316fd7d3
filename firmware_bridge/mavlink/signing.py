"""MAVLink 2 signing."""

import hashlib
import hmac
import re
from pathlib import Path

from ...edge.errors import EdgecastError

SIGNATURE_BYTES = 13  # link id, timestamp, hash
TICKS_PER_S = 100_000
_NEW_STREAM_LAG_TICKS = 60 * TICKS_PER_S
_LARGEST_KEY_FILE = 1024


class Signing:
    """Time is learned from the frames that pass, so a companion with no clock, or a wrong one, can still sign."""

    def __init__(self, key: bytes, timestamp: int = 0) -> None:
        self.key = key
        self._timestamp = timestamp
        self._streams: dict[tuple[int, int, int], int] = {}

    def accepts(self, frame: bytes) -> bool:
        """Whether a signed frame has our key and is no repeat. A frame that fails changes nothing."""
        if not hmac.compare_digest(hashlib.sha256(self.key + frame[:-6]).digest()[:6], frame[-6:]):
            return False
        stream, timestamp = (frame[5], frame[6], frame[-SIGNATURE_BYTES]), int.from_bytes(frame[-12:-6], "little")
        if timestamp <= self._streams.get(stream, self._timestamp - _NEW_STREAM_LAG_TICKS):
            return False
        self._streams[stream] = timestamp
        self.advance_to(timestamp)
        return True

    def advance_to(self, timestamp: int) -> None:
        self._timestamp = max(self._timestamp, timestamp)

    def next_timestamp(self) -> int:
        self._timestamp += 1
        return self._timestamp


def read_key(path: Path) -> bytes:
    """A file of 64 hexadecimal digits, or of a passphrase, which is hashed as ground stations hash it."""
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_KEY_FILE + 1)
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig").strip()
    except OSError as error:
        raise EdgecastError(f"cannot read the signing key {path}: {error.strerror}") from error
    except UnicodeDecodeError:
        text = ""
    if not text or "\n" in text or len(content) > _LARGEST_KEY_FILE:
        raise EdgecastError(f"{path} is no signing key: write one line, a passphrase or 64 hexadecimal digits")
    return bytes.fromhex(text) if re.fullmatch("[0-9a-fA-F]{64}", text) else hashlib.sha256(text.encode()).digest()
