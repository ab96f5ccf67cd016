"""A calibrated pair, and the ideal pair that it is turned into so that a point lies on the same row of both views."""

from __future__ import annotations

from dataclasses import dataclass, replace

import cv2
import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.geometry.lens import Lens, homogeneous, projected

# The maps hold every eighth pixel. Between those, even a wide lens is linear to a hundredth of a pixel.
MAP_STEP = 8
# 63 degrees off the axis. Further out, a flat view of a fisheye's picture is all stretch and no detail.
WIDEST_RAY = 2.0


@dataclass(frozen=True, eq=False)
class Rig:
    """A point X in the left camera's axes is `rotation @ X + translation` in the right one's. Metres."""

    left: Lens
    right: Lens
    rotation: Floats
    translation: Floats

    @property
    def right_centre(self) -> Floats:
        return -self.rotation.T @ self.translation

    @property
    def baseline(self) -> float:
        return float(np.linalg.norm(self.translation))

    @property
    def mirrored(self) -> bool:
        """Whether the camera called right stands to the left. Depth is still right, if the pictures are named alike."""
        x, y, _ = self.right_centre
        return bool(x < -abs(y))

    def swapped(self) -> Rig:
        return Rig(self.right, self.left, self.rotation.T, self.right_centre)

    def resized(self, left: tuple[int, int], right: tuple[int, int]) -> Rig:
        return replace(self, left=self.left.resized(left), right=self.right.resized(right))

    def with_baseline(self, metres: float) -> Rig:
        return replace(self, translation=self.translation * metres / self.baseline)

    def axes(self) -> Floats:
        """Rows, in the left camera's axes: along the baseline, across it, and ahead. The pair may stand either way."""
        along = self.right_centre / self.baseline
        across = np.cross(self.rotation[2] + (0, 0, 1), along)
        across /= np.linalg.norm(across)
        return np.array([along, across, np.cross(along, across)])


class Rectified:
    """The ideal pair's views, of `width` by `height` pixels. Neither is ever computed whole on the hot path.

    `maps[view, row, column]` is where the pixel at MAP_STEP * (column, row) lies in that camera's own picture.
    """

    def __init__(self, rig: Rig) -> None:
        self.rig, self.focal, self.baseline = rig, rig.left.focal, rig.baseline
        self.axes = rig.axes()
        self._turns = self.axes, self.axes @ rig.rotation.T
        self._lenses = rig.left, rig.right
        borders = [np.clip(lens.rays(_border(lens)), -WIDEST_RAY, WIDEST_RAY) for lens in self._lenses]
        self._reaches = [1.02 * np.hypot(*border.T).max() for border in borders]
        turned = [projected(homogeneous(border) @ turn.T) for border, turn in zip(borders, self._turns, strict=True)]
        rays = np.clip(np.nan_to_num(np.concatenate(turned)), -WIDEST_RAY, WIDEST_RAY)
        # Whole pixels from the left camera's own, so that a pair that is rectified already is not blurred.
        self.centre = np.ceil(-self.focal * rays.min(axis=0)) + rig.left.matrix[:2, 2] % 1
        self.width, self.height = (int(side) + 1 for side in self.focal * rays.max(axis=0) + self.centre)
        nodes = np.stack(np.meshgrid(*(np.arange(0.0, side + 2 * MAP_STEP, MAP_STEP) for side in self.size)), axis=-1)
        self.maps = np.array([self.to_picture(nodes, view).reshape(nodes.shape) for view in (0, 1)], np.float32)

    @property
    def size(self) -> tuple[int, int]:
        return self.width, self.height

    def from_picture(self, pixels: Floats, view: int = 0) -> Floats:
        """Where these pixels of a camera's own picture lie in its ideal view."""
        rays = projected(homogeneous(self._lenses[view].rays(pixels)) @ self._turns[view].T)
        return np.asarray(self.focal * rays + self.centre)

    def to_picture(self, pixels: Floats, view: int = 0) -> Floats:
        rays = homogeneous((pixels.reshape(-1, 2) - self.centre) / self.focal) @ self._turns[view]
        rays = rays[:, :2] / np.maximum(rays[:, 2:], 1e-3)
        # Outside the picture the distortion's polynomial may fold back into it.
        rays /= np.maximum(np.hypot(rays[:, :1], rays[:, 1:]) / self._reaches[view], 1.0)
        return self._lenses[view].pixels(rays)

    def triangulate(self, x: float, y: float, disparity: float) -> Floats:
        """Equations 24 to 26: metres along `axes`, from a pixel of the left view."""
        scale = self.baseline / disparity
        return np.array([(x - self.centre[0]) * scale, (y - self.centre[1]) * scale, self.focal * scale])

    def project(self, point: Floats) -> tuple[float, float, float]:
        """The inverse of `triangulate`. Nothing is nearer than the baseline is long."""
        x, y, z = point.tolist()
        scale = self.focal / max(z, self.baseline)
        return x * scale + self.centre[0], y * scale + self.centre[1], self.baseline * scale

    def whole_view(self, image: Image, view: int) -> Image:
        """For people to look at."""
        shrink = np.array([[1 / MAP_STEP, 0, 0], [0, 1 / MAP_STEP, 0]])
        places = cv2.warpAffine(self.maps[view], shrink, self.size, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
        return np.asarray(cv2.remap(image, places, None, cv2.INTER_LINEAR))


def row_errors(rig: Rig, left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """For pairs of pixels that show the same points: how far the right one is off its row, and the disparity."""
    axes = rig.axes()
    in_left = projected(homogeneous(rig.left.rays(left)) @ axes.T)
    in_right = projected(homogeneous(rig.right.rays(right)) @ rig.rotation @ axes.T)
    disparity, rise = rig.left.focal * (in_left - in_right).T
    return -rise, disparity


def _border(lens: Lens) -> Floats:
    if lens.size is None:
        raise ValueError("The lens does not know its picture's size; call `resized` first.")
    steps = np.linspace(0, 1, 9)
    shares = [pair for step in steps for edge in (0, 1) for pair in ((step, edge), (edge, step))]
    return np.asarray(np.array(shares) * np.subtract(lens.size, 1))
