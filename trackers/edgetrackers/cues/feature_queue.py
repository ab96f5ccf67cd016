"""The colours and places of the objects seen so far, to tell which one a match is (Sugandi et al. 2011, 4.3)."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.cues.body_colours import body_colours, similarity

MOST_OTHERS = 6
# Similarities, from 0 to 1.
TARGET_ABOVE, SAME_OTHER_ABOVE = 0.6, 0.8
# In time the light changes, and an old entry may be more like the target than the target's own.
MEMORY_FRAMES = 100


@dataclass(eq=False)
class Entry:
    colours: Floats
    pose: Floats
    frame: int  # when it was last seen


class FeatureQueue:
    def __init__(self, image: Image, target: Floats) -> None:
        self._colours = body_colours(image, target)
        self._others: deque[Entry] = deque(maxlen=MOST_OTHERS)  # the one seen longest ago first

    def learn_target(self, image: Image, pose: Floats, rate: float) -> None:
        self._colours += rate * (body_colours(image, pose) - self._colours)

    def note_other(self, image: Image, pose: Floats, frame: int) -> None:
        """Record an object that is known not to be the target, in place of its own earlier entry."""
        colours = body_colours(image, pose)
        alike = [similarity(colours, pose, other.colours, other.pose, image) for other in self._others]
        if max(alike, default=0) > SAME_OTHER_ABOVE:
            del self._others[int(np.argmax(alike))]
        self._others.append(Entry(colours, pose, frame))

    def is_target(self, image: Image, pose: Floats, expected: Floats, frame: int) -> bool:
        """Whether what is at `pose` is like the target, due at `expected`, and more like it than like another."""
        colours = body_colours(image, pose)
        recent = (other for other in self._others if frame - other.frame < MEMORY_FRAMES)
        rivals = [similarity(colours, pose, other.colours, other.pose, image) for other in recent]
        return similarity(colours, pose, self._colours, expected, image) >= max([TARGET_ABOVE, *rivals])
