"""The numbers and times in what devices and scripts send."""

from contextlib import suppress
from datetime import datetime

import msgspec

from ..config.source_tables import MqttSource, ReadError

MAX_MESSAGE_BYTES = 64 << 10
_YEARS = range(2001, 2286)  # a device whose clock was never set says 1970 or 2000

Stamp = datetime | float  # a datetime without an offset is the site's local time


def parse_stamp(stamp: object) -> Stamp:
    """ISO 8601, or seconds or milliseconds since 1970."""
    if isinstance(stamp, int | float) and (1e9 < stamp < 1e10 or 1e12 < stamp < 1e13):
        return stamp / 1000 if stamp > 1e12 else float(stamp)
    if isinstance(stamp, str) and ":" in stamp:
        try:
            time = msgspec.convert(stamp, datetime)
        except msgspec.ValidationError:
            time = datetime.min
            with suppress(ValueError):
                time = datetime.fromisoformat(stamp.replace("Z", "+00:00"))  # also reads a time without seconds
        if time.year in _YEARS:
            return time
    raise ReadError(f"{_excerpt(stamp)} is not a likely time: send 2026-03-01T14:00:00+01:00, or seconds since 1970")


def parse_message(source: MqttSource, payload: bytes | bytearray) -> tuple[float, Stamp | None]:
    _require_small(payload)
    if source.value_key is None:
        text = payload.decode("utf-8-sig", "replace").strip()
        if text.startswith("{"):
            raise ReadError("the message is JSON: name its field with `value_key`")
        return parse_number(text.strip('"')), None
    stamp = parse_stamp(message_field(payload, source.time_key)) if source.time_key else None
    return parse_number(message_field(payload, source.value_key)), stamp


def message_field(payload: bytes | bytearray, key: str) -> object:
    _require_small(payload)
    try:
        return _field(msgspec.json.decode(payload), key)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise ReadError(f"the message is not JSON: {_excerpt(payload)}") from error


def _require_small(payload: bytes | bytearray) -> None:
    if len(payload) > MAX_MESSAGE_BYTES:
        raise ReadError(f"the message is over {MAX_MESSAGE_BYTES >> 10} kB")


def _field(document: object, key: str) -> object:
    """Follow a dotted path through objects and lists. A name may hold dots itself, as OBIS codes do."""
    if isinstance(document, list):
        document = {str(index): item for index, item in enumerate(document)}
    if isinstance(document, dict):
        if key in document:
            return document[key]
        for name, inner in document.items():
            if key.startswith(f"{name}."):
                return _field(inner, key.removeprefix(f"{name}."))
    raise ReadError(f"the message has no {key!r}")


def parse_number(value: object) -> float:
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            return float(value)
    raise ReadError(f"{_excerpt(value)} is not a number")


def _excerpt(value: object) -> str:
    return repr(value)[:60]
