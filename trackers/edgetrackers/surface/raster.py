"""Which point of a mesh each pixel shows."""

import math
from typing import NamedTuple

import numpy as np

from edgetrackers.arrays import Floats, Integers
from edgetrackers.kernel import kernel


class Raster(NamedTuple):
    triangles: Integers  # -1 where there is none
    shares: Floats  # of the triangle's three corners
    depths: Floats  # infinite where there is none


def rasterise(corners: Floats, triangles: Integers, columns: int, rows: int) -> Raster:
    """`corners` has rows of x, y and depth, with the first pixel's centre at 0, 0. Both sides of a triangle show."""
    raster = Raster(np.full((rows, columns), -1), np.zeros((rows, columns, 3)), np.full((rows, columns), np.inf))
    _draw(np.ascontiguousarray(corners, np.float64), triangles, *raster)
    return raster


@kernel
def _draw(corners: Floats, triangles: Integers, shown: Integers, shares: Floats, depths: Floats) -> None:
    rows, columns = shown.shape
    for index in range(len(triangles)):
        a, b, c = corners[triangles[index, 0]], corners[triangles[index, 1]], corners[triangles[index, 2]]
        area = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])
        if not (min(a[2], b[2], c[2]) > 0 and 1e-12 < abs(area) < math.inf):
            continue
        left, right = max(min(a[0], b[0], c[0]), 0.0), min(max(a[0], b[0], c[0]), columns - 1.0)
        top, bottom = max(min(a[1], b[1], c[1]), 0.0), min(max(a[1], b[1], c[1]), rows - 1.0)
        if left > right or top > bottom:
            continue
        for y in range(math.ceil(top), int(bottom) + 1):
            for x in range(math.ceil(left), int(right) + 1):
                of_b = ((x - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (y - a[1])) / area
                of_c = ((b[0] - a[0]) * (y - a[1]) - (x - a[0]) * (b[1] - a[1])) / area
                if min(of_b, of_c, 1 - of_b - of_c) < -1e-9:
                    continue
                # What varies evenly across the picture is a share over its depth.
                near_a, near_b, near_c = (1 - of_b - of_c) / a[2], of_b / b[2], of_c / c[2]
                depth = 1 / (near_a + near_b + near_c)
                if depth < depths[y, x]:
                    shown[y, x], depths[y, x] = index, depth
                    shares[y, x, 0], shares[y, x, 1], shares[y, x, 2] = near_a * depth, near_b * depth, near_c * depth
