"""A connection to an MQTT broker that comes back by itself. The only user of paho, which runs it on a thread."""

import logging
import ssl
import sys
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from ....edge.errors import EdgecastError
from ..config.protocol_tables import MqttConfig

log = logging.getLogger(__name__)

MAX_WAITING_MESSAGES = 5000
MAX_RECONNECT_DELAY_S = 30


class Broker:
    """`topics` gives each subscription's QoS. A `passive` connection leaves no trace: no session, no last will."""

    def __init__(self, config: MqttConfig, topics: Mapping[str, int], passive: bool = False) -> None:
        self._config = config
        self._topics = topics
        self._passive = passive
        self._inbox: deque[MQTTMessage] = deque()
        self.overflow = Counter(dict.fromkeys(topics, 0))  # for each topic, how many messages have found no room
        self.connections = 0
        self.problem = ""
        self._client = client = Client(
            CallbackAPIVersion.VERSION2, "" if passive else config.prefix, clean_session=passive, manual_ack=True
        )
        if config.username:
            client.username_pw_set(config.username, config.password())
        if config.tls:
            client.tls_set_context(_tls_context(config))
        if not passive:
            client.will_set(config.status_topic, "offline", qos=1, retain=True)
        client.reconnect_delay_set(1, MAX_RECONNECT_DELAY_S)
        client.on_connect, client.on_connect_fail = self._on_connect, self._on_connect_fail
        client.on_disconnect, client.on_message = self._on_disconnect, self._on_message
        client.connect_async(config.host, config.broker_port, keepalive=30)
        client.loop_start()

    @property
    def connected(self) -> bool:
        return self._client.is_connected()

    def messages(self) -> Iterator[MQTTMessage]:
        """Those that are waiting now."""
        return (self._inbox.popleft() for _ in range(len(self._inbox)))

    def acknowledge(self, message: MQTTMessage) -> None:
        self._client.ack(message.mid, message.qos)

    def retain(self, topic: str, payload: bytes) -> None:
        # QoS 0 queues nothing during an outage; the caller sends everything again after each new connection.
        self._client.publish(topic, payload, retain=True)

    def close(self) -> None:
        self._client.on_disconnect = None
        if not self._passive:
            self.retain(self._config.status_topic, b"offline")
        self._client.disconnect()
        self._client.loop_stop()

    def _on_connect(self, client: Client, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
        if reason.is_failure:
            self._report(f"refused the connection ({reason}): check `mqtt.username` and the password")
            return
        if self._topics:
            client.subscribe(list(self._topics.items()))
        if not self._passive:
            self.retain(self._config.status_topic, b"online")
        if self.problem:
            log.info("the MQTT broker is connected again")
        self.problem = ""
        self.connections += 1

    def _on_connect_fail(self, _client: Client, _data: Any) -> None:
        self._report(f"cannot be reached: {sys.exc_info()[1]}")  # paho calls this while it handles the error

    def _on_disconnect(self, *_details: Any) -> None:
        if not self.problem:
            self._report("closed the connection")

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        if message.qos or len(self._inbox) < MAX_WAITING_MESSAGES:  # the broker limits those that await an answer
            self._inbox.append(message)
        elif message.topic in self.overflow:
            self.overflow[message.topic] += 1

    def _report(self, what: str) -> None:
        problem = f"the MQTT broker {self._config.host}:{self._config.broker_port} {what}"
        if problem != self.problem and not self._passive:
            log.warning(problem)
        self.problem = problem


def _tls_context(config: MqttConfig) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=config.ca_file)
        if config.cert_file:
            context.load_cert_chain(config.cert_file, config.key_file, password="")
    except OSError as error:
        raise EdgecastError(
            f"cannot load `mqtt.ca_file`, `cert_file` or `key_file`: {error}; give PEM files with no passphrase"
        ) from error
    return context
