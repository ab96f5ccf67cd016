"""Which tracks are reported, once there is a network to ask."""

import math
from collections.abc import Set
from dataclasses import replace

from edgetrackers.network.layouts import Size
from edgetrackers.tracks import Tracks

# What the network does not know must travel this many times its own length: tape and branches sway less than that.
PROOF_LENGTHS = 1.0
# Someone right under the camera has no room for that, so this share of the picture is proof enough.
PROOF_SHARE = 0.12


class Vetting:
    """With `classes`, only tracks that bear one of those labels. Else any with a label, and any that truly travel."""

    def __init__(self, classes: Set[str]) -> None:
        self._classes = classes
        # For each track with no label, its first edges in fractions of the picture; or None once it has travelled.
        self._origins: dict[int, tuple[float, ...] | None] = {}

    def apply(self, tracks: Tracks, picture_size: Size) -> Tracks:
        """The same tracks, with those that do not pass left unconfirmed: rules hold their crossings until they do."""
        ids = tracks.ids.tolist()
        if self._classes:
            failing = [row for row, track in enumerate(ids) if tracks.labels.get(track) not in self._classes]
        else:
            strangers = [row for row, track in enumerate(ids) if track not in tracks.labels]
            self._origins = {
                ids[row]: self._origin(ids[row], tracks.boxes[row].tolist(), picture_size) for row in strangers
            }
            failing = [row for row in strangers if self._origins[ids[row]] is not None]
        if not failing:
            return tracks
        confirmed = tracks.confirmed.copy()
        confirmed[failing] = False
        return replace(tracks, confirmed=confirmed)

    def _origin(self, track: int, box: list[float], picture_size: Size) -> tuple[float, ...] | None:
        (x, y, w, h), (width, height) = box, picture_size
        edges = x / width, (x + w) / width, y / height, (y + h) / height
        origin = self._origins.get(track, edges)
        if origin is None:
            return None
        left, right, top, bottom = (now - then for now, then in zip(edges, origin, strict=True))
        travel = math.hypot(_together(left, right) * width, _together(top, bottom) * height)
        return None if travel > min(PROOF_LENGTHS * max(w, h), PROOF_SHARE * math.sqrt(width * height)) else origin


def _together(first: float, second: float) -> float:
    """How far two opposite edges have both gone the same way: a blob that only swells has gone nowhere."""
    return min(abs(first), abs(second)) if first * second > 0 else 0.0
