"""Writing what a camera saw and counted in an audit's video: one JSON value a line, so that any part can be read."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import msgspec
import numpy as np
from msgspec import Struct

from edgetrack.audit.space import LimitedFile
from edgetrack.config.camera import CameraConfig
from edgetrack.frame import Frame
from edgetrack.messages import Crossing, Direction, Message, SceneEvent, ZoneEvent
from edgetrackers.arrays import Floats
from edgetrackers.cues.line_flow import carriers_of, flow_across, probes_along
from edgetrackers.detectors.detector import FOREGROUND, Change
from edgetrackers.tracks import Tracks


class Header(Struct):
    settings: CameraConfig
    size: tuple[int, int]
    is_live: bool  # It was counted as it was recorded, and not from the video.
    fps: float | None = None  # as the video states it; what a live stream states is often wrong


class Flow(Struct, array_like=True):
    """Texture that has passed a line since the detector's last look."""

    line: int  # its place among the camera's lines
    track: int  # that accounts for it, or 0
    area: float  # in the detector's cells; outwards is negative


class Sighting(Struct, array_like=True, omit_defaults=True, tag="frame"):
    frame: int  # from 1
    seconds: float  # into the video
    ids: list[int] = []
    boxes: list[tuple[int, int, int, int]] = []  # in pixels
    confirmed: list[bool] = []
    hidden: list[bool] = []
    flows: list[Flow] = []
    labels: dict[int, str] = {}


class Counted(Struct, array_like=True, frozen=True, tag="crossing"):
    line: str
    direction: Direction
    frame: int
    track: int | None = None
    label: str | None = None


class Noted(Struct, array_like=True, tag="event"):
    """Another event. It is not judged, but may explain a count."""

    frame: int
    event: ZoneEvent | SceneEvent


class Step(NamedTuple):
    """What a camera made of one frame."""

    frame: Frame
    tracks: Tracks
    change: Change | None
    messages: list[Message]


class CountLog:
    def __init__(self, file: LimitedFile, header: Header, first: Frame, origin: float) -> None:
        """`first` is the video's first frame, and `origin` the stream's time at its first picture."""
        self._file, self._lines = file, list(header.settings.lines.values())
        self._frames_before, self._origin = first.number - 1, origin
        self._probes: list[Floats] = []
        self._tracks_before = Tracks()  # at the last look
        self._write(header)

    def add(self, step: Step) -> None:
        frame, tracks = step.frame, step.tracks
        row = Sighting(frame.number - self._frames_before, round(max(frame.seconds - self._origin, 0), 5))
        if len(tracks):
            row.ids, row.boxes = tracks.ids.tolist(), np.rint(tracks.boxes).astype(np.int64).tolist()
            row.confirmed, row.hidden = tracks.confirmed.tolist(), tracks.hidden.tolist()
            row.labels = dict(tracks.labels)
        if step.change is not None:
            row.flows = self._flows(step.change, tracks)
        self._write(row)
        self.add_events(step.messages, frame.number)

    def add_events(self, messages: Iterable[Message], last_frame: int) -> None:
        """A crossing is reported a moment after it is made, so it may belong before the video or after it."""
        for event in messages:
            if self._frames_before < (event.frame or 0) <= last_frame:
                frame = (event.frame or 0) - self._frames_before
                if isinstance(event, Crossing):
                    self._write(Counted(event.line, event.direction, frame, event.track, event.label))
                elif isinstance(event, ZoneEvent | SceneEvent):
                    self._write(Noted(frame, event))

    def _flows(self, change: Change, tracks: Tracks) -> list[Flow]:
        if not self._probes:
            self._probes = [probes_along(np.array(line.points) * change.now.shape[::-1]) for line in self._lines]
        before, self._tracks_before = self._tracks_before, tracks
        areas: dict[tuple[int, int, bool], float] = defaultdict(float)
        for line, probes in enumerate(self._probes):
            flows = flow_across(probes, change.before, change.now, change.mask, FOREGROUND)
            if any(listed := flows.tolist()):
                now = tracks.ids, tracks.boxes, tracks.hidden
                carriers = carriers_of(probes, flows, change.cell, *now, before.ids, before.boxes)
                for flow, track in zip(listed, carriers.tolist(), strict=True):
                    if flow:
                        areas[line, track, flow > 0] += flow
        return [Flow(line, track, round(area, 1)) for (line, track, _), area in areas.items()]

    def _write(self, row: Struct) -> None:
        self._file.write(msgspec.json.encode(row) + b"\n")
