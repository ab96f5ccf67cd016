"""Which tracks are reported, once there is a network to ask."""

import math
from collections.abc import Set
from dataclasses import dataclass, replace

import numpy as np

from edgetrackers.arrays import Flags
from edgetrackers.geometry.boxes import areas, shared_areas
from edgetrackers.network.layouts import Size
from edgetrackers.tracks import Tracks

# What the network does not know must travel its own length, and that of the things that it does know: tape, branches
# and scraps of shadow sway less. Right under the camera there is no room for that, so this share of the frame will do.
PROOF_SHARE = 0.12
# A track that the network keeps missing, and that lies this much inside one that it knows, is behind it or part of it.
RIDING_SHARE = 0.5


@dataclass(slots=True)
class _Stranger:
    """A track with no label."""

    origin: tuple[float, ...]  # its first edges, in fractions of the picture
    length: float = 0.0  # the most that it has measured, in picture heights
    proved: bool = False

    def proves_itself(self, box: list[float], known_length: float, picture_size: Size) -> bool:
        if not self.proved:
            width, height = picture_size
            self.length = max(self.length, box[2] / height, box[3] / height)
            left, right, top, bottom = (
                now - then for now, then in zip(_edges(box, picture_size), self.origin, strict=True)
            )
            travel = math.hypot(_together(left, right) * width, _together(top, bottom) * height)
            self.proved = travel > min(max(self.length, known_length) * height, PROOF_SHARE * math.sqrt(width * height))
        return self.proved


class Vetting:
    """With `classes`, only tracks that bear one of those labels. Else any with a label, and any that truly travel."""

    def __init__(self, classes: Set[str]) -> None:
        self._classes = classes
        self._known_length = 0.0  # of a middling labelled track, in picture heights
        self._strangers: dict[int, _Stranger] = {}

    def apply(self, tracks: Tracks, missed: Set[int], picture_size: Size) -> Tracks:
        """The same tracks, with the doubtful ones unconfirmed or hidden. Rules hold their crossings until they pass.

        `missed` are the tracks that the network has failed to find time after time.
        """
        if not len(tracks):
            return tracks
        ids = tracks.ids.tolist()
        if self._classes:
            failing = [row for row, track in enumerate(ids) if tracks.labels.get(track) not in self._classes]
        else:
            failing = self._unproved(tracks, ids, picture_size)
        confirmed = tracks.confirmed.copy()
        confirmed[failing] = False
        return replace(tracks, confirmed=confirmed, hidden=_hidden(tracks, ids, missed))

    def _unproved(self, tracks: Tracks, ids: list[int], picture_size: Size) -> list[int]:
        boxes = tracks.boxes.tolist()
        known = sorted(max(box[2:]) for track, box in zip(ids, boxes, strict=True) if track in tracks.labels)
        if known:
            self._known_length = known[len(known) // 2] / picture_size[1]
        old, self._strangers, unproved = self._strangers, {}, []
        for row, (track, box) in enumerate(zip(ids, boxes, strict=True)):
            if track not in tracks.labels:
                stranger = self._strangers[track] = old.get(track) or _Stranger(_edges(box, picture_size))
                if not stranger.proves_itself(box, self._known_length, picture_size):
                    unproved.append(row)
        return unproved


def _edges(box: list[float], picture_size: Size) -> tuple[float, ...]:
    (x, y, w, h), (width, height) = box, picture_size
    return x / width, (x + w) / width, y / height, (y + h) / height


def _together(first: float, second: float) -> float:
    """How far two opposite edges have both gone the same way: a blob that only swells has gone nowhere."""
    return min(abs(first), abs(second)) if first * second > 0 else 0.0


def _hidden(tracks: Tracks, ids: list[int], missed: Set[int]) -> Flags:
    suspects = [row for row, track in enumerate(ids) if track in missed]
    if not suspects:
        return tracks.hidden
    hosts = [row for row, track in enumerate(ids) if track in tracks.labels and not tracks.hidden[row]]
    boxes, hidden = tracks.boxes[suspects], tracks.hidden.copy()
    larger = areas(tracks.boxes[hosts]) > areas(boxes)[:, None]
    shared = shared_areas(boxes, tracks.boxes[hosts]) * (
        larger | np.array([ids[row] not in missed for row in hosts], np.bool_)
    )
    hidden[suspects] |= shared.max(axis=1, initial=0) > RIDING_SHARE * areas(boxes)
    return hidden
