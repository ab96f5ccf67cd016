"""The pixels near a target, resampled so that a cue costs the same whatever the target's size.

A pose is five numbers: the centre's x and y, the width, the height, and an angle in radians, clockwise in the picture.
Pixel (0, 0) covers the square from 0 to 1, and so does the first cell of a view.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import cv2
import numpy as np

from edgetrackers.arrays import Box, Floats, Image
from edgetrackers.geometry.window import cut_planes, cut_window
from edgetrackers.kernel import kernel

FINEST_STEP_PX = 0.5  # Cells smaller than this show nothing new.
MOST_CELLS = 120_000  # A view that would be larger is made coarser instead.
# A speck shakes with the camera by as many pixels as a large target does, so its search is that of one this size.
LEAST_STRIDE_PX = 20.0
RING = np.array([[x, y, 0, 0, 0] for x in (0, -1, 1) for y in (0, -1, 1)], float)  # no move, then the eight ways


def pose_of(box: Box) -> Floats:
    x, y, w, h = box
    return np.array([x + w / 2, y + h / 2, w, h, 0.0])


def box_of(pose: Floats) -> Box:
    """The upright box that just holds the pose."""
    x, y, w, h, angle = pose.tolist()
    cos, sin = abs(math.cos(angle)), abs(math.sin(angle))
    w, h = cos * w + sin * h, sin * w + cos * h
    return x - w / 2, y - h / 2, w, h


def beside(pose: Floats) -> Floats:
    """The pose, and then the eight like it that touch it."""
    return np.asarray(pose + RING * (pose[2], pose[3], 0, 0, 0))


def stride_of(pose: Floats) -> float:
    """The length, in pixels, that a target's movements are measured in."""
    return max(math.sqrt(pose[2] * pose[3]), LEAST_STRIDE_PX)


def step_for(pose: Floats, cells: float) -> float:
    """The side of a cell, in pixels, at which the pose covers about `cells` of them."""
    return max(math.sqrt(pose[2] * pose[3] / cells), FINEST_STEP_PX)


def in_frame(pose: Floats, image: Image) -> bool:
    """Whether the centre is. Most of a target that is further out is only the frame's edge, repeated."""
    return bool(0 <= pose[0] <= image.shape[1] and 0 <= pose[1] <= image.shape[0])


def kept_in_frame(pose: Floats, image: Image) -> Floats:
    """The pose with its centre in the frame, and with sides from 2 pixels to twice the frame's."""
    x, y, w, h, angle = pose.tolist()
    rows, columns = image.shape[:2]
    x, y = min(max(x, 0), columns), min(max(y, 0), rows)
    return np.array([x, y, min(max(w, 2.0), 2.0 * columns), min(max(h, 2.0), 2.0 * rows), angle])


class View(NamedTuple):
    """Part of a frame on a grid of square cells. The frame's edge is repeated where the view reaches past it."""

    pixels: Image
    corner: Floats  # where the grid starts in the frame, as a pose with no size
    steps: Floats  # what each number of a pose is multiplied by, going from cells to pixels

    @classmethod
    def around(cls, image: Image, pose: Floats, step: float, reach: float = 0.0) -> View:
        """Cells of `step` pixels, over the pose and `reach` pixels more on every side."""
        left, top, w, h = box_of(pose)
        return cls._cut(image, left + w / 2, top + h / 2, w + 2 * reach, h + 2 * reach, step)

    @classmethod
    def covering(cls, image: Image, poses: Floats, step: float, reach: float = 0.0) -> View:
        """The same over many poses."""
        left, top, right, bottom = _bounds(poses)
        w, h = right - left + 2 * reach, bottom - top + 2 * reach
        return cls._cut(image, (left + right) / 2, (top + bottom) / 2, w, h, step)

    @classmethod
    def _cut(cls, image: Image, x: float, y: float, w: float, h: float, step: float) -> View:
        left, top, step, columns, rows = _lay_cells(float(x), float(y), float(w), float(h), float(step))
        size = np.array([columns * step, rows * step])
        corner = np.array([left, top, 0.0, 0.0, 0.0])
        pixels = cut_window(image, corner[:2] + size / 2, size, columns, rows)
        return cls(pixels, corner, np.array([step, step, step, step, 1.0]))

    @property
    def step(self) -> float:
        return float(self.steps[0])

    def again(self, image: Image) -> View:
        """The same cells of another frame."""
        rows, columns = self.pixels.shape[:2]
        size = self.steps[:2] * (columns, rows)
        return self._replace(pixels=cut_window(image, self.corner[:2] + size / 2, size, columns, rows))

    def on_cells_of(self, other: View, beyond: Image) -> Image:
        """These pixels on the cells of `other`. Where they do not reach, those of `beyond` stand in."""
        ratio = other.step / self.step
        x, y = ((other.corner - self.corner)[:2] / self.step + (ratio - 1) / 2).tolist()
        matrix, flags = np.array([[ratio, 0, x], [0, ratio, y]]), cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        size = beyond.shape[1::-1]
        return np.asarray(cv2.warpAffine(self.pixels, matrix, size, beyond.copy(), flags, cv2.BORDER_TRANSPARENT))

    def grey(self) -> Image:
        return self.pixels if self.pixels.ndim == 2 else np.asarray(cv2.cvtColor(self.pixels, cv2.COLOR_BGR2GRAY))

    def bgr(self) -> Image:
        return self.pixels if self.pixels.ndim == 3 else np.asarray(cv2.cvtColor(self.pixels, cv2.COLOR_GRAY2BGR))

    def plane(self) -> Floats:
        """The brightness, as `sample_patch` takes it."""
        return self.grey().astype(np.float32)

    def to_cells(self, poses: Floats) -> Floats:
        """One pose, or rows of them, from the frame's pixels to this view's cells."""
        return (poses - self.corner) / self.steps

    def to_pixels(self, poses: Floats) -> Floats:
        return poses * self.steps + self.corner


@kernel
def _lay_cells(x: float, y: float, w: float, h: float, step: float) -> tuple[float, float, float, int, int]:
    """The corner, step, columns and rows of the cells that cover `w` by `h` pixels about `x`, `y`."""
    step = max(step, math.sqrt(w * h / MOST_CELLS))
    columns, rows = math.ceil(w / step) + 2, math.ceil(h / step) + 2
    # Whole steps from the frame's corner: views with one step then sample a still scene at the very same places.
    return round(x / step - columns / 2) * step, round(y / step - rows / 2) * step, step, columns, rows


@kernel
def plane_around(planes: Image, pose: Floats, step: float, reach: float) -> tuple[Floats, float, float, float]:
    """For kernels: the brightness of `View.around` an upright pose, and that view's left, top and step."""
    left, top, step, columns, rows = _lay_cells(pose[0], pose[1], pose[2] + 2 * reach, pose[3] + 2 * reach, step)
    w, h = columns * step, rows * step
    pixels, plane = (
        cut_planes(planes, left + w / 2, top + h / 2, w, h, columns, rows),
        np.empty((rows, columns), np.float32),
    )
    green, red = planes.shape[2] // 2, planes.shape[2] - 1
    for y in range(rows):
        for x in range(columns):
            # The weights of ITU-R BT.601 in 15 bits.
            weighted = 3735 * pixels[y, x, 0] + 19235 * pixels[y, x, green] + 9798 * pixels[y, x, red]
            plane[y, x] = (weighted + (1 << 14)) >> 15
    return plane, left, top, step


@kernel
def _bounds(poses: Floats) -> tuple[float, float, float, float]:
    left, top, right, bottom = np.inf, np.inf, -np.inf, -np.inf
    for pose in poses:
        cos, sin = abs(math.cos(pose[4])) / 2, abs(math.sin(pose[4])) / 2
        across, down = cos * pose[2] + sin * pose[3], sin * pose[2] + cos * pose[3]
        left, right = min(left, pose[0] - across), max(right, pose[0] + across)
        top, bottom = min(top, pose[1] - down), max(bottom, pose[1] + down)
    return left, top, right, bottom


@kernel
def sample_patch(plane: Floats, pose: Floats, patch: Floats) -> None:
    """Fill `patch` with bilinear samples spread evenly over the pose. `plane` is float32 and at least 2 by 2."""
    rows, columns = patch.shape
    cos, sin = math.cos(pose[4]), math.sin(pose[4])
    across_x, across_y = np.float32(cos * pose[2] / columns), np.float32(sin * pose[2] / columns)
    last_x, last_y, zero = np.float32(plane.shape[1] - 1.001), np.float32(plane.shape[0] - 1.001), np.float32(0)
    first = (0.5 / columns - 0.5) * pose[2]
    one = np.uint32(1)
    for row in range(rows):
        down = ((row + 0.5) / rows - 0.5) * pose[3]
        start_x = np.float32(pose[0] - 0.5 + cos * first - sin * down)
        start_y = np.float32(pose[1] - 0.5 + sin * first + cos * down)
        for column in range(columns):
            x = min(max(start_x + np.float32(column) * across_x, zero), last_x)
            y = min(max(start_y + np.float32(column) * across_y, zero), last_y)
            left, top = np.uint32(x), np.uint32(y)
            far, low = x - np.float32(left), y - np.float32(top)
            upper = plane[top, left] + far * (plane[top, left + one] - plane[top, left])
            lower = plane[top + one, left] + far * (plane[top + one, left + one] - plane[top + one, left])
            patch[row, column] = upper + low * (lower - upper)
