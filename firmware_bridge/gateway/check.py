"""`gateway --check`: try everything that a configuration names once, and change nothing."""

import asyncio
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

import msgspec

from ...edge.backends import Backend
from ...edge.errors import EdgecastError
from ..web.endpoint import Endpoint
from .config.document import GatewayConfig
from .config.point_tables import Point
from .config.protocol_tables import BacnetConfig, MqttConfig, WeatherServiceConfig
from .config.source_tables import BacnetSource, HttpSource, ModbusRtuSource, ReadError
from .forecasts.choice import Models
from .history.backfill import backfills
from .history.schema import describe_database, is_locked, looking_at
from .inputs.polling import Poller, Round, rounds
from .inputs.weather_service import fetch_weather
from .outputs.mqtt_topics import DRAIN_S, subscribers
from .protocols.bacnet.stack import Stack
from .protocols.bacnet.udp import open_socket
from .protocols.mqtt_client import Broker
from .protocols.payloads import parse_message

WAIT_S = 10  # for a broker's messages, or a BBMD's answer

Results = dict[str, float | ReadError | str]  # for each point: its value, its failure, or why it was not read


@dataclass(frozen=True)
class Finding:
    verdict: Literal["ok", "waiting", "failed"]
    subject: str
    detail: str


def check_config(config: GatewayConfig, backend: Backend = "auto") -> list[Finding]:
    database = Path(config.database)
    is_running = is_locked(database)
    findings = [_attempt("database", partial(describe_database, database)), *_listeners(config, is_running)]
    for file in Models(config, backend).files:
        file.refresh()
        findings.append(Finding("failed" if file.problem else "ok", "model", file.problem or str(file.path)))
    findings += [_attempt("backfill", backfill.describe) for backfill in backfills(config)]
    if config.weather_forecast:
        findings.append(_attempt("weather", partial(_describe_weather, config.weather_forecast)))
    return findings + asyncio.run(_read_points(config, is_running))


def _attempt(subject: str, describe: Callable[[], str]) -> Finding:
    try:
        return Finding("ok", subject, describe())
    except (EdgecastError, OSError) as error:
        return Finding("failed", subject, str(error))


def _listeners(config: GatewayConfig, is_running: bool) -> Iterator[Finding]:
    """All are opened at once, so that two which want the same port are found out."""
    held = _held_ports(config) if is_running else {}
    with ExitStack() as opened:

        def listen(table: str, port: int) -> str:
            is_held = any(port == other and (table == "bacnet") == (name == "bacnet") for name, other in held.items())
            tried_port = 0 if is_held else port  # the address must still be this machine's
            if table == "bacnet" and config.bacnet:
                opened.enter_context(open_socket(config.bacnet, tried_port))
            else:
                opened.enter_context(_tcp_listener(table, getattr(config, table).endpoint, tried_port))
            return f"port {port} is {'held by the running gateway' if is_held else 'free'}"

        for table, port in config.ports.items():
            yield _attempt(table, partial(listen, table, port))


def _held_ports(config: GatewayConfig) -> dict[str, int]:
    """The running gateway has noted them, unless it is of the first release: then they are taken to be ours."""
    with suppress(EdgecastError, msgspec.DecodeError), looking_at(Path(config.database)) as database:
        for (noted,) in database.execute("SELECT json FROM records WHERE name = 'ports'"):
            return msgspec.json.decode(noted, type=dict[str, int])
    return config.ports


def _tcp_listener(table: str, endpoint: Endpoint, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in endpoint.host else socket.AF_INET
        return socket.create_server((endpoint.host, port), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (while")[0]
        raise EdgecastError(f"cannot listen on {endpoint}: {cause}; change `{table}.listen`") from error


def _describe_weather(config: WeatherServiceConfig) -> str:
    try:
        hours = fetch_weather(config, 0, now_s := time.time())
    except ReadError as error:
        raise EdgecastError(f"{config.host} {error}") from error
    return f"{config.host}: {sum(time_s > now_s for time_s in hours)} hours ahead"


async def _read_points(config: GatewayConfig, is_running: bool) -> list[Finding]:
    results: Results = {}
    findings = []

    async def poll(points: Round) -> None:
        results.update([result async for result in poller.read(points)])

    with ExitStack() as opened:
        bacnet = None
        if config.bacnet:
            with suppress(EdgecastError):  # and then the points say so
                bacnet = opened.enter_context(closing(Stack(config.bacnet)))
            findings += await _bbmd(config.bacnet, bacnet)
        for point in config.points:
            if isinstance(point.source, ModbusRtuSource) and is_running:
                results[point.name] = "not read, since the running gateway has the serial port"
            elif isinstance(point.source, BacnetSource) and not bacnet:
                results[point.name] = ReadError("not read, since `bacnet.address` cannot be used")
        poller = opened.enter_context(closing(Poller(bacnet)))
        await asyncio.gather(*map(poll, rounds([point for point in config.points if point.name not in results])))
    if config.mqtt:
        findings.append(await _listen(config.mqtt, config.points, results))
    return findings + [_finding(point, results.get(point.name)) for point in config.points]


async def _bbmd(config: BacnetConfig, stack: Stack | None) -> list[Finding]:
    if not (config.bbmd and stack):
        return []
    await stack.await_registration(WAIT_S)
    return [Finding("failed" if stack.problem else "ok", "bbmd", stack.problem or config.bbmd)]


async def _listen(config: MqttConfig, points: tuple[Point, ...], results: Results) -> Finding:
    """Add the first message of each topic to `results`, and say how the broker did."""
    unheard = subscribers(points)
    with closing(Broker(config, dict.fromkeys(unheard, 0), passive=True)) as broker:
        for _ in range(round(WAIT_S / DRAIN_S)):
            await asyncio.sleep(DRAIN_S)
            for message in broker.messages():
                for name, source in unheard.pop(message.topic, {}).items():
                    try:
                        results[name] = parse_message(source, message.payload)[0]
                    except ReadError as error:
                        results[name] = error
            if broker.problem or (broker.connected and not unheard):
                break
        if broker.connected:
            return Finding("ok", "broker", f"{config.host}:{config.broker_port}")
        return Finding("failed", "broker", broker.problem or f"{config.host}:{config.broker_port} did not answer")


def _finding(point: Point, result: float | ReadError | str | None) -> Finding:
    if result is None or isinstance(result, str):
        why = result or ("not read by this check" if isinstance(point.source, HttpSource) else "no message came")
        return Finding("waiting", point.name, f"{point.source}: {why}")
    try:
        if isinstance(result, ReadError):
            raise result
        return Finding("ok", point.name, f"{point.source}: {point.scaled(result):.10g} {point.unit}")
    except ReadError as error:
        return Finding("failed", point.name, f"{point.source}: {error}")
