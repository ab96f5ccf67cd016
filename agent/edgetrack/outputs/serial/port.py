"""A serial port with a thread of its own, reopened whenever it is lost."""

import logging
import termios
import threading
import time
from abc import ABC, abstractmethod
from collections import deque

import serial

from edgetrack.config.serial import SerialConfig
from edgetrack.errors import EdgetrackError
from edgetrack.messages import Message

log = logging.getLogger(__name__)

RETRY_SECONDS = 0.5
IDLE_SECONDS = 0.25
WRITE_TIMEOUT_SECONDS = 2.0
CLOSE_SECONDS = 3.0
MAX_WAITING = 10_000
_PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}
_PORT_ERRORS = (OSError, ValueError, termios.error)


class Device(ABC):
    """What to say to the thing on the port. Only the port's thread calls it, and it does no I/O itself."""

    rest = b""  # puts the device in its safe state; written when the port opens and before it closes

    @abstractmethod
    def take(self, message: Message, now: float) -> None:
        """Note a message, which may concern it or not."""

    @abstractmethod
    def due(self, now: float) -> bytes:
        """What should be written now. It is asked again, after a reopening too, until `written` is called."""

    @abstractmethod
    def written(self, now: float) -> None: ...

    def opened(self) -> None:  # noqa: B027 - a device with no state has nothing to do
        """The port is open, and `rest` has been written."""

    def next_change(self) -> float | None:
        """When something will be due without any message."""
        return None


class Port:
    def __init__(self, config: SerialConfig, device: Device) -> None:
        self._config, self._device = config, device
        self._inbox: deque[Message] = deque(maxlen=MAX_WAITING)
        self._wake = threading.Event()
        self._closing = False
        self._thread = threading.Thread(target=self._keep_open, name=f"serial {config.port}", daemon=True)
        self._thread.start()

    def send(self, message: Message) -> None:
        if self._config.camera in (None, message.camera):
            self._inbox.append(message)
            self._wake.set()

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join(CLOSE_SECONDS)

    def _keep_open(self) -> None:
        lost = False
        while True:
            try:
                with _open(self._config) as port:
                    if lost:
                        log.info("The serial port %s is back.", self._config.port)
                    lost = False
                    self._serve(port)
            except _PORT_ERRORS as error:
                if not lost:
                    log.warning("%s It will be tried again.", _trouble(self._config, error))
                lost = True
            if self._closing:
                return
            time.sleep(RETRY_SECONDS)
            self._read_inbox()

    def _serve(self, port: serial.Serial) -> None:
        port.write(self._device.rest)
        self._device.opened()
        while True:
            self._wake.clear()
            closing = self._closing
            self._read_inbox()
            while data := self._device.due(time.monotonic()):
                port.write(data)
                self._device.written(time.monotonic())
            if closing:
                port.write(self._device.rest)
                port.flush()
                return
            # Replies are not used, but reading keeps them from piling up and shows when the port is unplugged.
            port.read(4096)
            change = self._device.next_change()
            self._wake.wait(IDLE_SECONDS if change is None else min(change - time.monotonic(), IDLE_SECONDS))

    def _read_inbox(self) -> None:
        while self._inbox:
            self._device.take(self._inbox.popleft(), time.monotonic())


def try_port(config: SerialConfig) -> None:
    """Open the port and close it again, writing nothing."""
    try:
        _open(config).close()
    except _PORT_ERRORS as error:
        raise EdgetrackError(_trouble(config, error)) from None


def _open(config: SerialConfig) -> serial.Serial:
    parity = _PARITIES[config.parity]
    return serial.Serial(config.port, config.baud, parity=parity, timeout=0, write_timeout=WRITE_TIMEOUT_SECONDS)


def _trouble(config: SerialConfig, error: Exception) -> str:
    mend = "add this user to the group dialout" if "denied" in str(error) else "check the path and the cable"
    return f"The serial port {config.port} cannot be used ({error}); {mend}."
