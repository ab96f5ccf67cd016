"""A lasting MQTT session whose messages are acknowledged only when the caller says that they are stored.

paho opens the connection. The few packets that follow are read here, many to a system call: paho makes three calls
and a handful of objects for each, which would take longer than storing it.
"""

import select
import ssl
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

from edgetrack.config.mqtt import MqttConfig
from edgetrack.outputs.mqtt.client import MAX_MESSAGE_BYTES, BrokerError, RefusedError
from edgetrack.outputs.mqtt.connection import Connection

# About 5000 events: enough to make a commit's cost small, and few enough to keep it short.
BATCH_BYTES = 1_200_000
SEND_SECONDS = 10.0
_PUBLISH, _SUBACK, _PINGRESP, _DISCONNECT = 3, 9, 13, 14
_SUBSCRIBE, _UNSUBSCRIBE, _PUBACK, _PINGREQ, _GOODBYE = b"\x82", b"\xa2", b"\x40\x02", b"\xc0\x00", b"\xe0\x00"
_FAILURE = 0x80
_KEPT_OF_A_HUGE_MESSAGE_BYTES = 2**19  # more than any topic and any event together, so it is refused for its size


class Message(NamedTuple):
    topic: bytes
    payload: bytes  # cut short if it is absurdly large
    is_retained: bool = False


class Inbox:
    """Raises `BrokerError` when the broker is lost. It then sends again all that was not acknowledged."""

    def __init__(self, config: MqttConfig, client_id: str) -> None:
        self._address = config.address
        self._connection = Connection(config, client_id, keep_session=True)
        self.can_share = self._connection.shares_subscriptions
        self._has_properties = self._connection.tells_refusals  # as every packet of MQTT 5 has
        self._link = self._connection.link
        self._poll = select.poll()
        self._poll.register(self._link, select.POLLIN)
        self._unread, self._bytes_to_skip = b"", 0
        self._owed: list[bytes] = []  # packet ids
        self._filters: list[str] = []
        self._sent_at = self._received_at = time.monotonic()
        self.is_subscribed = self.awaits_answer = False

    def subscribe(self, filters: Mapping[str, int]) -> None:
        """`filters` has the QoS of each. `is_subscribed` says when the broker has agreed."""
        self._filters = list(filters)
        self._request(_SUBSCRIBE, 1, b"".join(_text(topic) + bytes([qos]) for topic, qos in filters.items()))

    def unsubscribe(self, filters: Iterable[str]) -> None:
        self._request(_UNSUBSCRIBE, 2, b"".join(map(_text, filters)))

    def ping(self) -> None:
        """`awaits_answer` turns false once the broker has dealt with all that was sent before."""
        self.awaits_answer = True
        self._send(_PINGREQ)

    def receive(self, timeout: float) -> list[Message]:
        """All that has come, or that comes first within the time."""
        now, keepalive = time.monotonic(), self._connection.keepalive
        if now - min(self._sent_at, self._received_at) > keepalive / 2 and not self.awaits_answer:
            self.ping()
        if data := self._read(timeout):
            self._received_at = time.monotonic()
            return self._unpack(data)
        if self.awaits_answer and now - max(self._sent_at, self._received_at) > keepalive:
            raise self._lost("it has gone silent")
        return []

    def acknowledge(self) -> None:
        """All that `receive` has returned."""
        if self._owed:
            self._send(_PUBACK + _PUBACK.join(self._owed))
            self._owed.clear()

    def close(self) -> None:
        with suppress(BrokerError):
            self._send(_GOODBYE)
        self._connection.drop()

    def _read(self, timeout: float) -> bytes:
        chunks, size = [], 0
        self._link.setblocking(False)
        if not (isinstance(self._link, ssl.SSLSocket) and self._link.pending()):
            self._poll.poll(1000 * timeout)
        while size < BATCH_BYTES:
            try:
                chunk = self._link.recv(BATCH_BYTES)
            except (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
                break
            except OSError as error:
                raise self._lost(str(error.strerror or error).lower()) from None
            if not chunk:
                raise self._lost("it has closed the connection")
            chunks.append(chunk)
            size += len(chunk)
        return b"".join(chunks)

    def _unpack(self, received: bytes) -> list[Message]:
        skipped = min(self._bytes_to_skip, len(received))
        self._bytes_to_skip -= skipped
        data, start, messages = self._unread + received[skipped:], 0, []
        while start < len(data):
            try:
                length, body = _number(data, start + 1)
            except IndexError:
                break
            if (end := body + length) > len(data):
                if length <= MAX_MESSAGE_BYTES or len(data) - body < _KEPT_OF_A_HUGE_MESSAGE_BYTES:
                    break
                self._bytes_to_skip, end = end - len(data), len(data)
            try:
                if data[start] >> 4 == _PUBLISH:
                    messages.append(self._message(data, data[start], body, end))
                else:
                    self._take_answer(data[start] >> 4, data[body:end])
            except IndexError:
                raise self._lost("what it sends is not MQTT") from None
            start = end
        self._unread = data[start:]
        return messages

    def _message(self, data: bytes, flags: int, body: int, end: int) -> Message:
        at = body + 2 + (data[body] << 8 | data[body + 1])
        topic = data[body + 2 : at]
        if flags & 0b110:  # QoS 1
            self._owed.append(data[at : at + 2])
            at += 2
        if self._has_properties:
            at = sum(_number(data, at)) if data[at] else at + 1
        return Message(topic, data[at:end], flags & 1 == 1)

    def _take_answer(self, kind: int, body: bytes) -> None:
        if kind == _PINGRESP:
            self.awaits_answer = False
        elif kind == _DISCONNECT:
            raise self._lost("it has ended the connection")
        elif kind == _SUBACK:
            for topic, reason in zip(self._filters, body[-len(self._filters) :], strict=False):
                if reason >= _FAILURE:
                    raise RefusedError(f"the broker refused a subscription to {topic}; check its access rules")
            self.is_subscribed = True

    def _request(self, kind: bytes, packet_id: int, filters: bytes) -> None:
        body = packet_id.to_bytes(2) + bytes(self._has_properties) + filters
        length, rest = bytearray(), len(body)
        while rest:
            rest, digit = divmod(rest, 128)
            length.append(digit | (128 if rest else 0))
        self._send(kind + length + body)

    def _send(self, packets: bytes) -> None:
        try:
            self._link.settimeout(SEND_SECONDS)
            self._link.sendall(packets)
        except OSError as error:
            raise self._lost(str(error.strerror or error).lower()) from None
        self._sent_at = time.monotonic()

    def _lost(self, cause: str) -> BrokerError:
        return BrokerError(f"the broker {self._address} was lost: {cause}")


def _number(data: bytes, at: int) -> tuple[int, int]:
    """MQTT's number of one to four bytes, and where it ends."""
    value = 0
    for shift in (0, 7, 14, 21):
        value |= (data[at] & 127) << shift
        at += 1
        if data[at - 1] < 128:
            break
    return value, at


def _text(text: str) -> bytes:
    return len(text.encode()).to_bytes(2) + text.encode()
