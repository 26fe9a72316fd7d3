"""`gateway --check`: try everything that a configuration names once, and change nothing."""

import asyncio
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Literal

from ...edge.backends import Backend
from ...edge.errors import EdgecastError
from .config.document import GatewayConfig
from .config.point_tables import Point
from .config.protocol_tables import MqttConfig
from .config.source_tables import HttpSource, ReadError
from .forecasts.choice import Models
from .history.backfill import backfills
from .inputs.polling import Poller, Round, rounds
from .outputs.mqtt_topics import DRAIN_S, subscribers
from .protocols.bacnet import BacnetDevice
from .protocols.mqtt_client import Broker
from .protocols.payloads import parse_message

MQTT_WAIT_S = 10


@dataclass(frozen=True)
class Finding:
    verdict: Literal["ok", "waiting", "failed"]
    subject: str
    detail: str


def check_config(config: GatewayConfig, backend: Backend = "auto") -> list[Finding]:
    findings = []
    for file in Models(config, backend).files:
        file.refresh()
        findings.append(Finding("failed" if file.problem else "ok", "model", file.problem or str(file.path)))
    for backfill in backfills(config):
        try:
            findings.append(Finding("ok", "backfill", backfill.describe()))
        except EdgecastError as error:
            findings.append(Finding("failed", "backfill", str(error)))
    return findings + asyncio.run(_read_points(config))


async def _read_points(config: GatewayConfig) -> list[Finding]:
    results: dict[str, float | ReadError] = {}

    async def poll(sources: Round) -> None:
        results.update([result async for result in poller.read(sources)])

    with ExitStack() as stack:
        # From a spare port, since the gateway itself may be running.
        bacnet = stack.enter_context(closing(BacnetDevice(config.bacnet, {}, port=0))) if config.bacnet else None
        poller = stack.enter_context(closing(Poller(bacnet)))
        await asyncio.gather(*map(poll, rounds(config.points)))
    findings = [await _listen(config.mqtt, config.points, results)] if config.mqtt else []
    return findings + [_finding(point, results.get(point.name)) for point in config.points]


async def _listen(config: MqttConfig, points: tuple[Point, ...], results: dict[str, float | ReadError]) -> Finding:
    """Add the first message of each topic to `results`, and say how the broker did."""
    unheard = subscribers(points)
    with closing(Broker(config, dict.fromkeys(unheard, 0), passive=True)) as broker:
        for _ in range(round(MQTT_WAIT_S / DRAIN_S)):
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


def _finding(point: Point, result: float | ReadError | None) -> Finding:
    if result is None:
        why = "not read by this check" if isinstance(point.source, HttpSource) else "no message came"
        return Finding("waiting", point.name, f"{point.source}: {why}")
    try:
        if isinstance(result, ReadError):
            raise result
        return Finding("ok", point.name, f"{point.source}: {point.scaled(result):.10g} {point.unit}")
    except ReadError as error:
        return Finding("failed", point.name, f"{point.source}: {error}")
