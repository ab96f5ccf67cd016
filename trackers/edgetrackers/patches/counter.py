"""The trackerless tripwire from end to end: pictures in, crossings out."""

from dataclasses import dataclass

import numpy as np

from edgetrackers.arrays import Floats
from edgetrackers.patches.envelope import BandBackground, Envelope, Strip
from edgetrackers.patches.grouping import HitGrouper, Passage
from edgetrackers.patches.matching import GroundPatches
from edgetrackers.picture import Picture

# As a share of the frame's side (the root of its area): nearly the width of someone seen across a street.
PATCH_RADIUS = 0.028
# Closer together, two pictures of someone walking differ by less than a sample, and say nothing of direction.
SHORTEST_STEP_SECONDS = 0.075
# After a break in the stream as long as this, what is on the line now is not what was on it then.
LONGEST_STEP_SECONDS = 2.0


@dataclass(frozen=True, slots=True)
class PatchCrossing:
    inward: bool
    seconds: float


class PatchCounter:
    """Counts what crosses a polyline, whose `points` are in fractions of the frame.

    `anchor` says which part of an object times its crossing: 0 its top, 0.5 its middle, 1 its bottom. Raise `radius`
    for objects that are large in the picture or fast; lower it if small ones are missed or neighbours count as one.
    """

    def __init__(self, points: Floats, anchor: float = 1.0, radius: float = PATCH_RADIUS) -> None:
        self._points, self._anchor, self._radius = points, anchor, radius
        self._grouper = HitGrouper()
        self._last: tuple[Strip, float] | None = None

    def update(self, picture: Picture, seconds: float) -> list[PatchCrossing]:
        """The crossings of whatever has cleared the line by now."""
        if self._last is None:
            self._start(picture, seconds)
            return []
        previous, elapsed = self._last[0], seconds - self._last[1]
        if 0 <= elapsed < SHORTEST_STEP_SECONDS:
            return []
        if not 0 <= elapsed <= LONGEST_STEP_SECONDS:
            crossings = self.finish()
            self._start(picture, seconds)
            return crossings
        strip = self._envelope.strip(picture)
        self._last = (strip, seconds)
        foreground = self._background.subtract(strip.band, elapsed)
        readings = self._patches.read(strip, previous, foreground, seconds)
        return self._timed(self._grouper.update(foreground, readings, seconds))

    def finish(self) -> list[PatchCrossing]:
        """At the end of the stream: the crossings of what is still on the line."""
        return self._timed(self._grouper.finish())

    def _start(self, picture: Picture, seconds: float) -> None:
        self._envelope = Envelope(self._points, picture.size, self._radius * np.sqrt(picture.width * picture.height))
        strip = self._envelope.strip(picture)
        self._background = BandBackground(strip.band)
        self._patches = GroundPatches(self._envelope.patch_count)
        self._last = (strip, seconds)

    def _timed(self, passages: list[Passage]) -> list[PatchCrossing]:
        crossings = []
        for passage in passages:
            # Going down the picture the bottom crosses first, going up it last, and going sideways half way.
            downwards = float(self._envelope.inward[passage.column, 1]) * (1 if passage.inward else -1)
            share = 0.5 - downwards * (self._anchor - 0.5)
            crossings.append(PatchCrossing(passage.inward, passage.began + share * (passage.ended - passage.began)))
        return crossings
