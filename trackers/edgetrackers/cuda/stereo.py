"""The search along epipolar lines: a block for each point, and a thread for each disparity.

The device rectifies both views whole. The arithmetic is the CPU's own, called on one window at a time.
"""

import math

import cv2
import numpy as np
from numba import cuda, float32
from numba.cuda import device_array, to_device

from edgetrackers.arrays import Floats, Image, Integers
from edgetrackers.cuda.device import MOST_BLOCKS, Buffer, Kernel, blocks_for, borrowed, on_device, span_for
from edgetrackers.geometry.lens import Lens
from edgetrackers.picture import Picture
from edgetrackers.stereo import search, strips
from edgetrackers.stereo.rig import MAP_STEP, Rectified, Rig
from edgetrackers.stereo.search import BEYOND_INFINITY, LEAST_CONTRAST, MOST_DISAGREEMENT, EpipolarSearch
from edgetrackers.stereo.strips import COLUMNS, HALF_COLUMNS, HALF_ROWS, ROWS

_cut, _take_window, _weigh = borrowed(strips.cut), borrowed(strips.take_window), borrowed(strips.weigh)
_correlate, _vertex, _stands_out = borrowed(strips.correlate), borrowed(strips.vertex), borrowed(search._stands_out)


class CudaEpipolarSearch(EpipolarSearch):
    """The maps and the rectified views stay on the device."""

    def __init__(self, views: Rectified) -> None:
        super().__init__(views)
        self._nodes = math.ceil(views.width / MAP_STEP)
        self._maps = [to_device(nodes) for nodes in views.maps]
        self._rectified = [device_array((views.height, self._nodes * MAP_STEP), np.float32) for _ in range(2)]
        self._pictures = Buffer(np.uint8), Buffer(np.uint8)
        self._points, self._scores, self._disparities = Buffer(np.int64), Buffer(np.float32), Buffer(np.float64)

    def match(self, left: Picture, right: Picture, points: Integers, limits: Integers) -> Floats:
        count, (width, height), span = len(points), self.views.size, span_for(self._nodes)
        if not count:
            return np.empty(0)
        for picture, buffer, nodes, view in zip(
            (left, right), self._pictures, self._maps, self._rectified, strict=True
        ):
            _rectify.launch(blocks_for(height * self._nodes), buffer.put(picture.y), picture.width, nodes, span, view)
        wanted = self._points.put(np.column_stack([points, limits]))
        scores = self._scores.shaped(min(count, MOST_BLOCKS), width)
        _match.launch(count, *self._rectified, wanted, scores, self._disparities.shaped(count))
        return self._disparities.get()


@Kernel
def _rectify(image: Image, width: int, nodes: Floats, span: int, view: Floats) -> None:
    """A thread takes the pixels of one row between `span` nodes of the map and the next."""
    (rows, columns), pixels = view.shape, span * MAP_STEP
    parts = (columns + pixels - 1) // pixels
    for job in range(cuda.grid(1), rows * parts, cuda.gridsize(1)):
        y, first = job // parts, job % parts * pixels
        _cut(image, width, nodes, y, first, min(first + pixels, columns) - 1, view[y : y + 1])


@on_device
def _search(window: Floats, strip: Floats, first: int, count: int, scores: Floats) -> int:
    """Correlate at `count` columns from `first` on. Every thread gets the index of the best."""
    weights = cuda.local.array((3, COLUMNS), float32)
    cuda.syncthreads()  # The scores of the search before may still be being read.
    for i in range(cuda.threadIdx.x, count, cuda.blockDim.x):
        other = strip[:, first + i - HALF_COLUMNS : first + i + HALF_COLUMNS + 1]
        _weigh(other, HALF_COLUMNS, HALF_COLUMNS, weights)
        _correlate(window, other, weights, HALF_COLUMNS, 1, scores[i : i + 1])
    cuda.syncthreads()
    best = 0
    for i in range(1, count):
        if scores[i] > scores[best]:
            best = i
    return best


@on_device
def _disparity(left: Floats, right: Floats, x: int, most: int, scores: Floats) -> float:
    """From the left strip to the right, and back. All threads of the block take the same way through."""
    window, leftmost, rightmost = (
        cuda.local.array((ROWS, COLUMNS), float32),
        HALF_COLUMNS,
        len(scores) - 1 - HALF_COLUMNS,
    )
    if not leftmost <= x <= rightmost or _take_window(left, x, window) < LEAST_CONTRAST:
        return math.nan
    first = max(x - most, leftmost)
    count = min(x + BEYOND_INFINITY, rightmost) - first + 1
    best = _search(window, right, first, count, scores)
    if not _stands_out(scores, count, best):
        return math.nan
    found = first + best
    there = x - found - _vertex(scores[best - 1], scores[best], scores[best + 1])

    _take_window(right, found, window)
    first = max(found - BEYOND_INFINITY, leftmost)
    count = min(found + most, rightmost) - first + 1
    best = _search(window, left, first, count, scores)
    if not 0 < best < count - 1:
        return math.nan
    back = first + best + _vertex(scores[best - 1], scores[best], scores[best + 1]) - found
    return float((back + there) / 2) if abs(back - there) <= MOST_DISAGREEMENT else math.nan


@Kernel
def _match(left: Floats, right: Floats, points: Integers, scores: Floats, disparities: Floats) -> None:
    """`points` has rows of x, y and the limit of the search."""
    for index in range(cuda.blockIdx.x, len(points), cuda.gridDim.x):
        x, top, most, disparity = points[index, 0], points[index, 1] - HALF_ROWS, max(points[index, 2], 0), math.nan
        if 0 <= top <= len(left) - ROWS:
            disparity = _disparity(left[top : top + ROWS], right[top : top + ROWS], x, most, scores[cuda.blockIdx.x])
        if cuda.threadIdx.x == 0:
            disparities[index] = disparity


TWIN, TASK = CudaEpipolarSearch, "the stereo search"


def trial() -> bool:
    size = 64, 16
    image = cv2.resize(np.random.default_rng(0).integers(0, 256, (8, 32), np.uint8), size)
    pictures = Picture.from_image(image), Picture.from_image(np.roll(image, -5, axis=1))
    lens = Lens.ideal(size, 50)
    views = Rectified(Rig(lens, lens, np.eye(3), np.array([-0.1, 0, 0])))
    wanted = np.array([[20, 8], [33, 5], [50, 10], [2, 8]]), np.full(4, 12)
    theirs, ours = (kind(views).match(*pictures, *wanted) for kind in (EpipolarSearch, CudaEpipolarSearch))
    return np.allclose(ours, theirs, rtol=0, atol=0.01, equal_nan=True)
