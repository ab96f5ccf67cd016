"""The settings of what is made from the crossings: the history, areas and movements."""

import unicodedata
from collections.abc import Mapping
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, field

from edgetrack.config.camera import CameraConfig, Seconds, Settings
from edgetrack.config.convert import nearest, place_of
from edgetrack.config.local_time import parse_length, parse_time_of_day
from edgetrack.errors import ConfigError
from edgetrack.limits import MAX_SHAPES


class HistoryConfig(Settings, frozen=True, kw_only=True):
    keep_days: Annotated[int, Meta(ge=1, le=36_600)] = 400
    interval_messages: str | None = None  # such as "15m": an `interval` event for each line that often
    coverage_messages: bool = True  # the `coverage` and `clock` events, which a collector needs
    daily_reset: str | None = None  # such as "03:00": the local time at which the totals go back to 0

    def __post_init__(self) -> None:
        try:
            if self.interval_messages is not None:
                parse_length(self.interval_messages)
            if self.daily_reset is not None:
                parse_time_of_day(self.daily_reset)
        except ConfigError as error:
            raise ValueError(str(error)) from None


class Entrance(NamedTuple):
    camera: str
    line: str
    inward: Literal["in", "out"]  # the direction that leads into the area


class AreaConfig(Settings, frozen=True, kw_only=True):
    lines: tuple[str, ...] = ()  # each as CAMERA/LINE; their `in` leads into the area
    reversed_lines: tuple[str, ...] = ()  # their `out` does
    capacity: Annotated[int, Meta(ge=0)] | None = None

    @property
    def entrances(self) -> list[Entrance]:
        inward = [Entrance(*_camera_and_line(name), "in") for name in self.lines]
        return inward + [Entrance(*_camera_and_line(name), "out") for name in self.reversed_lines]


class MovementConfig(Settings, frozen=True, kw_only=True):
    camera: str
    origin: str = field(name="from")
    destination: str = field(name="to")
    from_direction: Literal["in", "out"] | None = None
    to_direction: Literal["in", "out"] | None = None
    max_seconds: Seconds = 600.0  # A track that takes longer has parked, or has been taken for another.

    @property
    def lines(self) -> tuple[str, str]:
        return unicodedata.normalize("NFC", self.origin), unicodedata.normalize("NFC", self.destination)


def is_simulated(camera: CameraConfig) -> bool:
    return camera.source.startswith("sim://")


def check_area(name: str, area: AreaConfig, cameras: Mapping[str, CameraConfig]) -> None:
    place = f"[{place_of('areas', name)}]"
    lines = [entrance[:2] for entrance in area.entrances]
    if not 1 <= len(lines) <= MAX_SHAPES:
        raise ConfigError(f'{place} needs 1 to {MAX_SHAPES} lines; list them as in lines = ["door/entry"]')
    for camera, line in lines:
        if not line:
            raise ConfigError(f'{place} names {camera[:80]!r}; write each line as CAMERA/LINE, such as "door/entry"')
        _check_line(place, camera, line, cameras)
        if lines.count((camera, line)) > 1:
            raise ConfigError(f"{place} names the line {camera}/{line} twice; remove one")


def check_movement(place: str, movement: MovementConfig, cameras: Mapping[str, CameraConfig]) -> None:
    camera = unicodedata.normalize("NFC", movement.camera)
    for line in movement.lines:
        _check_line(place, camera, line, cameras)
        if cameras[camera].lines[line].method == "patches":
            raise ConfigError(f'{place} needs tracks, but the line {line!r} counts by patches; use method = "tracks"')


def _camera_and_line(name: str) -> tuple[str, str]:
    camera, _, line = unicodedata.normalize("NFC", name).partition("/")
    return camera, line


def _check_line(place: str, camera: str, line: str, cameras: Mapping[str, CameraConfig]) -> None:
    kind, name, known = (
        ("line", line, [*cameras[camera].lines]) if camera in cameras else ("camera", camera, [*cameras])
    )
    if name not in known:
        mend = f"the nearest is {nearest(name[:80], known)!r}" if known else "add it"
        raise ConfigError(f"{place} names the {kind} {name[:80]!r}, which does not exist; {mend}")
