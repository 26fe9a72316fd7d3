"""MQTT: readings from topics, and the forecast as retained messages."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING

import msgspec

from ....edge.building import Forecast
from ..config.point_tables import Point
from ..config.protocol_tables import MqttConfig
from ..config.source_tables import MqttSource, ReadError
from ..engine import Gateway
from ..forecasts.outlook import Outlook
from ..protocols.mqtt_client import Broker
from ..protocols.payloads import Stamp, message_field, parse_message, parse_stamp
from .home_assistant import discovery_message

if TYPE_CHECKING:
    from paho.mqtt.client import MQTTMessage

DRAIN_S = 0.1
_QOS_0_NOTE = "it is published at QoS 0, so what is sent while the gateway is down is lost"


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
        self._counted_overflow: Counter[str] = Counter()
        self._sent: dict[str, Forecast] = {}
        # At QoS 1 the broker keeps what arrives while we are away, which only helps if it says when it was measured.
        qos = {
            topic: int(any(source.time_key for source in sources.values()))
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
            self._count_overflow()
            if self._unacknowledged and self._gateway.store.save():
                for message in self._unacknowledged:
                    self.broker.acknowledge(message)
                self._unacknowledged.clear()
            await asyncio.sleep(DRAIN_S)

    def publish(self, outlook: Outlook) -> None:
        if self._sent.get(outlook.name) is not outlook.forecast:  # the demand changes far more often
            self._sent[outlook.name] = outlook.forecast
            self.broker.retain(self._config.meter_topic(outlook.name, "forecast"), outlook.json)
        self.broker.retain(self._config.meter_topic(outlook.name, "demand"), outlook.demand_json)

    def _announce(self) -> None:
        """A restarted broker may have lost its retained messages."""
        if self._config.discovery_prefix:
            for meter in self._gateway.config.meters:
                topic, payload = discovery_message(self._config, meter)
                self.broker.retain(topic, msgspec.json.encode(payload))
        self._sent.clear()
        for outlook in self._gateway.outlooks.values():
            self.publish(outlook)

    def _receive(self, message: "MQTTMessage") -> None:
        sources = self._subscribers.get(message.topic, {})
        for name, source in sources.items():
            intake = self._gateway.intakes[name]
            if source.time_key and not message.retain:
                intake.note = "" if message.qos else _QOS_0_NOTE
            try:
                value, stamp = parse_message(source, message.payload)
                if (stamp := stamp or _borrowed_stamp(sources.values(), message)) or not message.retain:
                    self._gateway.record(name, value, stamp)
                else:
                    intake.drop("retained")  # it may be days old
            except ReadError as error:
                self._gateway.report_failure(name, error)
        if message.qos:
            self._unacknowledged.append(message)

    def _count_overflow(self) -> None:
        for topic, count in self.broker.overflow.items():
            if new := count - self._counted_overflow[topic]:
                self._counted_overflow[topic] = count
                for name in self._subscribers[topic]:
                    self._gateway.intakes[name].drop("overflow", new, "messages come faster than they can be read")


def _borrowed_stamp(sources: Iterable[MqttSource], message: "MQTTMessage") -> Stamp | None:
    """A message that the broker kept is old for all its points, so those with no `time_key` take another's."""
    for source in sources:
        if source.time_key:
            with suppress(ReadError):
                return parse_stamp(message_field(message.payload, source.time_key))
    return None
