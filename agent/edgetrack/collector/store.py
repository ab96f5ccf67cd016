"""Sorts the broker's messages into events, news of nodes and what is neither, and stores them in one transaction."""

import functools
import hashlib
import logging
from collections import defaultdict
from collections.abc import Sequence

from edgetrack.collector.catalogue import Catalogue
from edgetrack.collector.database import Database, Row, UnfitValueError
from edgetrack.collector.event_writer import write_events
from edgetrack.collector.events import VERSION, Received, read_event
from edgetrack.collector.inbox import Message
from edgetrack.collector.node_writer import News, read_health, write_nodes
from edgetrack.outputs.mqtt.topics import OFFLINE, ONLINE

log = logging.getLogger(__name__)

MAX_REJECTED = 10_000
REJECTED_BYTES = 4096  # kept of each
MAX_NODE_CHARACTERS = 128


class Store:
    def __init__(self, database: Database, prefix: str) -> None:
        self._database, self._catalogue = database, Catalogue(database)
        self._levels = prefix.count("/") + 1

    def add(self, messages: Sequence[Message], now: float) -> int:
        """Once this returns, all of them are safe. Returns how many were events that are new."""
        try:
            return self._add(messages, now)
        except UnfitValueError as error:
            # Or the broker would send that message again for ever, and nothing behind it would be stored.
            if len(messages) > 1:
                return self.add(messages[: len(messages) // 2], now) + self.add(messages[len(messages) // 2 :], now)
            with self._database.writing():
                self._reject([_rejected(messages[0], error, now)])
            return 0

    def _add(self, messages: Sequence[Message], now: float) -> int:
        events: list[Received] = []
        news: dict[str, News] = defaultdict(News)
        rejected = []
        for message in messages:
            try:
                node, subject, kind = _parts(message.topic, self._levels)
                if subject == "cam":
                    events.append(_event(message, node, kind))
                    news[node].heard = now
                elif message.payload:  # An empty one only clears what the broker had retained.
                    _take_news(message, subject, news, node, now)
            except ValueError as error:
                rejected.append(_rejected(message, error, now))
        try:
            with self._database.writing():
                stored = write_events(self._database, self._catalogue, events)
                write_nodes(self._database, self._catalogue, news, now)
                self._reject(rejected)
        except BaseException:
            self._catalogue.clear()
            raise
        return stored

    def _reject(self, rows: list[Row]) -> None:
        if rows:
            self._database.insert("rejected", list({row[0]: row for row in rows}.values()))
            oldest = f"SELECT received FROM rejected ORDER BY received DESC LIMIT 1 OFFSET {MAX_REJECTED}"
            self._database.query(f"DELETE FROM rejected WHERE received < ({oldest})")


@functools.lru_cache(maxsize=16_384)
def _parts(topic: bytes, prefix_levels: int) -> tuple[str, str, str]:
    """The node, the level after it, and the last level."""
    node, subject, *_ = levels = topic.decode().split("/")[prefix_levels:]
    if not 0 < len(node) <= MAX_NODE_CHARACTERS or not node.isprintable():
        raise ValueError("its topic has no name that a node can have")
    return node, subject, levels[-1]


def _event(message: Message, node: str, kind: str) -> Received:
    received = read_event(message.payload, kind)
    event = received[0]
    if event.node != node:  # The broker's rules keep a box to its own topics, and this keeps it to its own counts.
        raise ValueError("it names another node than its topic does")
    if event.v > VERSION:
        log.warning("%r sends events of version %d, which are stored and not counted; upgrade edgetrack", node, event.v)
    return received


def _take_news(message: Message, subject: str, news: dict[str, News], node: str, now: float) -> None:
    if subject == "health":
        health = read_health(message.payload)
        news[node].healths.append(health)
        news[node].heard = max(news[node].heard or 0, min(health[0].time, now) if message.is_retained else now)
    elif message.payload in (ONLINE, OFFLINE):
        news[node].status = message.payload.decode()
    else:
        raise ValueError("a status is `online` or `offline`")


def _rejected(message: Message, reason: Exception, now: float) -> Row:
    topic, cause = _as_text(message.topic[:1000]), _as_text(str(reason)[:300].encode(errors="replace"))
    log.warning("a message on %r was set aside in the table `rejected`: %r", topic[:200], cause)
    digest = hashlib.sha256(message.topic + b"\0" + message.payload).hexdigest()[:32]
    return digest, now, topic, cause, _as_text(message.payload[:REJECTED_BYTES])


def _as_text(data: bytes) -> str:
    return data.decode(errors="backslashreplace").replace("\0", "\\x00")
