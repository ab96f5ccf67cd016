"""Takes what the cameras say to the outbox, the broker, the serial ports and whoever listens."""

import logging
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from edgetrack.config.root import Config
from edgetrack.daemon.bookkeeper import Bookkeeper
from edgetrack.daemon.uplink import Announced, Uplink
from edgetrack.errors import EdgetrackError
from edgetrack.history.records import restore
from edgetrack.messages import Event, LiveTracks, Message
from edgetrack.outputs.mqtt.client import check_files
from edgetrack.outputs.outbox import Outbox

if TYPE_CHECKING:
    from edgetrack.outputs.serial import SerialOutputs

log = logging.getLogger(__name__)

Listener = Callable[[Event], None]

STORE_SECONDS = 10.0
# At a stop, the time given to a broker that is there. The rest stays in the outbox for the next start.
DELIVER_SECONDS = 5.0


class Dispatcher:
    """The methods up to `listen` are thread-safe, and wait for neither the disk nor the network."""

    def __init__(self, config: Config, on_command: Callable[[str, bytes], None]) -> None:
        self._config, self._on_command = config, on_command
        self._lock = threading.Lock()
        self._listeners: tuple[Listener, ...] = ()
        self._statuses: dict[str, bool] = {}
        self._occupancies: dict[str, Mapping[str, int]] = {}
        with ExitStack() as undo:
            self.outbox = Outbox(Path(config.state_dir), config.node, config.outbox)
            undo.callback(self.outbox.close)
            self.bookkeeper = Bookkeeper(config, self.outbox)
            self._announced = restore(self.outbox.saved.checkpoints.get("announced"), Announced, Announced())
            self.outbox.flush(STORE_SECONDS)  # It may have reset totals, which the broker is about to be told.
            self._serial = _open_serial(config)
            undo.callback(self._close_serial)
            self._connect(Uplink(config, self.outbox, on_command), config)
            undo.pop_all()
        self.outbox.on_stored = self._on_stored

    def send(self, messages: Sequence[Message]) -> None:
        if events := [message for message in messages if isinstance(message, Event)]:
            self.bookkeeper.put(events)
        for message in messages:
            if isinstance(message, LiveTracks):
                self.uplink.tracks(message)
                if serial := self._serial:
                    serial.send(message)

    def camera_status(self, camera: str, online: bool) -> None:
        with self._lock:
            self._statuses[camera] = online
            self.uplink.camera_status(camera, online)

    def occupancy(self, camera: str, occupancy: Mapping[str, int]) -> None:
        with self._lock:
            self._occupancies[camera] = occupancy
            self.uplink.occupancy(camera, occupancy)

    def listen(self, listener: Listener) -> Callable[[], None]:
        def stop_listening() -> None:
            with self._lock:
                self._listeners = tuple(other for other in self._listeners if other is not listener)

        with self._lock:
            self._listeners += (listener,)
        return stop_listening

    def change_outputs(self, config: Config) -> None:
        """Go over to the broker and the ports of `config`, or raise `EdgetrackError` and keep the old ones."""
        old = self._config
        if config.mqtt != old.mqtt:
            check_files(config.mqtt)
        if config.serial != old.serial:
            self._change_serial(config, old)
        if config.mqtt != old.mqtt:
            try:
                self._change_broker(config, old)
            except EdgetrackError:
                if config.serial != old.serial:
                    self._change_serial(old, config)
                raise
        self.outbox.config = config.outbox
        self._config = config

    def announce(self, config: Config) -> None:
        """To be called once the cameras have taken up `config`."""
        with self._lock:
            self._statuses = {name: up for name, up in self._statuses.items() if name in config.cameras}
            self._occupancies = {name: now for name, now in self._occupancies.items() if name in config.cameras}
        self._configure_uplink(config)
        self._send_areas()

    def deliver_the_rest(self) -> None:
        """After the cameras have stopped: store all, and give a broker that is there a moment to take it."""
        self.bookkeeper.close()
        self.outbox.flush(STORE_SECONDS)
        self._close_serial()
        publisher = self.uplink.publisher
        publisher.first_try_over.wait(1.0)
        if publisher.is_connected and publisher.error is None:
            publisher.wait_until_delivered(DELIVER_SECONDS)

    def close(self) -> None:
        self.uplink.close()
        self.outbox.close()
        if self.outbox.backlog and self.outbox.problem:
            log.error("%d events were not delivered, and could not all be stored", self.outbox.backlog)
        elif self.outbox.backlog:
            log.info("%d events stay in the outbox for the next start", self.outbox.backlog)

    def _connect(self, uplink: Uplink, config: Config) -> None:
        with self._lock:
            self.uplink = uplink
            self._configure_uplink(config)
            for camera, online in self._statuses.items():
                uplink.camera_status(camera, online)
            for camera, occupancy in self._occupancies.items():
                uplink.occupancy(camera, occupancy)
        self._send_areas()
        uplink.publisher.start()

    def _configure_uplink(self, config: Config) -> None:
        self._announced = self.uplink.configure(config, self._announced)
        self.bookkeeper.keep("announced", self._announced)

    def _send_areas(self) -> None:
        with self._lock:  # Read and sent under the lock, so that an older count can never follow a newer one.
            self.uplink.areas(self.bookkeeper.areas)

    def _change_broker(self, config: Config, old: Config) -> None:
        both_embedded = config.mqtt.url is None and old.mqtt.url is None
        if not (both_embedded and config.mqtt.address.port == self.uplink.settings.address.port):
            uplink = Uplink(config, self.outbox, self._on_command)
            self.uplink.close()
            self._connect(uplink, config)
            return
        self.uplink.close()  # The new broker needs the old one's port.
        try:
            self._connect(Uplink(config, self.outbox, self._on_command), config)
        except EdgetrackError:
            self._connect(Uplink(old, self.outbox, self._on_command), old)
            raise

    def _change_serial(self, config: Config, old: Config) -> None:
        self._close_serial()
        try:
            self._serial = _open_serial(config)
        except EdgetrackError:
            self._serial = _open_serial(old)
            raise

    def _close_serial(self) -> None:
        serial, self._serial = self._serial, None
        if serial is not None:
            serial.close()

    def _on_stored(self, events: Sequence[Event]) -> None:
        self.uplink.events_stored(events)
        self._send_areas()
        serial = self._serial
        for listener in (serial.send, *self._listeners) if serial else self._listeners:
            for event in events:
                try:
                    listener(event)
                except Exception:
                    log.exception("an output failed on an event, which the outbox still has")


def _open_serial(config: Config) -> "SerialOutputs | None":
    if not config.serial:
        return None
    from edgetrack.outputs.serial import SerialOutputs

    return SerialOutputs(config.serial)
