"""Readings and weather forecasts that are posted as JSON. A body is taken whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import msgspec

from ....edge.building import WEATHER_VARIABLES
from ....edge.building.calendar import HOUR_S
from ..config.point_tables import require_possible_weather
from ..config.source_tables import HttpSource, ReadError
from ..engine import Gateway
from ..protocols.payloads import parse_number, parse_stamp

MAX_WEATHER_DAYS = 16


def push_readings(gateway: Gateway, body: bytes) -> dict[str, int]:
    readings = []
    previous_s = {name: intake.last.time_s for name, intake in gateway.intakes.items() if intake.last}
    for index, item in enumerate(_objects(body)):
        with _naming(index):
            _require_keys(item, ("name", "value"), ("time",))
            name = item["name"]
            point = gateway.intakes[name].point if isinstance(name, str) and name in gateway.intakes else None
            if not (point and isinstance(point.source, HttpSource)):
                raise ReadError(f'no point named {str(name)[:60]!r} has `protocol = "http"`')
            stamp = None if item.get("time") is None else parse_stamp(item["time"])
            if stamp is None and point.kind == "interval":
                raise ReadError("an interval reading needs `time`, the end of its interval")
            point.scaled(raw := parse_number(item["value"]))
            previous_s[name] = gateway.reading_time_s(stamp, previous_s.get(name))
            readings.append((previous_s[name], index, name, raw))
    accepted = sum(gateway.record(name, raw, time_s) for time_s, _, name, raw in sorted(readings))
    return {"accepted": accepted, "ignored": len(readings) - accepted}


def push_weather(gateway: Gateway, body: bytes) -> dict[str, int]:
    hours: list[tuple[float, dict[str, float]]] = []
    for index, item in enumerate(_objects(body)):
        with _naming(index):
            _require_keys(item, ("time",), WEATHER_VARIABLES)
            time_s = gateway.time_s(parse_stamp(item.pop("time")), hours[-1][0] if hours else None)
            if abs(time_s - gateway.clock()) > MAX_WEATHER_DAYS * 24 * HOUR_S:
                raise ReadError(f"its time is over {MAX_WEATHER_DAYS} days from now")
            values = {variable: parse_number(value) for variable, value in item.items() if value is not None}
            for variable, value in values.items():
                require_possible_weather(variable, value)
            hours.append((time_s, values))
    for hour in hours:
        gateway.expect_weather(*hour)
    return {"accepted": len(hours)}


def _objects(body: bytes) -> list[dict[str, Any]]:
    try:
        # Windows tools write a byte-order mark, some of them as UTF-16.
        text = body.decode("utf-16" if body[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        document = msgspec.json.decode(text, type=dict[str, Any] | list[dict[str, Any]])
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise ReadError(f"the body must be a JSON object or a list of them: {error}") from error
    return document if isinstance(document, list) else [document]


def _require_keys(item: dict[str, Any], required: tuple[str, ...], optional: tuple[str, ...]) -> None:
    for key in item:
        if key not in required + optional:
            raise ReadError(f"{key[:60]!r} is not one of {', '.join(required + optional)}")
    for key in required:
        if key not in item:
            raise ReadError(f"`{key}` is missing")


@contextmanager
def _naming(index: int) -> Iterator[None]:
    try:
        yield
    except ReadError as error:
        raise ReadError(f"item {index + 1}: {error}; nothing was stored") from error
