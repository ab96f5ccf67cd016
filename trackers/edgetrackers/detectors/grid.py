"""The low-resolution copy of a picture that detectors and appearance models work on."""

import cv2
import numpy as np

from edgetrackers.arrays import Image
from edgetrackers.picture import Picture

# Enough for a person a twentieth of the picture high to be a dozen cells tall; 1080p becomes 480x270.
MOST_CELLS = 135_000
# Pictures this small, such as a thermal camera's, have no pixels to spare.
SMALL_PICTURE_PX = 50_000
NO_COLOUR = 128


class Grid:
    """Y, U and V for square cells, each the mean of its pixels. The arrays are made once and overwritten."""

    def __init__(self, size: tuple[int, int]) -> None:
        width, height = self.size = size
        self.cell = 1 if width * height <= SMALL_PICTURE_PX or min(size) < 2 else 2  # pixels a side
        while width * height > MOST_CELLS * self.cell**2 and min(size) >= 2 * self.cell:
            self.cell *= 2
        self.shape = height // self.cell, width // self.cell
        self.cells: Image = np.full((3, *self.shape), NO_COLOUR, np.uint8)
        self._halves = {
            side: np.empty((height // side, width // side), np.uint8) for side in (2, 4, 8, 16) if side < self.cell
        }

    def fill(self, picture: Picture, shift: tuple[int, int] = (0, 0), margin: Image | None = None) -> None:
        """Take the cells from `picture`, whose content lies `shift` pixels from its place.

        Cells that the shifted picture does not reach are taken from `margin`.
        """
        (dx, dy), cell, (rows, columns) = shift, self.cell, self.shape
        left, top = max(-(dx // cell), 0), max(-(dy // cell), 0)
        right, bottom = min((picture.width - dx) // cell, columns), min((picture.height - dy) // cell, rows)
        if margin is not None:
            self.cells[:] = margin
        if right <= left or bottom <= top:
            return
        x, y, w, h = left * cell + dx, top * cell + dy, (right - left) * cell, (bottom - top) * cell
        window = self.cells[:, top:bottom, left:right]
        self._reduce(picture.y[y : y + h, x : x + w], 1, window[0])
        if picture.u is None or picture.v is None or min(w, h) < 2:
            window[1:] = NO_COLOUR
            return
        half = np.s_[y // 2 : y // 2 + h // 2, x // 2 : x // 2 + w // 2]
        self._reduce(picture.u[half], 2, window[1])
        self._reduce(picture.v[half], 2, window[2])

    def _reduce(self, plane: Image, side: int, cells: Image) -> None:
        """Halving is OpenCV's fastest way to average, so halve until a sample of `side` pixels has become a cell."""
        while 2 * side in self._halves:
            side *= 2
            half = self._halves[side][: plane.shape[0] // 2, : plane.shape[1] // 2]
            plane = cv2.resize(plane, half.shape[::-1], half, interpolation=cv2.INTER_AREA)
        cv2.resize(plane, cells.shape[::-1], cells, interpolation=cv2.INTER_AREA)
