"""Measures of boxes, given as rows of left, top, width and height."""

import numpy as np

from edgetrackers.arrays import Floats


def areas(boxes: Floats) -> Floats:
    return boxes[:, 2] * boxes[:, 3]


def centres(boxes: Floats) -> Floats:
    return boxes[:, :2] + boxes[:, 2:] / 2


def shared_areas(first: Floats, second: Floats) -> Floats:
    """The area that each of `first` (rows) has in common with each of `second` (columns)."""
    a, b = first[:, None], second[None]
    sides = np.minimum(a[..., :2] + a[..., 2:], b[..., :2] + b[..., 2:]) - np.maximum(a[..., :2], b[..., :2])
    np.maximum(sides, 0, out=sides)
    return np.asarray(sides[..., 0] * sides[..., 1])


def overlaps(first: Floats, second: Floats) -> Floats:
    """Intersection over union, 0 to 1, of each of `first` (rows) with each of `second` (columns)."""
    shared = shared_areas(first, second)
    return np.asarray(shared / np.maximum(areas(first)[:, None] + areas(second) - shared, 1e-9))
