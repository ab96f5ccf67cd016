"""The search along epipolar lines: a block for each point, and a thread for each disparity.

The device rectifies both views whole. The arithmetic is the CPU's own, called on one window at a time.
"""

import math
from collections.abc import Callable

import cv2
import numpy as np
from numba import cuda, float32

from edgetrackers.arrays import Floats, Image, Integers
from edgetrackers.backend import falls_back
from edgetrackers.cuda.device import (
    MOST_BLOCKS,
    Buffer,
    DeviceArray,
    Kernel,
    blocks_for,
    borrowed,
    on_device,
    span_for,
    usual,
)
from edgetrackers.geometry.lens import Lens
from edgetrackers.picture import Picture
from edgetrackers.stereo import search, strips
from edgetrackers.stereo.rig import MAP_STEP, Rectified, Rig
from edgetrackers.stereo.search import BEYOND_INFINITY, LEAST_CONTRAST, MOST_DISAGREEMENT, EpipolarSearch
from edgetrackers.stereo.strips import COLUMNS, HALF_COLUMNS, HALF_ROWS, ROWS

_cut, _take_window, _weigh = borrowed(strips.cut), borrowed(strips.take_window), borrowed(strips.weigh)
_correlate, _vertex, _stands_out = borrowed(strips.correlate), borrowed(strips.vertex), borrowed(search._stands_out)


class CudaEpipolarSearch(EpipolarSearch):
    """The maps stay on the device, and so do the rectified views, for every search in one pair of pictures."""

    def __init__(self, views: Rectified) -> None:
        super().__init__(views)
        self._nodes = math.ceil(views.width / MAP_STEP)
        self._maps, self._rectified = ([Buffer(np.float32) for _ in range(2)] for _ in range(2))
        self._shown: list[Picture | None] = [None, None]  # what each view holds; nobody writes into a picture
        self._pictures = Buffer(np.uint8), Buffer(np.uint8)
        self._points, self._scores, self._disparities = Buffer(np.int64), Buffer(np.float32), Buffer(np.float64)

    @falls_back(EpipolarSearch.match)
    def match(self, left: Picture, right: Picture, points: Integers, limits: Integers) -> Floats:
        if not (count := len(points)):
            return np.empty(0)
        views = self._view(0, left), self._view(1, right)
        wanted = self._points.put(np.column_stack([points, limits]))
        scores = self._scores.shaped(min(count, MOST_BLOCKS), self.views.width)
        _match.launch(count, *views, wanted, scores, self._disparities.shaped(count))
        return self._disparities.get()

    def _view(self, side: int, picture: Picture) -> DeviceArray:
        height = self.views.height
        view = self._rectified[side].shaped(height, self._nodes * MAP_STEP)
        if picture is not self._shown[side]:
            inputs = self._pictures[side].put(picture.y), picture.width, self._maps[side].put(self.views.maps[side])
            _rectify.launch(blocks_for(height * self._nodes), *inputs, span_for(self._nodes), view)
            self._shown[side] = picture
        return view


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


def _ideal_views(size: tuple[int, int]) -> Rectified:
    lens = Lens.ideal(size, 0.8 * size[0])
    return Rectified(Rig(lens, lens, np.eye(3), np.array([-0.1, 0, 0])))


def trial() -> bool:
    size = 64, 16
    image = cv2.resize(np.random.default_rng(0).integers(0, 256, (8, 32), np.uint8), size)
    pictures = Picture.from_image(image), Picture.from_image(np.roll(image, -5, axis=1))
    views = _ideal_views(size)
    wanted = np.array([[20, 8], [33, 5], [50, 10], [2, 8]]), np.full(4, 12)
    theirs, ours = (kind(views).match(*pictures, *wanted) for kind in (EpipolarSearch, CudaEpipolarSearch))
    return np.allclose(ours, theirs, rtol=0, atol=0.01, equal_nan=True)


def workload(kind: type[EpipolarSearch]) -> Callable[[], object]:
    """The probes of five tracks, in rows of five, in a new pair of 640x480 pictures."""
    random, (width, height), rows = np.random.default_rng(0), (usual(640), usual(480)), usual(25)
    search, image = kind(_ideal_views((width, height))), random.integers(0, 256, (height, width), np.uint8)
    points = np.array([(width // 2 + 5 * x, y) for y in random.integers(ROWS, height - ROWS, rows) for x in range(5)])
    frames = [(np.roll(image, step, axis=1), np.roll(image, step - 5, axis=1)) for step in range(2)]

    def work() -> None:
        frames.reverse()
        left, right = (Picture(view, width) for view in frames[0])
        search.match(left, right, points, np.full(len(points), search.most))

    return work
