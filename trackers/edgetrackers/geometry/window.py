"""A part of a frame, resampled to a fixed number of pixels, so that the cost does not grow with the target."""

import numpy as np

from edgetrackers.arrays import Floats, Image, Integers
from edgetrackers.kernel import kernel

WHOLE = 64  # A weight of one, in fixed point. Two weights take 12 bits, and a pixel 8 more.
HALVES = (1 | 1 << 21 | 1 << 42) << 11  # rounds each of three channels


def cut_window(image: Image, centre: Floats, size: Floats, columns: int, rows: int) -> Image:
    """The `size` (width, height) pixels about `centre` (x, y). The frame's edge is repeated where they lie outside."""
    x, y, w, h = float(centre[0]), float(centre[1]), float(size[0]), float(size[1])
    window = cut_planes(as_planes(image), x, y, w, h, int(columns), int(rows))
    return window[:, :, 0] if image.ndim == 2 else window


def as_planes(image: Image) -> Image:
    """The image as `cut_planes` takes it."""
    planes = image[:, :, None] if image.ndim == 2 else image[:]
    planes.flags.writeable = False  # on our view only: one compiled kernel then serves read-only frames too
    return planes


@kernel
def cut_planes(planes: Image, x: float, y: float, w: float, h: float, columns: int, rows: int) -> Image:
    window = np.empty((rows, columns, planes.shape[2]), np.uint8)
    across, down = np.empty((columns, 3), np.uint32), np.empty((rows, 3), np.uint32)
    _place_taps(x, w, planes.shape[1], across)
    _place_taps(y, h, planes.shape[0], down)
    _resample(planes, across, down, window)
    return window


@kernel
def _place_taps(centre: float, length: float, limit: int, taps: Integers) -> None:
    """For each sample along one axis: the two pixels that it mixes, and the weight of the second."""
    step = length / len(taps)
    # Where samples lie far apart, so do their two pixels, or fine texture would turn to noise.
    gap = max(int(step / 2 + 0.5), 1)
    for i in range(len(taps)):
        place = centre - length / 2 + (i + 0.5) * step - 0.5
        first = np.floor(place - (gap - 1) / 2)
        taps[i, 0] = min(max(first, 0.0), limit - 1.0)
        taps[i, 1] = min(max(first + gap, 0.0), limit - 1.0)
        taps[i, 2] = (place - first) / gap * WHOLE + 0.5


@kernel
def _resample(planes: Image, across: Integers, down: Integers, window: Image) -> None:
    for y in range(len(down)):
        upper, lower, low, out = planes[down[y, 0]], planes[down[y, 1]], np.int64(down[y, 2]), window[y]
        for x in range(len(across)):
            left, right, far = across[x, 0], across[x, 1], np.int64(across[x, 2])
            # The channels ride side by side in one integer, 21 bits each, so that one product serves them all.
            if planes.shape[2] == 3:
                a = np.int64(upper[left, 0]) | np.int64(upper[left, 1]) << 21 | np.int64(upper[left, 2]) << 42
                b = np.int64(upper[right, 0]) | np.int64(upper[right, 1]) << 21 | np.int64(upper[right, 2]) << 42
                c = np.int64(lower[left, 0]) | np.int64(lower[left, 1]) << 21 | np.int64(lower[left, 2]) << 42
                d = np.int64(lower[right, 0]) | np.int64(lower[right, 1]) << 21 | np.int64(lower[right, 2]) << 42
            else:
                a, b = np.int64(upper[left, 0]), np.int64(upper[right, 0])
                c, d = np.int64(lower[left, 0]), np.int64(lower[right, 0])
            top, bottom = a * WHOLE + (b - a) * far, c * WHOLE + (d - c) * far
            mixed = top * WHOLE + (bottom - top) * low + HALVES
            out[x, 0] = mixed >> 12 & 255
            if planes.shape[2] == 3:
                out[x, 1], out[x, 2] = mixed >> 33 & 255, mixed >> 54 & 255
