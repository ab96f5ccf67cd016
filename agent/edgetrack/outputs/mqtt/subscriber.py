"""Receives messages, for the commands that listen to a broker."""

import logging
import queue
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Self

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from edgetrack.config.mqtt import MqttConfig
from edgetrack.outputs.mqtt.client import BrokerError, RefusedError, make_client, refused, unanswered, unreachable

log = logging.getLogger(__name__)

ANSWER_SECONDS = 10.0
MAX_WAITING_MESSAGES = 100_000


class Subscriber:
    """Entering it subscribes, or raises `BrokerError`. After that it finds its way back to a lost broker by itself.

    Under the client id `session` the broker keeps its messages while it is away.
    """

    def __init__(self, config: MqttConfig, filters: Sequence[str], *, session: str | None = None) -> None:
        self._config = config
        self._filters = list(filters)
        self._messages: queue.Queue[MQTTMessage] = queue.Queue(MAX_WAITING_MESSAGES)
        self._answered = threading.Event()
        self._error: BrokerError | None = None
        self._closing = False
        self.client = make_client(config, session or "", keep_session=session is not None)
        self.client.reconnect_delay_set(1, 5)
        self.client.on_connect = self._on_connect
        self.client.on_subscribe = self._on_subscribe
        self.client.on_disconnect = self._on_disconnect
        self.client.on_message = self._on_message

    def __enter__(self) -> Self:
        try:
            self.client.reconnect()
        except OSError as error:
            raise unreachable(self._config, error) from error
        self.client.loop_start()
        if not self._answered.wait(ANSWER_SECONDS) or self._error:
            self.__exit__()
            raise self._error or unanswered(self._config)
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self.client.disconnect()
        self.client.loop_stop()

    def expect_loss(self) -> None:
        """The broker is about to stop, which is then no cause for a warning."""
        self._closing = True

    def get(self, timeout: float | None = None) -> MQTTMessage | None:
        """The next message, or None if there is none within `timeout` seconds."""
        with suppress(queue.Empty):
            return self._messages.get(timeout=timeout)
        return None

    def _on_connect(self, client: Client, userdata: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        if reason.is_failure:
            self._answer(refused(self._config, reason))
        else:
            client.subscribe([(topic, 1) for topic in self._filters])

    def _on_subscribe(self, client: Client, userdata: Any, mid: int, reasons: list[ReasonCode], _: Any) -> None:
        denied = [topic for topic, reason in zip(self._filters, reasons, strict=False) if reason.is_failure]
        if denied:
            self._answer(RefusedError(f"the broker refused a subscription to {denied[0]}; check its access rules"))
        self._answered.set()

    def _on_disconnect(self, *_: Any) -> None:
        if not self._answered.is_set():
            self._answer(unanswered(self._config))
        elif not self._closing and not self._error:
            log.warning("the broker %s was lost; trying again", self._config.address)

    def _on_message(self, client: Client, userdata: Any, message: MQTTMessage) -> None:
        try:
            self._messages.put_nowait(message)
        except queue.Full:
            log.warning("messages come faster than they are read, so some are dropped")

    def _answer(self, error: BrokerError) -> None:
        if self._answered.is_set():
            log.warning("%s", error)
        else:
            self._error = error
            self._answered.set()
