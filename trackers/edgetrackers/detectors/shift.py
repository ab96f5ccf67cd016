"""How far the whole picture has moved from a reference: wind on the pole, or a camera that pans."""

import math

import numpy as np

from edgetrackers.arrays import Image, Integers
from edgetrackers.kernel import brief, inner, int64, kernel

BLOCKS = 14  # across and down; each gives its strongest edge as a landmark
LEAST_EDGE_LEVELS = 10
FEWEST_LANDMARKS = 20
# A shift is believed if it leaves less than this share of the misfit that a wrong one leaves.
CLEAR_FIT = 0.7


class ShiftFinder:
    """Matches the reference's strongest edges. Slopes are compared and not levels, so that flicker does no harm."""

    def __init__(self, shape: tuple[int, int], reach: float) -> None:
        """`reach` is the greatest shift, as a share of the picture's longer side."""
        self._reach = max(round(reach * max(shape)), 2)
        self.landmarks: Integers = np.zeros((0, 4), np.int64)

    def set_reference(self, luma: Image, unrest: Image, most_unrest: float) -> None:
        """Cells with more `unrest` give no landmark, lest swaying leaves be taken for a swaying camera."""
        self.landmarks = _landmarks(luma, unrest, most_unrest, self._reach + 2)

    def find(self, luma: Image) -> tuple[float, float] | None:
        """Rightwards and downwards, in cells; None where no shift is clear."""
        if len(self.landmarks) < FEWEST_LANDMARKS:
            return None
        shift = _best_shift(luma, self.landmarks, self._reach)
        return None if math.isnan(shift[0]) else shift


@kernel
def _landmarks(luma: Image, unrest: Image, most_unrest: float, margin: int) -> Integers:
    """Rows of x, y and the slopes along each."""
    rows, columns = luma.shape[0] - 2 * margin, luma.shape[1] - 2 * margin
    found, count = np.empty((BLOCKS * BLOCKS, 4), np.int64), 0
    for block in range(BLOCKS * BLOCKS if min(rows, columns) > 0 else 0):
        row, column, strongest = block // BLOCKS, block % BLOCKS, LEAST_EDGE_LEVELS
        for y in range(margin + row * rows // BLOCKS, margin + (row + 1) * rows // BLOCKS, 3):
            for x in range(margin + column * columns // BLOCKS, margin + (column + 1) * columns // BLOCKS, 2):
                across, down = _slopes(luma, x, y)
                strength = abs(across) if (row + column) % 2 else abs(down)  # Half pin down x, and half y.
                if strength > strongest and unrest[y, x] <= most_unrest:
                    strongest = strength
                    found[count, 0], found[count, 1], found[count, 2], found[count, 3] = x, y, across, down
        count += strongest > LEAST_EDGE_LEVELS
    return found[:count]


@inner
def _slopes(luma: Image, x: int, y: int) -> tuple[int, int]:
    at = np.uint64  # Unsigned, so that numba adds no test for a negative index.
    across = np.int32(luma[at(y), at(x + 1)]) - np.int32(luma[at(y), at(x - 1)])
    return int(across), int(np.int32(luma[at(y + 1), at(x)]) - np.int32(luma[at(y - 1), at(x)]))


@inner
def _misfit(luma: Image, landmarks: Integers, dx: int, dy: int, step: int) -> float:
    """0 to 1. A landmark that someone hides costs no more than one that is missed."""
    total = worst = 0
    for index in range(0, len(landmarks), step):
        across, down = _slopes(luma, landmarks[index, 0] + dx, landmarks[index, 1] + dy)
        strength = min(abs(landmarks[index, 2]) + abs(landmarks[index, 3]), 80)
        total += min(abs(across - landmarks[index, 2]) + abs(down - landmarks[index, 3]), strength)
        worst += strength
    return total / worst


@brief
def _best_shift(luma: Image, landmarks: Integers, reach: int) -> tuple[float, float]:
    every, x, y = int64(1), int64(0), int64(0)
    unmoved = best = _misfit(luma, landmarks, x, y, every)
    if unmoved < 0.15:
        return 0.0, 0.0
    step, rough = len(landmarks) // 64 | 1, 2.0
    for dy in range(-reach, reach + 1):
        for dx in range(-reach, reach + 1):
            misfit = _misfit(luma, landmarks, dx, dy, step)
            if misfit < rough:
                rough, x, y = misfit, dx, dy
    best = _misfit(luma, landmarks, x, y, every)
    if best >= unmoved:
        best, x, y = unmoved, int64(0), int64(0)
    if best > CLEAR_FIT:
        return math.nan, math.nan
    # The misfit rises in a V on either side of the true shift.
    left, right = _misfit(luma, landmarks, x - 1, y, every), _misfit(luma, landmarks, x + 1, y, every)
    up, down = _misfit(luma, landmarks, x, y - 1, every), _misfit(luma, landmarks, x, y + 1, every)
    across = 0.5 * (left - right) / max(left - best, right - best, 0.05)
    downwards = 0.5 * (up - down) / max(up - best, down - best, 0.05)
    return x + min(max(across, -0.5), 0.5), y + min(max(downwards, -0.5), 0.5)
