"""Kernel-weighted histograms, their Bhattacharyya distance, and mean shift (Comaniciu et al. 2003).

The histograms count codes: a small whole number for each cell of a view, be it for colour, edges or motion.
"""

import math
from functools import cache

import cv2
import numpy as np

from edgetrackers.arrays import Array, Floats, Image
from edgetrackers.kernel import kernel

COLOUR_BINS = 512
EDGE_DIRECTIONS = 8
EDGE_BINS = 2 * EDGE_DIRECTIONS + 1
FAINT_EDGE, STRONG_EDGE = 4.0, 16.0  # grey levels a cell
POINTS_ACROSS = 22
CELLS = POINTS_ACROSS**2  # a view in which the target covers this many has a cell for each point
MOST_SHIFTS = 20
SETTLED_CELLS = 0.1


def rgb_codes(pixels: Image) -> Array:
    """Eight levels of each channel. A grey picture would fill only eight of those bins, so it gets 32 levels."""
    if pixels.ndim == 2:
        return (pixels >> 3).astype(np.uint16)
    levels = (pixels >> 5).astype(np.uint16)
    return np.asarray(levels[:, :, 0] << 6 | levels[:, :, 1] << 3 | levels[:, :, 2])


def edge_codes(grey: Image) -> Array:
    """0 where the picture is flat; elsewhere the direction of the edge, and whether it is faint or strong."""
    across, down = (cv2.Sobel(grey, cv2.CV_32F, dx, 1 - dx, scale=1 / 8) for dx in (1, 0))
    strength, angle = cv2.cartToPolar(across, down)
    direction = np.rint(angle * (EDGE_DIRECTIONS / np.pi)).astype(np.uint16) % EDGE_DIRECTIONS
    return np.asarray((1 + direction + EDGE_DIRECTIONS * (strength > STRONG_EDGE)) * (strength > FAINT_EDGE), np.uint16)


class HistogramCue:
    """A model histogram of the ellipse inside a pose. `codes` are uint16 and under `bins`; poses are in their cells.

    With several `bands`, stacked from top to bottom, each has bins of its own, so the model knows what is above what.
    """

    def __init__(self, bins: int = COLOUR_BINS, bands: int = 1) -> None:
        self.points, self.offsets = _kernel_points(bins, bands)
        self.model: Floats = np.zeros(bins * bands, np.float32)

    def histogram(self, codes: Array, pose: Floats) -> Floats:
        counts = np.empty_like(self.model)
        _count(codes, pose, self.points, self.offsets, np.empty_like(self.offsets), counts)
        return counts

    def learn(self, codes: Array, pose: Floats, rate: float = 1.0) -> None:
        self.model += np.float32(rate) * (self.histogram(codes, pose) - self.model)
        self.model[self.model < 1e-9] = 0  # A share that decayed for ever would become a slow, denormal number.

    def coefficients(self, codes: Array, poses: Floats) -> Floats:
        """Bhattacharyya's coefficient of each pose with the model: 1 for the same colours, 0 for none in common."""
        return _coefficients(codes, poses, self.points, self.offsets, self.model)

    def distances(self, codes: Array, poses: Floats) -> Floats:
        return np.sqrt(np.maximum(1 - self.coefficients(codes, poses), 0))

    def mean_shift(self, codes: Array, pose: Floats) -> Floats:
        """The pose, moved to the nearest peak of the coefficient."""
        moved = pose.copy()
        _mean_shift(codes, moved, self.points, self.offsets, self.model)
        return moved


@cache
def _kernel_points(bins: int, bands: int) -> tuple[Floats, Array]:
    """Rows of x and y (in widths and heights from the centre) and Epanechnikov weights; each point's first bin."""
    places = (np.arange(POINTS_ACROSS) + 0.5) / POINTS_ACROSS - 0.5
    x, y = (axis.ravel() for axis in np.meshgrid(places, places))
    weights = 1 - 4 * (x**2 + y**2)
    inside = weights > 0
    points = np.array([x[inside], y[inside], weights[inside] / weights[inside].sum()], np.float32)
    return points, (np.floor((y[inside] + 0.5) * bands) * bins).astype(np.uint32)


@kernel
def _count(codes: Array, pose: Floats, points: Floats, offsets: Array, found: Array, counts: Floats) -> None:
    """Fill `counts` with the pose's histogram, and `found` with the bin of each point."""
    cos, sin = math.cos(pose[4]), math.sin(pose[4])
    xx, xy = np.float32(cos * pose[2]), np.float32(-sin * pose[3])
    yx, yy = np.float32(sin * pose[2]), np.float32(cos * pose[3])
    centre_x, centre_y, zero = np.float32(pose[0]), np.float32(pose[1]), np.float32(0)
    last_x, last_y = np.float32(codes.shape[1] - 1), np.float32(codes.shape[0] - 1)
    for i in range(len(counts)):
        counts[i] = 0
    for i in range(len(offsets)):
        x = min(max(centre_x + xx * points[0, i] + xy * points[1, i], zero), last_x)
        y = min(max(centre_y + yx * points[0, i] + yy * points[1, i], zero), last_y)
        found[i] = offsets[i] + codes[np.uint32(y), np.uint32(x)]
    for i in range(len(offsets)):
        counts[found[i]] += points[2, i]


@kernel
def _coefficients(codes: Array, poses: Floats, points: Floats, offsets: Array, model: Floats) -> Floats:
    result, found, counts = np.empty(len(poses)), np.empty_like(offsets), np.empty_like(model)
    for index in range(len(poses)):
        _count(codes, poses[index], points, offsets, found, counts)
        total = np.float32(0)
        for i in range(len(model)):
            total += np.sqrt(counts[i] * model[i])
        result[index] = total
    return result


@kernel
def _mean_shift(codes: Array, pose: Floats, points: Floats, offsets: Array, model: Floats) -> None:
    found, counts = np.empty_like(offsets), np.empty_like(model)
    cos, sin = math.cos(pose[4]), math.sin(pose[4])
    for _ in range(MOST_SHIFTS):
        _count(codes, pose, points, offsets, found, counts)
        x, y, total = 0.0, 0.0, 1e-12
        for i in range(len(found)):
            # The kernel's slope is the same everywhere, so the shift is a plain weighted mean.
            weight = np.sqrt(model[found[i]] / counts[found[i]])
            x, y, total = x + weight * points[0, i], y + weight * points[1, i], total + weight
        x, y = x / total * pose[2], y / total * pose[3]
        pose[0] += cos * x - sin * y
        pose[1] += sin * x + cos * y
        if x * x + y * y < SETTLED_CELLS**2:
            break
