"""Structural similarity (Wang et al. 2004) of a pose with a template, and its gradient (Łoza et al. 2011).

The moments are local, in a Gaussian window of 11 by 11 cells, and the index is the mean over all whole windows.
Patches are filtered as one long row, which vectorises; the windows that wrap from row to row are given no weight.
"""

import math

import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.cues.sampling import View, sample_patch, step_for
from edgetrackers.kernel import inner, kernel

WINDOW = 11
TAPS = np.exp(-((np.arange(WINDOW) - WINDOW // 2) ** 2) / (2 * 1.5**2)).astype(np.float32)
TAPS /= TAPS.sum()
C1, C2 = np.float32((0.01 * 255) ** 2), np.float32((0.03 * 255) ** 2)
BLANK_SHARE = 0.7  # A faint target that has changed its pose can score less than a blank, and still be the best match.
LEAST_TEXTURE = 0.01  # what sensor noise takes from the index
TWO = np.float32(2)
LEAST_CELLS, MOST_CELLS = 8, 64  # along a side of the target
# Cells added to each side of a patch. Without them, no window would be centred on the target's outline.
RIM = 3

# The planes of a model, each flat. A window's values stand at the index of its first cell.
TEMPLATE, MEAN, VARIANCE, SHARE = range(4)


class SsimCue:
    """A template with about `cells` on the target. A `plane` is a view's brightness, and poses are in its cells."""

    def __init__(self, image: Image, pose: Floats, cells: float) -> None:
        self._cells = cells
        step = math.sqrt(pose[2] * pose[3] / cells)
        columns, rows = (min(max(round(side / step), LEAST_CELLS), MOST_CELLS) for side in pose[2:4].tolist())
        self.rows, self.columns = rows + 2 * RIM, columns + 2 * RIM
        self.widen = np.array([1, 1, self.columns / columns, self.rows / rows, 1])  # from a pose to its patch's
        self.model = np.zeros((4, self.rows * self.columns), np.float32)
        whole = self.model[SHARE].reshape(self.rows, -1)[: 1 - WINDOW, : 1 - WINDOW]
        whole[:] = 1 / whole.size
        self.learn_from(image, pose, 1.0)

    def view(self, image: Image, poses: Floats, reach: float = 0.0) -> View:
        """All that the patches at these poses need, and `reach` pixels more. Here the poses are in pixels."""
        step = step_for(poses[0], self._cells)
        return View.covering(image, poses, step, RIM * step + reach)

    def learn_from(self, image: Image, pose: Floats, rate: float) -> None:
        view = self.view(image, pose[None])
        self.learn(view.plane(), view.to_cells(pose), rate)

    def learn(self, plane: Floats, pose: Floats, rate: float) -> None:
        self._blank = _learn(plane, pose * self.widen, self.model, self.columns, np.float32(rate))

    def confidence(self, similarity: float, blank_share: float = BLANK_SHARE) -> float:
        """From 0 to 1. A smooth template is much like any smooth place, so most of what a blank patch of the right
        brightness would score is taken off.
        """
        blank = blank_share * self._blank
        return max(float(similarity) - blank, 0.0) / (1 - blank + LEAST_TEXTURE)

    def similarities(self, plane: Floats, poses: Floats) -> Floats:
        """The index at each pose, from -1 to 1."""
        return self.climb(plane, poses, 0)[1]

    def climb(self, plane: Floats, poses: Floats, most_steps: int, halvings: int = 0) -> tuple[Floats, Floats]:
        """Each pose moved uphill a cell at a time, and the index where it stops.

        When a step gains nothing it is halved, `halvings` times, to settle between cells.
        """
        moved = poses * self.widen
        similarities = climb_patches(plane, moved, self.model, self.columns, most_steps, halvings)
        return moved / self.widen, similarities

    def gradient(self, plane: Floats, pose: Floats) -> tuple[float, float]:
        """The change of the index for a move of one cell of the patch, across it and down it."""
        work = np.zeros((WORK_PLANES, self.model.shape[1]), np.float32)
        _similarity(plane, pose * self.widen, self.model, self.columns, work)
        return _gradient(self.model, self.columns, work)


# Kernels pass constants to each other through int(), or numba would compile the callee once for each value.
ACROSS = 1  # the stride between neighbours in a row
# The planes of the workspace: the patch, its local moments, the slopes of both along one axis, and scratch.
PATCH, MOMENTS, SLOPE, MOMENT_SLOPES, PRODUCT, HALF_BLURRED, WORK_PLANES = 0, 1, 4, 5, 8, 9, 10


@inner
def _blur(values: Floats, stride: int, out: Floats) -> None:
    for i in range(len(values) - (WINDOW - 1) * stride):
        total = np.float32(0)
        for tap in range(WINDOW):
            total += TAPS[tap] * values[np.uint64(i + tap * stride)]
        out[i] = total


@inner
def _moments(values: Floats, model: Floats, columns: int, work: Floats, first: int) -> None:
    """Local means of `values`, of their product with the patch, and with the template, into three planes of `work`."""
    product, half = work[PRODUCT], work[HALF_BLURRED, : len(values) - (WINDOW - 1) * columns]
    for moment in range(3):
        if moment:
            other = work[PATCH] if moment == 1 else model[TEMPLATE]
            for i in range(len(values)):
                product[i] = values[i] * other[i]
        _blur(product if moment else values, columns, half)
        _blur(half, int(ACROSS), work[first + moment])


@kernel
def _learn(plane: Floats, pose: Floats, model: Floats, columns: int, rate: np.float32) -> float:
    """Returns the index that a blank patch of the right brightness would have."""
    work = np.zeros((WORK_PLANES, model.shape[1]), np.float32)
    patch = work[PATCH]
    sample_patch(plane, pose, patch.reshape(-1, columns))
    for i in range(len(patch)):
        patch[i] = model[TEMPLATE, i] = model[TEMPLATE, i] + rate * (patch[i] - model[TEMPLATE, i])
    _moments(patch, model, columns, work, int(MOMENTS))
    blank = np.float32(0)
    for i in range(len(patch)):
        model[MEAN, i], model[VARIANCE, i] = work[MOMENTS, i], work[MOMENTS + 1, i] - work[MOMENTS, i] ** 2
        blank += model[SHARE, i] * C2 / (model[VARIANCE, i] + C2)
    return float(blank)


@kernel
def _similarity(plane: Floats, pose: Floats, model: Floats, columns: int, work: Floats) -> float:
    """Equation 21. Leaves the patch and its moments in `work`."""
    sample_patch(plane, pose, work[PATCH].reshape(-1, columns))
    _moments(work[PATCH], model, columns, work, int(MOMENTS))
    total = np.float32(0)
    for i in range(model.shape[1] - (WINDOW - 1) * (columns + 1)):
        mean, their_mean = work[MOMENTS, i], model[MEAN, i]
        variance, covariance = work[MOMENTS + 1, i] - mean * mean, work[MOMENTS + 2, i] - mean * their_mean
        above = (TWO * mean * their_mean + C1) * (TWO * covariance + C2)
        below = (mean * mean + their_mean * their_mean + C1) * (variance + model[VARIANCE, i] + C2)
        total += model[SHARE, i] * above / below
    return float(total)


@kernel
def _gradient(model: Floats, columns: int, work: Floats) -> tuple[float, float]:
    """The gradient where `_similarity` was last taken."""
    return _slope(model, columns, work, int(ACROSS)), _slope(model, columns, work, columns)


@inner
def _slope(model: Floats, columns: int, work: Floats, stride: int) -> float:
    """Equations 33 to 38 in each window, along the axis on which neighbours are `stride` apart.

    They give the slope of the logarithm. Here it is multiplied out, so that nothing divides by a covariance.
    """
    patch, slope = work[PATCH], work[SLOPE]
    for i in range(len(patch) - 2 * stride):
        slope[np.uint64(i + stride)] = (patch[np.uint64(i + 2 * stride)] - patch[i]) / TWO
    for row in range(0, len(patch), columns):
        slope[row] = slope[row + columns - 1] = 0  # The outermost cells lack a neighbour, and weigh a thousandth.
    for i in range(columns):
        slope[i] = slope[len(patch) - 1 - i] = 0
    _moments(slope, model, columns, work, int(MOMENT_SLOPES))
    total = np.float32(0)
    for i in range(len(patch) - (WINDOW - 1) * (columns + 1)):
        mean, their_mean, mean_slope = work[MOMENTS, i], model[MEAN, i], work[MOMENT_SLOPES, i]
        variance, covariance = work[MOMENTS + 1, i] - mean * mean, work[MOMENTS + 2, i] - mean * their_mean
        variance_slope = TWO * (work[MOMENT_SLOPES + 1, i] - mean * mean_slope)
        covariance_slope = work[MOMENT_SLOPES + 2, i] - their_mean * mean_slope
        energy, spread = mean * mean + their_mean * their_mean + C1, variance + model[VARIANCE, i] + C2
        light, structure = (TWO * mean * their_mean + C1) / energy, (TWO * covariance + C2) / spread
        light_slope = TWO * (their_mean - light * mean) * mean_slope / energy
        structure_slope = (TWO * covariance_slope - structure * variance_slope) / spread
        total += model[SHARE, i] * (light_slope * structure + light * structure_slope)
    return float(total)


@kernel
def climb_patches(plane: Floats, poses: Floats, model: Floats, columns: int, most_steps: int, halvings: int) -> Floats:
    """Table 3, with a strict gain and a cap on the steps, so that it ends on a flat picture too."""
    work, result = np.zeros((WORK_PLANES, model.shape[1]), np.float32), np.empty(len(poses))
    for index in range(len(poses)):
        pose = poses[index]
        best = _similarity(plane, pose, model, columns, work)
        cos, sin, length, halved, moved, across, down = math.cos(pose[4]), math.sin(pose[4]), 1.0, 0, True, 0.0, 0.0
        for _ in range(most_steps):
            if moved:
                across, down = _gradient(model, columns, work)
                # The nearest of the eight neighbours: an axis counts if the gradient leans 22.5 degrees its way.
                unit = 2 * math.sin(math.pi / 8) * math.hypot(across, down) + 1e-9
                across = min(max(np.rint(across / unit), -1.0), 1.0) * pose[2] / columns
                down = min(max(np.rint(down / unit), -1.0), 1.0) * pose[3] * columns / model.shape[1]
            x, y = pose[0], pose[1]
            pose[0], pose[1] = x + length * (cos * across - sin * down), y + length * (sin * across + cos * down)
            similarity = _similarity(plane, pose, model, columns, work)
            moved = similarity > best + 1e-6
            if moved:
                best = similarity
            else:
                pose[0], pose[1], length, halved = x, y, length / 2, halved + 1
                if halved > halvings:
                    break
        result[index] = best
    return result
