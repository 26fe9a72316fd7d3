"""MQTT: readings from topics, and the forecast as retained messages."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING

import msgspec

from ..config.point_tables import Point
from ..config.protocol_tables import MqttConfig
from ..config.source_tables import MqttSource, ReadError
from ..engine import Gateway
from ..forecasts.outlook import Outlook
from ..protocols.mqtt_client import Broker
from ..protocols.payloads import parse_message
from .home_assistant import discovery_message

if TYPE_CHECKING:
    from paho.mqtt.client import MQTTMessage

DRAIN_S = 0.1


def subscribers(points: Iterable[Point]) -> dict[str, dict[str, MqttSource]]:
    """For each topic, the sources that read it, by the name of their point."""
    topics: dict[str, dict[str, MqttSource]] = defaultdict(dict)
    for point in points:
        if isinstance(point.source, MqttSource):
            topics[point.source.topic][point.name] = point.source
    return dict(topics)


class MqttLink:
    def __init__(self, config: MqttConfig, gateway: Gateway) -> None:
        self._config = config
        self._gateway = gateway
        self._subscribers = subscribers(gateway.config.points)
        self._announced_connection = 0
        self._unacknowledged: list[MQTTMessage] = []
        # At QoS 1 the broker keeps what arrives while we are away, which only helps if it says when it was measured.
        qos = {
            topic: int(all(source.time_key for source in sources.values()))
            for topic, sources in self._subscribers.items()
        }
        self.broker = Broker(config, qos)

    async def run(self) -> None:
        while True:
            if self.broker.connections != self._announced_connection:
                self._announced_connection = self.broker.connections
                self._unacknowledged.clear()  # the broker sends these again
                self._announce()
            for message in self.broker.messages():
                self._receive(message)
            if self._unacknowledged and self._gateway.store.save():
                for message in self._unacknowledged:
                    self.broker.acknowledge(message)
                self._unacknowledged.clear()
            await asyncio.sleep(DRAIN_S)

    def publish(self, outlook: Outlook) -> None:
        self.broker.retain(self._config.forecast_topic(outlook.name), outlook.json)

    def _announce(self) -> None:
        """A restarted broker may have lost its retained messages."""
        if self._config.discovery_prefix:
            for meter in self._gateway.config.meters:
                topic, payload = discovery_message(self._config, meter)
                self.broker.retain(topic, msgspec.json.encode(payload))
        for outlook in self._gateway.outlooks.values():
            self.publish(outlook)

    def _receive(self, message: "MQTTMessage") -> None:
        for name, source in self._subscribers.get(message.topic, {}).items():
            if message.retain and not source.time_key:
                continue  # it may be days old
            try:
                self._gateway.record(name, *parse_message(source, message.payload))
            except ReadError as error:
                self._gateway.report_failure(name, error)
        if message.qos:
            self._unacknowledged.append(message)
