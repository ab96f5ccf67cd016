"""Correlation search along the epipolar line, to a fraction of a pixel and checked from right to left."""

import numpy as np

from edgetrackers.arrays import Floats, Image, Integers
from edgetrackers.kernel import inner, kernel
from edgetrackers.picture import Picture
from edgetrackers.stereo.rig import MAP_STEP, Rectified
from edgetrackers.stereo.strips import (
    COLUMNS,
    HALF_COLUMNS,
    HALF_ROWS,
    ROWS,
    correlate,
    cut,
    take_window,
    vertex,
    weigh,
)

# Nearer than this many baselines, the two cameras see a thing from sides too different to match.
NEAREST_BASELINES = 4.0
BEYOND_INFINITY = 2  # pixels of negative disparity, so that the far distance makes a peak and not a slope
LEAST_CONTRAST = 2.0  # grey levels; a sensor's noise alone gives this much
LEAST_SCORE = 0.7
# The best peak must fall short of 1 by less than this share of what the next one does. Noise is worth the margin.
UNIQUENESS, UNIQUENESS_MARGIN = 0.7, 0.01
MOST_DISAGREEMENT = 1.0  # pixels, between the search and the search back


class EpipolarSearch:
    def __init__(self, views: Rectified) -> None:
        self.views = views
        self.most = int(views.focal / NEAREST_BASELINES)

    def match(self, left: Picture, right: Picture, points: Integers, limits: Integers) -> Floats:
        """The disparity at each of `points`, rows of x and y in the ideal left view; NaN where it cannot be told.

        Each is sought up to its own limit, of which `most` is the greatest that makes sense. Points that follow each
        other on one row with one limit share the work of cutting it.
        """
        views = self.views
        return _match(left.y, left.width, right.y, right.width, views.maps, views.size, points, limits)


@kernel
def _match(
    left: Image,
    left_width: int,
    right: Image,
    right_width: int,
    maps: Floats,
    size: tuple[int, int],
    points: Integers,
    limits: Integers,
) -> Floats:
    disparities, found = np.empty(len(points)), np.empty(len(points), np.int64)
    columns = maps.shape[2] * MAP_STEP
    strips, weights = np.empty((2, ROWS, columns), np.float32), np.empty((3, columns), np.float32)
    window, scores = np.empty((ROWS, COLUMNS), np.float32), np.empty(columns, np.float32)
    leftmost, rightmost, end = HALF_COLUMNS, size[0] - 1 - HALF_COLUMNS, 0
    while end < len(points):
        start, y, most, low, high = end, points[end, 1], max(limits[end], 0), rightmost, leftmost
        while end < len(points) and points[end, 1] == y and limits[end] == limits[start]:
            disparities[end], found[end] = np.nan, -1
            low, high = min(low, max(points[end, 0], leftmost)), max(high, min(points[end, 0], rightmost))
            end += 1
        if low > high or not HALF_ROWS <= y < size[1] - HALF_ROWS:
            continue
        top, first, last = y - HALF_ROWS, max(low - most, leftmost), min(high + BEYOND_INFINITY, rightmost)
        cut(left, left_width, maps[0], top, low - HALF_COLUMNS, high + HALF_COLUMNS, strips[0])
        cut(right, right_width, maps[1], top, first - HALF_COLUMNS, last + HALF_COLUMNS, strips[1])
        weigh(strips[1], first, last, weights)
        back_first, back_last = rightmost, leftmost
        for index in range(start, end):
            x = points[index, 0]
            if low <= x <= high and take_window(strips[0], x, window) >= LEAST_CONTRAST:
                first = max(x - most, leftmost)
                count = min(x + BEYOND_INFINITY, rightmost) - first + 1
                best = correlate(window, strips[1], weights, first, count, scores)
                if _stands_out(scores, count, best):
                    found[index] = first + best
                    disparities[index] = x - found[index] - vertex(scores[best - 1], scores[best], scores[best + 1])
                    back_first = min(back_first, max(found[index] - BEYOND_INFINITY, leftmost))
                    back_last = max(back_last, min(found[index] + most, rightmost))
        if back_first > back_last:
            continue
        cut(left, left_width, maps[0], top, back_first - HALF_COLUMNS, low - HALF_COLUMNS, strips[0])
        cut(left, left_width, maps[0], top, high + HALF_COLUMNS, back_last + HALF_COLUMNS, strips[0])
        weigh(strips[0], back_first, back_last, weights)
        for index in range(start, end):
            if found[index] >= 0:
                take_window(strips[1], found[index], window)
                first = max(found[index] - BEYOND_INFINITY, leftmost)
                count = min(found[index] + most, rightmost) - first + 1
                best, back = correlate(window, strips[0], weights, first, count, scores), np.inf
                if 0 < best < count - 1:
                    back = first + best + vertex(scores[best - 1], scores[best], scores[best + 1]) - found[index]
                # A window's uneven texture pulls the two searches opposite ways, so their mean is better than either.
                agreed = abs(back - disparities[index]) <= MOST_DISAGREEMENT
                disparities[index] = (back + disparities[index]) / 2 if agreed else np.nan
    return disparities


@inner
def _stands_out(scores: Floats, count: int, best: int) -> bool:
    if not 0 < best < count - 1 or scores[best] < LEAST_SCORE:
        return False
    rival = 1 - (1 - scores[best] + UNIQUENESS_MARGIN) / UNIQUENESS
    for x in range(1, count - 1):
        if scores[x] > rival and x != best and scores[x - 1] < scores[x] >= scores[x + 1]:
            return False
    return True
