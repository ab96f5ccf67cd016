"""What the motion mask of one frame says about boxes."""

import cv2
import numpy as np

from edgetrackers.arrays import Floats
from edgetrackers.detectors.detector import FOREGROUND, Detector


class Stirring:
    """A copy of the detector's view, so that a late answer is judged by the frame that it is of."""

    def __init__(self, view: Detector) -> None:
        self._cell = view.grid.cell
        self._mask = (view.mask == FOREGROUND).view(np.uint8)
        self._blobs = view.blobs.table[: view.blobs.count][["left", "top", "right", "bottom", "area"]].tolist()

    def shares(self, boxes: Floats) -> Floats:
        """How much of each box moves, from 0 to 1."""
        windows = [self._mask[top:bottom, left:right] for left, top, right, bottom in self._cells(boxes)]
        return np.array([np.count_nonzero(window) / max(window.size, 1) for window in windows])

    def outside(self, boxes: Floats, least_area: float) -> list[tuple[float, float, float, float, float]]:
        """For each blob with `least_area` pixels that move outside all `boxes`: the box round those, and their area."""
        rest, cell = self._mask.copy(), self._cell
        for left, top, right, bottom in self._cells(boxes):
            rest[top:bottom, left:right] = 0
        found = []
        for left, top, right, bottom, area in self._blobs:
            window = rest[top:bottom, left:right]
            if area * cell**2 >= least_area and (moving := np.count_nonzero(window) * cell**2) >= least_area:
                x, y, w, h = cv2.boundingRect(window)
                found.append(((left + x) * cell, (top + y) * cell, w * cell, h * cell, float(moving)))
        return found

    def _cells(self, boxes: Floats) -> list[list[int]]:
        corners = np.hstack([boxes[:, :2], boxes[:, :2] + boxes[:, 2:]]) / self._cell
        cells: list[list[int]] = (corners + 0.5).clip(0).astype(int).tolist()
        return cells
