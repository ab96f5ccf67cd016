"""Gathers each track's colours through its life, and adds them to its `track_end`."""

import base64
import math
from collections.abc import Callable

import numpy as np

from edgetrack.frame import Frame
from edgetrack.messages import Event, TrackEnd
from edgetrackers.arrays import Floats, Image
from edgetrackers.geometry.boxes import shared_areas
from edgetrackers.handover.signature import PARTITIONS, colour_counts, pack
from edgetrackers.picture import Picture
from edgetrackers.tracks import Tracks

# Someone turns little in this time, so more looks would cost and add nothing.
LOOK_SECONDS = 0.2
# A box that overlaps another, or is cut by the frame, shows someone else or only a part. It counts for this much.
POOR_VIEW_WEIGHT = 0.05


class Signatures:
    def __init__(self, motion_mask: Callable[[], Image | None], parts: str = "bands") -> None:
        self._motion_mask, self._partition = motion_mask, PARTITIONS[parts]
        self._counts: dict[int, Floats] = {}
        self._due = -math.inf

    def observe(self, tracks: Tracks, frame: Frame, events: list[Event]) -> None:
        self.sign(events)
        if frame.seconds >= self._due and frame.picture and len(tracks):
            self._due = frame.seconds + LOOK_SECONDS
            self._look(tracks, frame.picture)

    def sign(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, TrackEnd) and (counts := self._counts.pop(event.track, None)) is not None:
                event.signature = base64.b64encode(pack(counts, self._partition)).decode()

    def _look(self, tracks: Tracks, picture: Picture) -> None:
        self._counts = {track: self._counts[track] for track in tracks.ids.tolist() if track in self._counts}
        rows = np.flatnonzero(tracks.confirmed & ~tracks.hidden)
        boxes = tracks.boxes[rows]
        at_edge = ((boxes[:, :2] < 1) | (boxes[:, :2] + boxes[:, 2:] > np.array(picture.size) - 1)).any(axis=1)
        poor = at_edge | (np.count_nonzero(shared_areas(boxes, boxes), axis=1) > 1)
        moving = self._motion_mask() if len(rows) else None
        for track, box, is_poor in zip(tracks.ids[rows].tolist(), boxes.tolist(), poor, strict=True):
            counts = colour_counts(picture, box, moving, self._partition) * (POOR_VIEW_WEIGHT if is_poor else 1.0)
            if counts.any():
                self._counts[track] = self._counts.get(track, 0.0) + counts
