"""Serial outputs: text lines for a PLC, a relay, and a pan-tilt head."""

from collections.abc import Mapping

from edgetrack.config.serial import RelayConfig, SerialConfig, TextPortConfig
from edgetrack.messages import Message
from edgetrack.outputs.serial.pan_tilt import PanTilt
from edgetrack.outputs.serial.port import Device, Port, try_port
from edgetrack.outputs.serial.relay import Relay
from edgetrack.outputs.serial.text_lines import TextLines

__all__ = ["SerialOutputs", "try_port"]


class SerialOutputs:
    def __init__(self, settings: Mapping[str, SerialConfig]) -> None:
        self._ports = [Port(config, _device(config)) for config in settings.values()]

    def send(self, message: Message) -> None:
        """Never waits for a port."""
        for port in self._ports:
            port.send(message)

    def close(self) -> None:
        """Write what is waiting, release the relays and stop the heads."""
        for port in self._ports:
            port.close()


def _device(config: SerialConfig) -> Device:
    if isinstance(config, TextPortConfig):
        return TextLines()
    return Relay(config) if isinstance(config, RelayConfig) else PanTilt(config)
