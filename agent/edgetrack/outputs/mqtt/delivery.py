"""Sends the outbox over one connection, in order, and lets go of each event when the broker has it.

A subscriber drops an event whose `seq` is not above the last one, so no event may pass one that the broker refuses.
An event is therefore followed at once only if the broker has just accepted one like it: on the same topic, and no
smaller. Any other must be acknowledged first.
"""

import logging
import math
import time
from dataclasses import dataclass

import msgspec
from paho.mqtt.reasoncodes import ReasonCode

from edgetrack.config.mqtt import MqttConfig
from edgetrack.outputs.mqtt.client import RefusedError
from edgetrack.outputs.mqtt.connection import Connection
from edgetrack.outputs.mqtt.topics import Topics
from edgetrack.outputs.outbox import Outbox, Waiting

log = logging.getLogger(__name__)

REFUSAL_PAUSE_SECONDS = 5.0
# A broker states its largest packet only when a connection opens, so a raised limit takes a new one.
RECONNECT_FOR_SIZE_SECONDS = 60.0
# So much of the allowance for a second may go at once, so that a crowd's events are not held up.
BURST_SECONDS = 0.1
STORE_SECONDS = 2.0
_NO_SUBSCRIBERS = 0x10


@dataclass(slots=True)
class _Sent:
    event: Waiting
    topic: str
    size: int
    is_untried: bool  # the broker has not just accepted one like it
    answer: ReasonCode | None = None


class Delivery:
    def __init__(self, config: MqttConfig, topics: Topics, outbox: Outbox, connection: Connection) -> None:
        self.refusal: RefusedError | None = None
        self.reconnect_at = math.inf
        self._config, self._topics, self._outbox, self._connection = config, topics, outbox, connection
        self._position = 0  # of the last event sent
        self._in_flight: dict[int, _Sent] = {}  # by message number, oldest first
        self._accepted_sizes: dict[str, int] = {}  # the largest by topic, since the outbox was last empty
        self._not_before = -math.inf

    def send(self) -> float:
        """Send what may go now. Returns the seconds until more may, where it is the pace that holds it back."""
        while self._has_room():
            now = time.monotonic()
            if now < self._not_before:
                return self._not_before - now
            event = self._outbox.next_after(self._position)
            if event is None:
                break
            topic, payload = self._topics.event(event.camera, event.type), event.payload
            if self._config.encoding == "msgpack":
                payload = msgspec.msgpack.encode(msgspec.json.decode(payload))
            if not self._connection.fits(topic, payload):
                if not self._in_flight:
                    limit = self._connection.max_packet_bytes
                    self._refuse(topic, f"it is too large for packets of {limit} bytes; raise the broker's limit")
                    self.reconnect_at = min(self.reconnect_at, now + RECONNECT_FOR_SIZE_SECONDS)
                break
            is_untried = self._connection.tells_refusals and len(payload) > self._accepted_sizes.get(topic, 0)
            number = self._connection.publish(topic, payload, qos=1)
            self._in_flight[number] = _Sent(event, topic, len(payload), is_untried)
            self._position = event.position
            self._not_before = max(self._not_before, now - BURST_SECONDS) + 1 / self._outbox.config.events_per_second
        return math.inf

    def take_answer(self, number: int, reason: ReasonCode) -> bool:
        """False if the answer is not about an event."""
        if (sent := self._in_flight.get(number)) is None:
            return False
        sent.answer = reason
        if not reason.is_failure:
            self._accepted_sizes[sent.topic] = max(sent.size, self._accepted_sizes.get(sent.topic, 0))
            self._outbox.unwanted += reason.value == _NO_SUBSCRIBERS
        for oldest, sent in list(self._in_flight.items()):
            if sent.answer is None or sent.answer.is_failure:
                break
            del self._in_flight[oldest]
            self._outbox.acknowledge(sent.event.position)
            self.refusal, self.reconnect_at = None, math.inf
        if self._in_flight and all(sent.answer is not None for sent in self._in_flight.values()):
            self._start_again()
        if not self._outbox.backlog:  # The broker's rules may change before the next event.
            self._accepted_sizes.clear()
        return True

    def _has_room(self) -> bool:
        window, flying = max(self._connection.max_in_flight * 3 // 4, 1), self._in_flight.values()
        must_wait = any(sent.is_untried if sent.answer is None else sent.answer.is_failure for sent in flying)
        return len(flying) < window and self._connection.has_room and not must_wait

    def _start_again(self) -> None:
        """The oldest event in flight was refused, and all the others have had their answers."""
        flown, self._in_flight = list(self._in_flight.values()), {}
        refused = [sent for sent in flown if sent.answer is not None and sent.answer.is_failure]
        last_accepted = max((sent.event.position for sent in flown if sent not in refused), default=0)
        # Only rules that change in the middle of a backlog get here. Subscribers would drop the old numbers.
        if overtaken := [sent.event for sent in refused if sent.event.position < last_accepted]:
            self._outbox.renumber(overtaken)
            self._outbox.flush(STORE_SECONDS)  # They must be stored anew before their old places are given up.
            self._outbox.acknowledge(last_accepted)
        self._refuse(refused[0].topic, f"{str(refused[0].answer).lower()}; let this client write there")

    def _refuse(self, topic: str, cause_and_mend: str) -> None:
        self.refusal = RefusedError(f"the broker refused an event on {topic}: {cause_and_mend}")
        log.error("%s; events wait in the outbox", self.refusal)
        self._accepted_sizes.clear()
        self._position, self._not_before = 0, time.monotonic() + REFUSAL_PAUSE_SECONDS
