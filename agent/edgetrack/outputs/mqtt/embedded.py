"""The embedded broker, so that a first run needs no server. Import this only to use it: amqtt is heavy."""

import asyncio
import errno
import hmac
import io
import logging
import socket
import threading
from collections.abc import AsyncIterator
from concurrent.futures import Future
from contextlib import asynccontextmanager, suppress
from typing import Any

from amqtt.adapters import BufferReader, ReaderAdapter, StreamWriterAdapter
from amqtt.mqtt.connect import ConnectPacket

from edgetrack.config.mqtt import Address, MqttConfig
from edgetrack.errors import ConfigError, EdgetrackError
from edgetrack.outputs.mqtt.client import MAX_MESSAGE_BYTES, credentials
from edgetrack.outputs.mqtt.routing import RoutingBroker
from edgetrack.outputs.mqtt.topics import Topics

log = logging.getLogger(__name__)

GREETING_SECONDS = 10.0
MAX_GREETING_BYTES = 16_383  # the most that two bytes of an MQTT length can say
SETTLE_SECONDS = 3.0
_WRONG_VERSION = b"\x20\x02\x00\x01"
_NOT_AUTHORISED = b"\x20\x02\x00\x05"


class EmbeddedBroker:
    """Listens from the moment it is made, on `address`. Port 0 in the settings takes any free port."""

    def __init__(self, config: MqttConfig) -> None:
        address = config.address
        self._username, self._password = credentials(config)
        if not self._password and (self._username or not address.is_loopback):
            raise ConfigError(f"the embedded broker will not listen on {config.listen} with an empty password; set one")
        self._socket = _listen(address)
        self.address = address._replace(port=self._socket.getsockname()[1])
        # amqtt logs a traceback for each client that leaves in haste.
        for library in ("amqtt", "transitions"):
            logging.getLogger(library).setLevel(logging.CRITICAL)
        self._started: Future[tuple[asyncio.AbstractEventLoop, RoutingBroker]] = Future()
        self._stop = asyncio.Event()
        self._events = Topics(config.prefix, "+").event("+", "+")
        self._connections: dict[str, tuple[asyncio.StreamWriter, asyncio.Event]] = {}  # by client id; set once closed
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), name="broker", daemon=True)
        self._thread.start()
        self._loop, self._broker = self._started.result()

    @property
    def undelivered(self) -> int:
        """Events that were acknowledged and then dropped: nobody had subscribed, or a subscriber stayed away."""
        return self._broker.undelivered

    def settle(self) -> None:
        """Wait until subscribers have what was published. amqtt acknowledges first, and forgets when we leave."""
        with suppress(TimeoutError):
            asyncio.run_coroutine_threadsafe(self._settle(), self._loop).result(SETTLE_SECONDS)

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join(SETTLE_SECONDS)

    async def _serve(self) -> None:
        loop = asyncio.get_running_loop()
        loop.set_exception_handler(lambda _, context: log.debug("embedded broker: %s", context))
        with self._socket:
            try:
                broker = RoutingBroker(self._events)
                await broker.start()
                server = await asyncio.start_server(lambda *ends: self._admit(broker, *ends), sock=self._socket)
            except Exception as error:
                self._started.set_exception(error)
                return
            self._started.set_result((loop, broker))
            await self._stop.wait()
            server.close()
            with suppress(Exception):
                await asyncio.wait_for(broker.shutdown(), SETTLE_SECONDS)

    async def _settle(self) -> None:
        calm_looks = 0
        while calm_looks < 3:  # A message on its way from one queue to the next is in neither.
            await asyncio.sleep(0.01)
            calm_looks = 0 if self._broker.is_busy else calm_looks + 1

    async def _admit(self, broker: Any, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Check a client before amqtt meets it, which would end another's session before it looked at the password."""
        try:
            writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            header, body = await asyncio.wait_for(_read_greeting(reader), GREETING_SECONDS)
            if not body.startswith(b"\x00\x04MQTT\x04"):
                writer.write(_WRONG_VERSION)
            elif not self._knows(greeting := await ConnectPacket.from_stream(BufferReader(header + body))):
                writer.write(_NOT_AUTHORISED)
            else:
                async with self._sole_connection(greeting.client_id, writer):
                    ends = _Reader(header + body, reader), StreamWriterAdapter(writer)
                    await broker.external_connected(*ends, "default")
        except Exception as error:
            log.debug("the embedded broker dropped a client: %r", error)
        finally:
            writer.close()

    @asynccontextmanager
    async def _sole_connection(self, client_id: str, writer: asyncio.StreamWriter) -> AsyncIterator[None]:
        """End the client's earlier connection first. amqtt does so afterwards, and takes the new one for lost."""
        while earlier := self._connections.get(client_id):
            earlier[0].transport.abort()
            await asyncio.wait_for(earlier[1].wait(), GREETING_SECONDS)
        closed = asyncio.Event()
        self._connections[client_id] = writer, closed
        try:
            yield
        finally:
            del self._connections[client_id]
            closed.set()

    def _knows(self, greeting: Any) -> bool:
        if not self._password:
            return True
        given = f"{greeting.username}\0{greeting.password or ''}"
        return hmac.compare_digest(given.encode(), f"{self._username}\0{self._password}".encode())


class _Reader(ReaderAdapter):  # type: ignore[misc]
    """Gives amqtt the greeting that was already read, and then the rest."""

    def __init__(self, greeting: bytes, rest: asyncio.StreamReader) -> None:
        self._greeting = io.BytesIO(greeting)
        self._rest = rest

    async def read(self, n: int = -1) -> bytes:
        if not 0 <= n <= MAX_MESSAGE_BYTES:
            raise ConnectionError("the message is too large")
        return self._greeting.read(n) or await self._rest.readexactly(n)

    def feed_eof(self) -> None:
        self._rest.feed_eof()


async def _read_greeting(reader: asyncio.StreamReader) -> tuple[bytes, bytes]:
    """The fixed header and the body of the CONNECT packet."""
    header = await reader.readexactly(2)
    length = header[1] & 0x7F
    if header[1] & 0x80:
        header += await reader.readexactly(1)
        length += header[2] << 7
    if header[0] != 0x10 or length > MAX_GREETING_BYTES:
        raise ConnectionError("the client does not speak MQTT")
    return header, await reader.readexactly(length)


def _listen(address: Address) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        return socket.create_server((address.host, address.port), family=family)
    except OSError as error:
        place = str(address).removeprefix("mqtt://")
        if error.errno == errno.EADDRINUSE:
            raise EdgetrackError(
                f"the embedded broker cannot listen on {place}, because the port is in use; if a broker runs there, "
                f"use it with --broker {address} or `url` under [mqtt]; if not, give `listen` another port"
            ) from error
        cause = (error.strerror or str(error)).partition(" (")[0].lower()
        # Not a `ConfigError`, after which systemd would not try again: at boot the address may be yet to come.
        raise EdgetrackError(
            f"the embedded broker cannot listen on {place}: {cause}; give `listen` an address of this box"
        ) from error
