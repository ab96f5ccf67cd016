"""What every motion detector offers: a mask of what moves, on a grid of cells."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar

import cv2
import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.detectors.blobs import FOREGROUND, Blobs
from edgetrackers.detectors.grid import Grid
from edgetrackers.detectors.scene import SceneWatch
from edgetrackers.detectors.stillness import Stillness
from edgetrackers.picture import Picture

__all__ = ["FOREGROUND", "SQUARES", "Detector", "View"]

SQUARES = 16  # across and down, in a coarse map of the picture


class View:
    """What the tracker may look at in one frame. For pictures of one size; its arrays are overwritten at each frame."""

    sees_standstill: ClassVar[bool] = False  # whether an object that has stopped still shows in the mask

    def __init__(self, size: tuple[int, int]) -> None:
        self.grid = Grid(size)
        self.mask: Image = np.zeros(self.grid.shape, np.uint8)  # 0 to FOREGROUND; less for what may be shadow
        self.brightness = 100.0  # the mean level of the picture, where it is measured
        self.unrest: Floats = np.ones((SQUARES, SQUARES))  # how much each square flickers, over the usual


class Detector(View, ABC):
    def __init__(self, size: tuple[int, int]) -> None:
        super().__init__(size)
        self.blobs = Blobs(self.grid.shape)
        self.scene: tuple[str, ...] = ()  # what began at this frame and concerns the whole picture
        self._watch = SceneWatch()
        self._stillness = Stillness(size, self.grid.cell)
        self._watched: Image | None = None

    def ignore(self, polygons: Iterable[Sequence[tuple[float, float]]]) -> None:
        """Find nothing inside these polygons, whose corners are fractions of the frame."""
        watched = np.full(self.grid.shape, 255, np.uint8)
        for polygon in polygons:
            cv2.fillPoly(watched, [np.rint(np.array(polygon) * self.grid.shape[::-1] - 0.5).astype(np.int32)], 0)
        self._watched = None if watched.all() else watched

    def carry_on(self, other: "Detector") -> None:
        """Take over from a detector that watched the same view at another resolution."""
        self._watch = other._watch

    def detect(self, picture: Picture, seconds: float, held: Floats) -> Blobs:
        """The patches that move. `held` has the boxes, in pixels, of objects that must not become background."""
        self._stillness.glance(picture)
        self.scene = self._watch.stream(seconds, self._stillness.repeats)
        self._look(picture, seconds, held)
        return self.blobs

    def _look(self, picture: Picture, seconds: float, held: Floats) -> None:
        self.grid.fill(picture)
        self._find_motion(picture, seconds, held)
        self._label()

    def _label(self) -> None:
        if self._watched is not None:
            np.bitwise_and(self.mask, self._watched, out=self.mask)
        self.blobs.find(self.mask)

    @abstractmethod
    def _find_motion(self, picture: Picture, seconds: float, held: Floats) -> None:
        """Overwrite `self.mask`. The grid already holds this picture."""
