"""What all rules share: their interface, and the point of each track that they watch."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from edgetrack.config.camera import Anchor
from edgetrack.frame import Frame
from edgetrack.messages import Event
from edgetrackers.geometry.polylines import Point
from edgetrackers.tracks import Tracks

# Where each anchor lies in a box, as shares of its width and height.
ANCHOR_SHARES: dict[Anchor, Point] = {
    "bottom": (0.5, 1.0),
    "centre": (0.5, 0.5),
    "center": (0.5, 0.5),
    "top": (0.5, 0.0),
    "left": (0.0, 0.5),
    "right": (1.0, 0.5),
}


class Rule(Protocol):
    def observe(self, tracks: Tracks, frame: Frame) -> list[Event]:
        """The events that this frame confirms. A track that is no longer listed has ended."""

    def finish(self) -> list[Event]:
        """The stream is over: every track has ended. The rule is not used again."""


class Moment(NamedTuple):
    """When something happened. It is kept in place of the frame, which would keep its picture alive."""

    frame: int
    seconds: float
    time: float

    @classmethod
    def of(cls, frame: Frame) -> "Moment":
        return cls(frame.number, frame.seconds, frame.time)

    def towards(self, later: "Moment", share: float) -> "Moment":
        """The moment `share` of the way to `later`, in the first frame that would show it."""
        frames = later.frame - self.frame
        seconds = self.seconds + share * (later.seconds - self.seconds)
        # Counted back from the later time, in case the clock was set in between.
        return Moment(
            min(self.frame + int(share * frames) + 1, later.frame), seconds, later.time + seconds - later.seconds
        )


def sightings(tracks: Tracks, anchor: Anchor) -> Iterator[tuple[int, Point, float, bool]]:
    """For each track in sight: its id, its anchor point and its height in pixels, and whether it is confirmed."""
    across, down = ANCHOR_SHARES[anchor]
    columns = tracks.ids.tolist(), tracks.boxes.tolist(), tracks.confirmed.tolist(), tracks.hidden.tolist()
    for track, (x, y, w, h), confirmed, hidden in zip(*columns, strict=True):
        if not hidden:
            yield track, (x + across * w, y + down * h), h, confirmed


def scaled(point: Point, old_size: tuple[int, int], new_size: tuple[int, int]) -> Point:
    return point[0] * new_size[0] / old_size[0], point[1] * new_size[1] / old_size[1]
