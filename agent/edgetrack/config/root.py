"""The whole configuration."""

import os
import re
import socket
from pathlib import Path

from msgspec import field

from edgetrack.config.camera import CameraConfig, Settings
from edgetrack.config.mqtt import MqttConfig, OutboxConfig
from edgetrack.config.serial import SerialConfig
from edgetrack.config.web import WebConfig


def default_node() -> str:
    return re.sub(r"[^\w.-]", "-", socket.gethostname()) or "edgetrack"


def default_state_dir() -> str:
    """The folder that systemd made for the service, else the user's own."""
    if given := os.environ.get("STATE_DIRECTORY"):
        return given.split(":")[0]
    return str(Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")) / "edgetrack")


class Config(Settings, frozen=True, kw_only=True):
    node: str = field(default_factory=default_node)
    state_dir: str = field(default_factory=default_state_dir)
    mqtt: MqttConfig = field(default_factory=MqttConfig)
    outbox: OutboxConfig = field(default_factory=OutboxConfig)
    web: WebConfig | None = None
    serial: dict[str, SerialConfig] = field(default_factory=dict)
    cameras: dict[str, CameraConfig] = field(default_factory=dict)
