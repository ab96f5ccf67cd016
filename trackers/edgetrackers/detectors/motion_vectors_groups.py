"""Groups of moving blocks, each with a direction and an energy (Sabirin and Kim, 2011, equations 1 and 2)."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.detections import Detections
from edgetrackers.detectors.motion_vectors import MotionVectorDetector
from edgetrackers.picture import Picture

# Of the picture. Less is a leaf, or a hand that swings clear of its owner.
LEAST_AREA_SHARE = 0.0008
# Blocks this near each other, as a share of the picture's height, count as adjacent.
ADJACENT_SHARE = 0.03


class Group(NamedTuple):
    box: Floats  # left, top, width and height, in pixels
    direction: float  # radians, clockwise in the picture from rightwards
    energy: float  # the mean square of its blocks' changes of brightness


class BlockGroupDetector(MotionVectorDetector):
    """Finds `groups` in place of the box voter's detections."""

    def _look(self, picture: Picture, seconds: float, held: Floats) -> Detections:
        if self._ignored is not None:
            self.mask &= ~self._ignored
        return Detections()

    def groups(self) -> list[Group]:
        """Those of the last frame."""
        kept = self._kept
        if self._ignored is not None:
            kept = kept & ~cv2.resize(self._ignored, kept.shape[::-1], interpolation=cv2.INTER_NEAREST)
        return find_groups(kept, self._steps, self._changes, self._side)


def find_groups(kept: Image, steps: Floats, changes: Image, side: int) -> list[Group]:
    """From arrays with an entry for each block of `side` pixels. `steps` lead back to the earlier picture."""
    reach = round(ADJACENT_SHARE * len(kept)) | 1
    joined = cv2.morphologyEx(kept, cv2.MORPH_CLOSE, np.ones((reach, reach), np.uint8))
    _, labels, measures, _ = cv2.connectedComponentsWithStats(joined)
    groups = []
    for label, (x, y, w, h, area) in enumerate(measures.tolist()):
        if label and area >= LEAST_AREA_SHARE * kept.size:
            window = np.s_[y : y + h, x : x + w]
            members = (labels[window] == label) & (kept[window] > 0)
            if members.any():
                # The mean of the vectors, and not of their angles, which would take 1 and 359 degrees for 180.
                across, down = -steps[window][members].mean(axis=0)
                energy = float(np.square(changes[window][members], dtype=float).mean())
                groups.append(Group(side * np.array([x, y, w, h], float), math.atan2(down, across), energy))
    return groups
