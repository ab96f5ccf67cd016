"""The whole configuration."""

import os
import re
import socket
from pathlib import Path

from msgspec import field

from edgetrack.config.audit import AuditConfig
from edgetrack.config.camera import CameraConfig, Settings
from edgetrack.config.convert import place_of
from edgetrack.config.counting import AreaConfig, HistoryConfig, MovementConfig, check_area, check_movement
from edgetrack.config.local_time import Calendar, make_calendar
from edgetrack.config.mqtt import MqttConfig, OutboxConfig
from edgetrack.config.serial import SerialConfig
from edgetrack.config.web import WebConfig
from edgetrack.errors import ConfigError

MAX_AREAS = 64
MAX_MOVEMENTS = 256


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
    timezone: str | None = None  # none: the system's
    day_starts: str = "00:00"
    mqtt: MqttConfig = field(default_factory=MqttConfig)
    outbox: OutboxConfig = field(default_factory=OutboxConfig)
    history: HistoryConfig = field(default_factory=HistoryConfig)
    web: WebConfig | None = None
    audit: AuditConfig | None = None
    serial: dict[str, SerialConfig] = field(default_factory=dict)
    cameras: dict[str, CameraConfig] = field(default_factory=dict)
    areas: dict[str, AreaConfig] = field(default_factory=dict)
    movements: dict[str, MovementConfig] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.check_counting()

    @property
    def calendar(self) -> Calendar:
        return make_calendar(self.timezone, self.day_starts)

    def check_counting(self) -> None:
        """Raise `ConfigError` for a wrong time zone, or an area or a movement that does not fit the cameras."""
        make_calendar(self.timezone or "UTC", self.day_starts)
        if self.timezone == "":
            raise ConfigError('timezone is empty; leave it out, or name one such as "Europe/Berlin"')
        if not self.areas and not self.movements:
            return
        from edgetrack.config.checks import check_name  # which imports this module, and loads the trackers

        if len(self.areas) > MAX_AREAS or len(self.movements) > MAX_MOVEMENTS:
            raise ConfigError(f"one daemon takes {MAX_AREAS} areas and {MAX_MOVEMENTS} movements at most")
        for name, area in self.areas.items():
            check_name(name, "area")
            check_area(name, area, self.cameras)
        for name, movement in self.movements.items():
            check_name(name, "movement")
            check_movement(f"[{place_of('movements', name)}]", movement, self.cameras)
