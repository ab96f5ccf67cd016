"""One connection to the broker, from its opening to its loss.

Each has a paho client of its own, driven from a single thread. So paho never queues for a broker that is away,
never sends anything again by itself, and has no thread that could die unnoticed.
"""

import logging
import select
import socket
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, cast

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from edgetrack.config.mqtt import MqttConfig
from edgetrack.outputs.mqtt.client import MAX_IN_FLIGHT, make_client, refused, unanswered, unreachable
from edgetrack.outputs.mqtt.topics import OFFLINE

log = logging.getLogger(__name__)

ANSWER_SECONDS = 4.0
_LARGEST_PACKET_BYTES = 2**28 + 4  # that MQTT can express
_OLD, _NEW = MQTTProtocolVersion.MQTTv311, MQTTProtocolVersion.MQTTv5


class Connection:
    """Opening it raises `BrokerError`, or `ConfigError` for a password or certificate that cannot be read."""

    def __init__(
        self, config: MqttConfig, client_id: str, will_topic: str | None = None, *, keep_session: bool = False
    ) -> None:
        self._keep_session = keep_session
        self.on_message: Callable[[MQTTMessage], None] = lambda message: None
        self.max_in_flight = MAX_IN_FLIGHT
        self.max_packet_bytes = _LARGEST_PACKET_BYTES
        self.tells_refusals = False  # Only MQTT 5 does: in 3.1.1 a broker acknowledges a message and drops it.
        self.shares_subscriptions = False
        self.keepalive = config.keepalive
        self._answers: list[tuple[int, ReasonCode]] = []
        self._awaited: set[int] = set()
        self._greeting: ReasonCode | None = None
        if config.url is None or config.protocol != "auto":
            self._open(config, client_id, will_topic, _NEW if config.protocol == "5" else _OLD)
        else:
            self._open_newest(config, client_id, will_topic)
        if self._greeting is None:
            raise unanswered(config)
        if self._greeting.is_failure:
            raise refused(config, self._greeting)

    @property
    def is_open(self) -> bool:
        return self._client.socket() is not None

    @property
    def link(self) -> socket.socket:
        """For a caller that goes on with the conversation itself. Nothing past the broker's greeting has been read."""
        return cast(socket.socket, self._client.socket())

    @property
    def is_congested(self) -> bool:
        """Whether the socket has stopped taking what it is given."""
        return self._client.want_write()

    @property
    def in_flight(self) -> int:
        return len(self._awaited)

    @property
    def has_room(self) -> bool:
        return self.is_open and self.in_flight < self.max_in_flight and not self.is_congested

    def fits(self, topic: str, payload: bytes) -> bool:
        """Whether the broker takes a packet of this size."""
        body = 2 + len(topic.encode()) + 2 + 1 + len(payload)  # with the topic's length, an id and no properties
        return 1 + -(-body.bit_length() // 7) + body <= self.max_packet_bytes

    def subscribe(self, topic: str) -> None:
        self._client.subscribe(topic, 1)

    def publish(self, topic: str, payload: bytes, qos: int, retain: bool = False) -> int:
        """Returns the number under which `turn` will report the broker's answer to a message of QoS 1."""
        number = self._client.publish(topic, payload, qos, retain).mid
        if qos:
            self._awaited.add(number)
        return number

    def turn(self, timeout: float, alarm: socket.socket | None = None) -> list[tuple[int, ReasonCode]]:
        """Wait for the broker or for `alarm`, and do the reading, writing and pinging that is due."""
        client, link = self._client, self._client.socket()
        if link is None:
            return []
        poll = select.poll()
        poll.register(link, select.POLLIN | (select.POLLOUT if client.want_write() else 0))
        if alarm is not None:
            poll.register(alarm, select.POLLIN)
        decrypted = isinstance(link, ssl.SSLSocket) and link.pending() > 0
        ready = dict(poll.poll(0 if decrypted else 1000 * max(timeout, 0)))
        if decrypted or link.fileno() in ready:
            client.loop_read()
        if client.want_write():
            client.loop_write()
        client.loop_misc()
        # paho reports a message of QoS 0 as soon as it is written, which may be before `publish` has returned.
        answers = [(number, reason) for number, reason in self._answers if number in self._awaited]
        self._answers.clear()
        self._awaited.difference_update(number for number, _ in answers)
        return answers

    def disconnect(self) -> None:
        """Leave politely, after which the broker sends no will."""
        self._client.disconnect()
        self.drop()

    def drop(self) -> None:
        """Leave without a word, so that the broker sends the will."""
        if (link := self._client.socket()) is not None:
            with suppress(OSError):
                link.close()

    def _open_newest(self, config: MqttConfig, client_id: str, will_topic: str | None) -> None:
        if not self._open(config, client_id, will_topic, _NEW):
            # Some old brokers hang up on MQTT 5, or ignore it; but so does a new one that is busy or restarting.
            # Only one that answers 3.1.1 and then fails again, given more time, is taken for old.
            if not self._open(config, client_id, None, _OLD):
                return
            self.disconnect()
            self._open(config, client_id, will_topic, _NEW, patience=3)
        if self._greeting is None or str(self._greeting) == "Unsupported protocol version":
            self._open(config, client_id, will_topic, _OLD)
            if self._greeting is not None and not self._greeting.is_failure:
                log.warning(
                    "the broker %s speaks only MQTT 3.1.1, so edgetrack cannot tell when it refuses an event; "
                    'set protocol = "3.1.1" to accept that',
                    config.address,
                )

    def _open(
        self,
        config: MqttConfig,
        client_id: str,
        will_topic: str | None,
        protocol: MQTTProtocolVersion,
        patience: int = 1,
    ) -> bool:
        """True if the broker has answered, with yes or no."""
        self._greeting, self.tells_refusals = None, protocol == _NEW
        self._client = client = make_client(config, client_id, protocol, keep_session=self._keep_session)
        client.on_connect = self._on_connect
        client.on_publish = lambda _client, _data, number, reason, _more: self._answers.append((number, reason))
        client.on_message = lambda _client, _data, message: self.on_message(message)
        if will_topic is not None:
            client.will_set(will_topic, OFFLINE, qos=1, retain=True)
        try:
            client.reconnect()
        except OSError as error:
            raise unreachable(config, error) from error
        deadline = time.monotonic() + patience * ANSWER_SECONDS
        try:
            while self._greeting is None and self.is_open and (left := deadline - time.monotonic()) > 0:
                self.turn(left)
        except Exception:  # paho raises all sorts of things when what answers is not a broker.
            self._greeting = None
        if self._greeting is None or self._greeting.is_failure:
            self.drop()
        return self._greeting is not None

    def _on_connect(self, client: Client, data: Any, flags: Any, reason: ReasonCode, offer: Properties | None) -> None:
        self._greeting = reason
        self.max_in_flight = min(getattr(offer, "ReceiveMaximum", MAX_IN_FLIGHT), MAX_IN_FLIGHT)
        self.max_packet_bytes = getattr(offer, "MaximumPacketSize", _LARGEST_PACKET_BYTES)
        self.shares_subscriptions = self.tells_refusals and bool(getattr(offer, "SharedSubscriptionAvailable", True))
        self.keepalive = getattr(offer, "ServerKeepAlive", 0) or self.keepalive
