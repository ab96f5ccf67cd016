"""One camera's optics: from pixels to rays and back."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from edgetrackers.arrays import Floats

# OpenCV's own five rounds leave whole pixels of error in the corners of a wide lens.
_UNTIL_EXACT = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 30, 1e-3)
_undistort = getattr(cv2, "undistortPointsIter", None) or cv2.undistortPoints  # two names in OpenCV 4, one in 5


@dataclass(frozen=True, eq=False)
class Lens:
    """Pixels are counted as OpenCV counts them, from the centre of the first. A ray is x/z and y/z."""

    matrix: Floats
    distortion: Floats = field(default_factory=lambda: np.zeros(5))
    size: tuple[int, int] | None = None  # of the pictures that it was calibrated on, where known
    fisheye: bool = False  # The distortion is that of the equidistant model.

    @classmethod
    def ideal(cls, size: tuple[int, int], focal: float) -> Lens:
        return cls(np.array([[focal, 0, (size[0] - 1) / 2], [0, focal, (size[1] - 1) / 2], [0, 0, 1]]), size=size)

    @property
    def focal(self) -> float:
        return float(self.matrix[0, 0] + self.matrix[1, 1]) / 2

    def resized(self, size: tuple[int, int]) -> Lens:
        """The same view at another resolution."""
        across, down = np.divide(size, self.size or size)
        scaling = np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])
        return replace(self, matrix=scaling @ self.matrix, size=size)

    def rays(self, pixels: Floats) -> Floats:
        points = np.ascontiguousarray(pixels, np.float64).reshape(-1, 1, 2)
        if not len(points):
            return np.zeros((0, 2))
        if self.fisheye:
            rays = cv2.fisheye.undistortPoints(points, self.matrix, self.distortion)
        else:
            rays = _undistort(points, self.matrix, self.distortion, R=None, P=None, criteria=_UNTIL_EXACT)
        return np.asarray(rays).reshape(-1, 2)

    def pixels(self, rays: Floats) -> Floats:
        rays = np.ascontiguousarray(rays, np.float64).reshape(-1, 2)
        if not len(rays):
            return rays
        if self.fisheye:
            pixels = cv2.fisheye.distortPoints(rays[:, None], self.matrix, self.distortion)
        else:
            pixels = cv2.projectPoints(homogeneous(rays), np.zeros(3), np.zeros(3), self.matrix, self.distortion)[0]
        return np.asarray(pixels).reshape(-1, 2)


def homogeneous(points: Floats) -> Floats:
    """The rows with a 1 after each."""
    return np.concatenate([points, np.ones((*points.shape[:-1], 1))], axis=-1)


def projected(points: Floats) -> Floats:
    """The rows divided by their last number; NaN where that is not positive, which is behind the camera."""
    return points[..., :-1] / np.where(points[..., -1:] > 1e-12, points[..., -1:], np.nan)
