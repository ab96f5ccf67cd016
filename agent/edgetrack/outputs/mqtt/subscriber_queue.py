"""What the embedded broker still owes one subscriber. amqtt itself gives a message up after 5 s with no answer."""

import asyncio
from collections import deque
from functools import partial
from typing import Any, NamedTuple

from amqtt.mqtt.publish import PublishPacket

MAX_WAITING_MESSAGES = 50_000  # about 20 MB of events
MAX_UNACKNOWLEDGED = 64
# Live tracks are of no use late, so they do not join a queue longer than this.
MAX_WAITING_FOR_QOS_0 = 1000


class Publication(NamedTuple):
    topic: str
    payload: bytes
    qos: int


class SubscriberQueue:
    """It lasts as long as the subscriber's session, across its connections. Used from the event loop alone."""

    def __init__(self) -> None:
        self.is_connected = False
        self._waiting: deque[Publication] = deque()
        self._unacknowledged: dict[int, Publication] = {}  # by packet id, oldest first
        self._changed = asyncio.Event()

    def __len__(self) -> int:
        return len(self._unacknowledged) + len(self._waiting)

    def owed(self) -> list[Publication]:
        return [*self._unacknowledged.values(), *self._waiting]

    def put(self, message: Publication) -> Publication | None:
        """Returns the oldest message, if it had to make room."""
        if not message.qos and (not self.is_connected or len(self._waiting) > MAX_WAITING_FOR_QOS_0):
            return None
        self._waiting.append(message)
        self._changed.set()
        return self._waiting.popleft() if len(self._waiting) > MAX_WAITING_MESSAGES else None

    async def send(self, session: Any, handler: Any) -> None:
        """Send in order until cancelled, beginning with what an earlier connection left unacknowledged."""
        for packet_id, message in list(self._unacknowledged.items()):
            await self._send(handler, message, packet_id, is_repeat=True)
        while True:
            self._changed.clear()
            while self._waiting and len(self._unacknowledged) < MAX_UNACKNOWLEDGED:
                message, packet_id = self._waiting.popleft(), session.next_packet_id
                if message.qos:
                    self._unacknowledged[packet_id] = message
                await self._send(handler, message, packet_id, is_repeat=False)
            await self._changed.wait()

    async def _send(self, handler: Any, message: Publication, packet_id: int, *, is_repeat: bool) -> None:
        if message.qos:
            answer = handler._puback_waiters[packet_id] = asyncio.get_running_loop().create_future()
            answer.add_done_callback(partial(self._take_answer, handler, packet_id))
        number = packet_id if message.qos else None
        await handler._send_packet(
            PublishPacket.build(message.topic, message.payload, number, is_repeat, message.qos, False)
        )

    def _take_answer(self, handler: Any, packet_id: int, answer: "asyncio.Future[Any]") -> None:
        handler._puback_waiters.pop(packet_id, None)
        if not answer.cancelled():  # as it is when the connection is lost
            self._unacknowledged.pop(packet_id, None)
            self._changed.set()
