"""A relay that closes for a moment at each crossing or zone event."""

from edgetrack.config.serial import RelayConfig
from edgetrack.messages import Crossing, Message, ZoneEvent
from edgetrack.outputs.serial.port import Device

MAX_WAITING_PULSES = 50


class Relay(Device):
    """Each event gets its own pulse, with a pause as long after it, so that a counter on the contacts misses none."""

    def __init__(self, config: RelayConfig) -> None:
        self._config = config
        self._on, self.rest = bytes.fromhex(config.on), bytes.fromhex(config.off)
        self._waiting = 0
        self._closed = False
        self._hold_until = 0.0

    def take(self, message: Message, now: float) -> None:
        self._waiting = min(self._waiting + self._is_trigger(message), MAX_WAITING_PULSES)

    def _is_trigger(self, message: Message) -> bool:
        config = self._config
        if isinstance(message, Crossing):
            return message.line == config.line and config.direction in (None, message.direction)
        return isinstance(message, ZoneEvent) and (message.zone, message.action) == (config.zone, config.action)

    def opened(self) -> None:
        # A door must not open now for someone who passed while the relay was unplugged.
        self._waiting, self._closed = 0, False

    def due(self, now: float) -> bytes:
        if now < self._hold_until:
            return b""
        return self.rest if self._closed else self._on if self._waiting else b""

    def written(self, now: float) -> None:
        self._closed = not self._closed
        self._waiting -= self._closed
        self._hold_until = now + self._config.pulse_seconds

    def next_change(self) -> float | None:
        return self._hold_until if self._closed or self._waiting else None
