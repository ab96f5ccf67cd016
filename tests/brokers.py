"""Real brokers and subscribers on loopback, for any test or benchmark that speaks MQTT."""

import os
import pwd
import shutil
import signal
import socket
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from edgetrack.config.mqtt import MqttConfig
from edgetrack.encoding import decode
from edgetrack.outputs.mqtt.client import make_client

MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")
PATIENCE_SECONDS = 120  # Only a failing test waits this long; a passing one may have kernels to compile.


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, timeout=PATIENCE_SECONDS, explain=lambda: ""):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {timeout} s. {explain()}"
        time.sleep(0.01)
    return value


class Broker:
    """Mosquitto where it is installed, else the embedded broker. `settings` are lines for mosquitto.conf."""

    def __init__(self, folder, settings="allow_anonymous true", *, embedded=False, port=None):
        self.folder, self.port = Path(folder), port or free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.config = MqttConfig(url=self.url)
        self.is_mosquitto = bool(MOSQUITTO) and not embedded
        self._settings = settings
        self._running = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        if not self.is_mosquitto:
            from edgetrack.outputs.mqtt.embedded import EmbeddedBroker

            self._running = EmbeddedBroker(MqttConfig(listen=f"127.0.0.1:{self.port}"))
            return
        settings, log = self.folder / f"mosquitto-{self.port}.conf", self.folder / f"mosquitto-{self.port}.log"
        user = pwd.getpwuid(os.getuid()).pw_name  # Started by root, it would become a user who cannot read the folder.
        settings.write_text(f"user {user}\nset_tcp_nodelay true\nlistener {self.port} 127.0.0.1\n{self._settings}\n")
        with log.open("w") as output:
            self._running = subprocess.Popen([MOSQUITTO, "-c", settings], stdout=output, stderr=output)
        wait_until(lambda: " running" in log.read_text() or self._running.poll() is not None)
        assert self._running.poll() is None, log.read_text()

    def reload(self):
        self._running.send_signal(signal.SIGHUP)

    def save(self):
        """Have Mosquitto write all that it holds to its disk, and wait for that."""
        file = self.folder / "mosquitto.db"
        before = file.stat().st_mtime_ns if file.exists() else None
        self._running.send_signal(signal.SIGUSR1)
        wait_until(lambda: file.exists() and file.stat().st_mtime_ns != before)

    def kill(self):
        self._running.kill()
        self.stop()

    def stop(self):
        running, self._running = self._running, None
        if running is not None and self.is_mosquitto:
            running.terminate()
            running.wait()
        elif running is not None:
            running.close()


class Received(NamedTuple):
    topic: str
    payload: bytes
    qos: int
    retain: bool
    is_resent: bool  # by the broker, which saw no acknowledgement
    at: float  # time.monotonic()


class Recorder:
    """A subscriber that keeps all it receives. With a `session` name the broker holds its messages while it is away."""

    def __init__(self, broker, topic="#", *, session=None):
        self.messages = []
        self._subscribed = threading.Event()
        self.client = make_client(getattr(broker, "config", broker), session or "", keep_session=bool(session))
        self.client.reconnect_delay_set(0.05, 0.2)
        self.client.on_connect = lambda client, *_: client.subscribe(topic, 1)
        self.client.on_subscribe = lambda *_: self._subscribed.set()
        self.client.on_disconnect = lambda *_: self._subscribed.clear()
        self.client.on_message = lambda _client, _data, message: self.take(message)

    def __enter__(self):
        self.client.loop_start()
        self.wait_until_subscribed()
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def take(self, message):
        flags = message.qos, message.retain, message.dup
        self.messages.append(Received(message.topic, bytes(message.payload), *flags, time.monotonic()))

    def wait_until_subscribed(self):
        assert self._subscribed.wait(PATIENCE_SECONDS)

    def payloads(self, suffix):
        """Of the topics that end in `suffix`, oldest first."""
        return [message.payload for message in self.messages[:] if message.topic.endswith(suffix)]

    def last(self, suffix):
        return next((message.payload for message in reversed(self.messages) if message.topic.endswith(suffix)), None)

    def events(self, type=None):
        events = [decode(message.payload) for message in self.messages[:] if "/events/" in message.topic]
        return [event for event in events if type in (None, event["type"])]

    def wait(self, condition, timeout=PATIENCE_SECONDS):
        return wait_until(condition, timeout, lambda: f"The last messages: {self.messages[-5:]}")

    def publish(self, topic, payload, retain=False):
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(PATIENCE_SECONDS)


class Cable:
    """A TCP relay to a broker, which can be cut, or can swallow what passes as a dead link does."""

    def __init__(self, broker):
        self._listener = socket.create_server(("127.0.0.1", 0), backlog=512)
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        self.is_cut = False
        self.swallows = set()  # "up" towards the broker, "down" from it
        self._port, self._ends = broker.port, []

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.cut()
        _hang_up(self._listener)

    def cut(self):
        self.is_cut = True
        while self._ends:
            _hang_up(self._ends.pop())

    def mend(self):
        self.swallows, self.is_cut = set(), False

    def _accept(self):
        with suppress(OSError):
            while True:
                near, far = self._listener.accept()[0], socket.socket()
                self._ends += [near, far]
                if self.is_cut or far.connect_ex(("127.0.0.1", self._port)):
                    _hang_up(near, far)
                    continue
                for ends in ((near, far, "up"), (far, near, "down")):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, target, way):
        with suppress(OSError):
            target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(65536):
                if way not in self.swallows:
                    target.sendall(data)
        _hang_up(source, target)


def _hang_up(*sockets):
    for end in sockets:
        with suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)
        end.close()
