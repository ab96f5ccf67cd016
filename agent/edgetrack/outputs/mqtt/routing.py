"""amqtt's broker with its routing replaced, so that a message of QoS 1 is either delivered or counted as dropped."""

import asyncio
import logging
from typing import Any

from amqtt.broker import Broker

from edgetrack.outputs.mqtt.subscriber_queue import Publication, SubscriberQueue

log = logging.getLogger(__name__)

_SETTINGS = {
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.base.BaseAuthPlugin": {}},  # which lets all in: logins are checked before it sees them
    "session_expiry_interval": 3600,  # or it would hoard messages for ever for a subscriber that has gone
}


class RoutingBroker(Broker):  # type: ignore[misc]
    """`undelivered` counts the messages under the filter `events` that nobody wanted, or that a subscriber lost."""

    def __init__(self, events: str) -> None:
        super().__init__(dict(_SETTINGS))
        self.undelivered = 0
        self._events = events
        self._queues: dict[str, SubscriberQueue] = {}  # by client id
        self._published_qos: dict[str, int] = {}  # of the message in hand, by its sender's id

    @property
    def is_busy(self) -> bool:
        """Whether a message is on its way to a subscriber that is connected."""
        arriving = any(session.delivered_message_queue.qsize() for session, _ in self.sessions.values())
        return arriving or any(queue.is_connected and len(queue) for queue in self._queues.values())

    async def add_subscription(self, subscription: tuple[str, int], session: Any) -> int:
        return int(await super().add_subscription((subscription[0], min(subscription[1], 1)), session))

    async def _client_message_loop(self, client_session: Any, handler: Any) -> None:
        queue = self._queues.setdefault(client_session.client_id, SubscriberQueue())
        sender, queue.is_connected = asyncio.ensure_future(queue.send(client_session, handler)), True
        try:
            await super()._client_message_loop(client_session, handler)
        finally:
            sender.cancel()
            queue.is_connected = False

    async def _handle_message_delivery(self, client_session: Any, handler: Any, wait_deliver: Any) -> bool:
        # amqtt does not pass the QoS on, and would keep live tracks for a subscriber that is away.
        self._published_qos[client_session.client_id] = getattr(wait_deliver.result(), "qos", 0)
        try:
            return bool(await super()._handle_message_delivery(client_session, handler, wait_deliver))
        finally:
            self._published_qos.pop(client_session.client_id, None)

    async def _broadcast_message(self, session: Any, topic: str, data: bytes, force_qos: int | None = None) -> None:
        published = self._published_qos.get(session.client_id, 0) if force_qos is None else force_qos
        wanted: dict[str, int] = {}
        for topic_filter, subscribers in self.subscriptions.items():
            for subscriber, qos in subscribers if self._matches(topic, topic_filter) else ():
                wanted[subscriber.client_id] = max(wanted.get(subscriber.client_id, 0), min(qos, published))
        taken = False
        for client, qos in wanted.items():
            queue = self._queues.setdefault(client, SubscriberQueue())
            taken |= queue.is_connected or bool(qos and not self.sessions[client][0].clean_session)
            if dropped := queue.put(Publication(topic, bytes(data or b""), qos)):
                self._count_lost(client, [dropped], "its queue is full")
        self.undelivered += not taken and self._matches(topic, self._events)

    async def _del_all_subscriptions(self, session: Any) -> None:
        """amqtt calls this whenever a session ends."""
        queue = self._queues.pop(session.client_id, None)
        if queue is not None and not session.clean_session:
            self._count_lost(session.client_id, queue.owed(), "its session has ended")
        await super()._del_all_subscriptions(session)

    async def _publish_retained_messages_for_subscription(self, subscription: tuple[str, int], session: Any) -> None:
        # amqtt 0.12 sends each new client the retained messages of every other client's subscriptions.
        if any(subscriber is session for subscriber, _ in self.subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)

    def _count_lost(self, client: str, messages: list[Publication], cause: str) -> None:
        if events := sum(self._matches(message.topic, self._events) for message in messages):
            self.undelivered += events
            log.warning("the embedded broker dropped %d events for the subscriber %r: %s", events, client[:80], cause)
