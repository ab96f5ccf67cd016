"""The three-frame difference at low resolution (Sugandi, Kim, Tan and Ishikawa, 2011)."""

from collections import deque

import cv2
import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.detectors.detector import FOREGROUND, Detector
from edgetrackers.kernel import kernel
from edgetrackers.picture import Picture

THRESHOLD_LEVELS = 10  # of 255: above a sensor's noise once pixels are averaged, below the contrast of clothes
# A walker moves a third of their width in this time. Frames closer together differ only along thin edges.
SPACING_SECONDS = 0.12
MOST_FRAMES = 32
# A plain coat differs only at its edges. Gaps up to this share of the picture's height are closed.
CLOSED_GAP = 0.045


class FrameDifferenceDetector(Detector):
    """Keeps no model, so it needs no time to learn and leaves no ghost; but it cannot see what stands still.

    The paper intersects a frame's differences from the one before and the one after. To answer without waiting for
    the next frame, this intersects its differences from two earlier ones, which likewise share only its own objects.
    """

    def __init__(self, size: tuple[int, int]) -> None:
        super().__init__(size)
        self._past: deque[tuple[float, Image]] = deque()
        self._spare: list[Image] = []
        side = 2 * round(CLOSED_GAP * self.grid.shape[0] / 2) + 1
        self._brush = np.ones((side, side), np.uint8)

    def _find_motion(self, picture: Picture, seconds: float, held: Floats) -> None:
        past = self._past
        now = self._spare.pop() if self._spare else np.empty(self.grid.shape, np.uint8)
        cv2.blur(self.grid.cells[0], (3, 3), now)
        while len(past) > MOST_FRAMES or (len(past) > 2 and seconds - past[1][0] >= 2 * SPACING_SECONDS):
            self._spare.append(past.popleft()[1])
        if len(past) >= 2:
            differs_from_both(now, past[len(past) // 2][1], past[0][1], self.mask)
            cv2.dilate(self.mask, self._brush, self.mask)
            cv2.erode(self.mask, self._brush, self.mask)
        past.append((seconds, now))


@kernel
def differs_from_both(now: Image, before: Image, earlier: Image, mask: Image) -> None:
    """Equations 2 to 4."""
    for y in range(now.shape[0]):
        for x in range(now.shape[1]):
            level = np.int16(now[y, x])
            change = min(abs(level - np.int16(before[y, x])), abs(level - np.int16(earlier[y, x])))
            mask[y, x] = FOREGROUND if change > THRESHOLD_LEVELS else 0
