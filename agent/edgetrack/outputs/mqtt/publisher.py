"""The thread that talks to the broker: it delivers the outbox, keeps the retained topics true, and reconnects."""

import logging
import math
import random
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress

from paho.mqtt.client import MQTTMessage, topic_matches_sub

from edgetrack.config.mqtt import MqttConfig
from edgetrack.errors import EdgetrackError
from edgetrack.outputs.mqtt.client import BrokerError
from edgetrack.outputs.mqtt.connection import Connection
from edgetrack.outputs.mqtt.delivery import Delivery
from edgetrack.outputs.mqtt.topics import OFFLINE, ONLINE, Topics
from edgetrack.outputs.outbox import Outbox

log = logging.getLogger(__name__)

FIRST_RETRY_SECONDS = 0.2
LONGEST_RETRY_SECONDS = 5.0
# A connection that lasts less than this is likely being thrown off by another client with the same id.
STEADY_SECONDS = 10.0
MAX_PASSING_MESSAGES = 256
PING_CHECK_SECONDS = 0.5


class Publisher:
    """Thread-safe, and no method but `wait_until_delivered` and `close` waits for the network."""

    def __init__(
        self,
        config: MqttConfig,
        topics: Topics,
        outbox: Outbox,
        subscriptions: Mapping[str, Callable[[MQTTMessage], None]],
    ) -> None:
        self.is_connected = False
        self.error: EdgetrackError | None = None  # why events are not getting through
        self.first_try_over = threading.Event()
        self._config, self._topics, self._outbox, self._subscriptions = config, topics, outbox, subscriptions
        # The same after a restart, so that the broker ends the old connection before its will can undo `online`.
        self._client_id = config.client_id or f"edgetrack-{topics.node}-{outbox.stream}"
        self._changed = threading.Condition()
        self._retained: dict[str, tuple[bytes, int]] = {topics.status: (ONLINE, 1)}
        self._stale: dict[str, None] = {}  # retained topics that the broker has yet to be told, oldest first
        self._passing: deque[tuple[str, bytes, int]] = deque(maxlen=MAX_PASSING_MESSAGES)
        self._idle = False
        self._events_stopped = False
        self._closing = threading.Event()
        self._alarm, self._bell = socket.socketpair()
        self._alarm.setblocking(False)
        self._bell.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    @property
    def has_died(self) -> bool:
        return not self._thread.is_alive() and not self._closing.is_set()

    def start(self) -> None:
        self._outbox.on_ready = self._wake
        self._thread.start()

    def retain(self, topic: str, payload: bytes, qos: int = 1, *, again: bool = False) -> None:
        """Make `payload` the topic's value, now and after every reconnection. An empty one clears the topic."""
        with self._changed:
            if not again and self._retained.get(topic) == (payload, qos):
                return
            self._retained[topic] = (payload, qos)
            self._stale[topic] = None
        self._wake()

    def send(self, topic: str, payload: bytes, qos: int = 0) -> None:
        """Send what is of use only now. With no broker, or one that is behind, it is dropped."""
        if self.is_connected:
            self._passing.append((topic, payload, qos))
            self._wake()

    def wait_until_delivered(self, timeout: float) -> bool:
        """Wait until the broker has acknowledged every event and retained value."""
        with self._changed:
            return self._changed.wait_for(self._is_delivered, timeout)

    def say_offline(self, timeout: float) -> None:
        """Stop sending events, and say `offline`, as the broker will not after a clean disconnection."""
        self._events_stopped = True
        self.retain(self._topics.status, OFFLINE)
        with self._changed:
            self._changed.wait_for(lambda: not self.is_connected or self._is_delivered(), timeout)

    def close(self) -> None:
        self._closing.set()
        self._wake()
        if self._thread.ident is not None:
            self._thread.join(1.0)  # It may be waiting for a host that does not answer, and then ends by itself.

    def _is_delivered(self) -> bool:
        return self._idle and not self._stale and (self._events_stopped or not self._outbox.backlog)

    def _wake(self) -> None:
        with suppress(OSError):  # A bell that is full has been rung already.
            self._bell.send(b"!")

    def _run(self) -> None:
        delay = FIRST_RETRY_SECONDS
        with self._alarm, self._bell:
            while not self._closing.is_set():
                began = time.monotonic()
                try:
                    self._serve(Connection(self._config, self._client_id, self._topics.status))
                except EdgetrackError as error:
                    self.error = error
                    log.warning("%s; events wait in the outbox", error)
                except Exception:
                    self.error = BrokerError("the link to the broker failed; the log says how")
                    log.exception("the link to the broker failed, and is opened again")
                self.first_try_over.set()
                if time.monotonic() - began > STEADY_SECONDS:
                    delay = FIRST_RETRY_SECONDS
                # At random, so that a fleet does not fall on a restarted broker all at once.
                self._closing.wait(delay * random.uniform(0.5, 1.0))
                delay = min(2 * delay, LONGEST_RETRY_SECONDS)

    def _serve(self, connection: Connection) -> None:
        if self._closing.is_set():  # while it was connecting: by now a successor may be speaking for the node
            connection.disconnect()
            return
        try:
            log.info("connected to the broker %s; topics are under %s/", self._config.address, self._topics.root)
            connection.on_message = self._on_message
            for topic in self._subscriptions:
                connection.subscribe(topic)
            with self._changed:
                self._stale = dict.fromkeys(self._retained)  # The broker may have restarted and forgotten them.
                self._passing.clear()
                self.is_connected, self.error = True, None
            self.first_try_over.set()
            if self._converse(connection):
                connection.disconnect()
                return
            if not self._closing.is_set():
                raise BrokerError(f"the broker {self._config.address} was lost")
            with self._changed:
                if self._events_stopped and self._is_delivered():
                    connection.disconnect()
        finally:
            connection.drop()
            with self._changed:
                self.is_connected = self._idle = False
                self._changed.notify_all()

    def _converse(self, connection: Connection) -> bool:
        """True if the connection is sound, but a new one is wanted."""
        delivery = Delivery(self._config, self._topics, self._outbox, connection)
        self._send_retained(connection)
        while connection.is_open and not self._closing.is_set():
            with suppress(BlockingIOError):
                self._alarm.recv(4096)
            # Events go first for their latency, but leave room, so that a backlog does not hold up the rest.
            wait = math.inf if self._events_stopped else delivery.send()
            self._send_retained(connection)
            while self._passing and connection.has_room:
                self._publish(connection, *self._passing.popleft())
            with self._changed:
                self._idle = connection.in_flight == 0
                if self._idle:
                    self._changed.notify_all()
            for number, reason in connection.turn(min(wait, PING_CHECK_SECONDS), self._alarm):
                if not delivery.take_answer(number, reason) and reason.is_failure:
                    log.warning("the broker refused a message under %s/: %s", self._topics.root, str(reason).lower())
            self.error = delivery.refusal
            if time.monotonic() >= delivery.reconnect_at:
                return True
        return False

    def _send_retained(self, connection: Connection) -> None:
        while self._stale and connection.has_room:
            with self._changed:
                topic = next(iter(self._stale))
                del self._stale[topic]
                payload, qos = self._retained[topic]
                self._idle = False
            self._publish(connection, topic, payload, qos, retain=True)

    @staticmethod
    def _publish(connection: Connection, topic: str, payload: bytes, qos: int, retain: bool = False) -> None:
        if connection.fits(topic, payload):
            connection.publish(topic, payload, qos, retain)
        else:  # The broker would hang up, and again at each reconnection.
            limit = connection.max_packet_bytes
            log.warning(
                "a message on %s is too large for the broker's packets of %d bytes, and is left out", topic, limit
            )

    def _on_message(self, message: MQTTMessage) -> None:
        for topic, callback in self._subscriptions.items():
            if topic_matches_sub(topic, message.topic):
                callback(message)
