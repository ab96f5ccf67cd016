"""The low-resolution copy of a picture that detectors and appearance models work on."""

import math

import cv2
import numpy as np

from edgetrackers.arrays import Image
from edgetrackers.picture import Picture

# Enough for a person a twelfth of the picture high to be a dozen cells tall; 720p becomes 256x144.
MOST_CELLS = 36_900
OBJECT_CELLS = 16, 48  # The voter is at its best with objects whose side lies between these.
HALVING_SLACK = 1.18  # Cells may be this much coarser if halving alone then makes them, which is twice as fast.
NO_COLOUR = 128


class Grid:
    """Y, U and V for square cells, each about the mean of its pixels. The arrays are made once and overwritten."""

    def __init__(self, size: tuple[int, int], object_side: float | None = None) -> None:
        """With `object_side`, in pixels, the cells are made finer for small objects, and coarser for large ones."""
        width, height = self.size = size
        cell = math.sqrt(width * height / MOST_CELLS)
        if object_side:
            fitting = min(max(cell, object_side / OBJECT_CELLS[1]), object_side / OBJECT_CELLS[0])
            cell = min(max(fitting, cell / 2), 2 * cell)
        halved = 2 ** math.ceil(math.log2(cell))
        self.cell = float(max(halved if halved < HALVING_SLACK * cell else cell, 1))  # pixels a side
        self.shape = max(int(height / self.cell + 0.25), 1), max(int(width / self.cell + 0.25), 1)
        self.cells: Image = np.full((3, *self.shape), NO_COLOUR, np.uint8)
        self._halves: dict[tuple[int, int], Image] = {}

    def fill(self, picture: Picture) -> None:
        # One field shows a fast object once and whole, where both show it twice and in stripes.
        self._reduce(picture.luma[::2].repeat(2, axis=0) if picture.interlaced else picture.luma, self.cells[0])
        if picture.u is None or picture.v is None or min(picture.size) < 2:
            self.cells[1:] = NO_COLOUR
            return
        self._reduce(picture.u[:, : picture.width // 2], self.cells[1])
        self._reduce(picture.v[:, : picture.width // 2], self.cells[2])

    def _reduce(self, plane: Image, cells: Image) -> None:
        """Halving is OpenCV's fastest way to average, so halve until plain interpolation skips no pixel."""
        while plane.shape[0] >= 2 * self.shape[0] and plane.shape[1] >= 2 * self.shape[1]:
            rows, columns = shape = plane.shape[0] // 2, plane.shape[1] // 2
            if shape != self.shape and shape not in self._halves:
                self._halves[shape] = np.empty(shape, np.uint8)
            half = self._halves.get(shape, cells)
            plane = cv2.resize(plane[: 2 * rows, : 2 * columns], (columns, rows), half, interpolation=cv2.INTER_AREA)
        if plane is not cells:
            cv2.resize(plane, self.shape[::-1], cells)
