"""Histograms of gradient direction in small cells, normalised for contrast (after Dalal and Triggs 2005)."""

import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.kernel import kernel

CELL_PX = 4
DIRECTIONS = 16  # around the whole circle
# A gradient of this many grey levels over two pixels is noise, and is not scaled up to look like an edge.
NOISE_LEVELS = 1.0
# No one edge may outweigh the rest of a shape, however strong it is.
STRONGEST_SHARE = 0.4
# Which side of an outline is brighter depends on the background, so it counts for less than the outline itself.
POLARITY_WEIGHT = 0.7


def gradient_cells(grey: Image) -> Floats:
    """DIRECTIONS planes of one value a cell: the first half says how edges lie, the second which side is brighter.

    `grey` is C-contiguous, and its sides are multiples of CELL_PX.
    """
    rows, columns = grey.shape[0] // CELL_PX, grey.shape[1] // CELL_PX
    votes = np.zeros((rows + 2, columns + 2, DIRECTIONS), np.float32)
    _vote(grey, np.zeros((2, grey.shape[1]), np.float32), votes)
    cells = np.empty((DIRECTIONS, rows, columns), np.float32)
    floor = (NOISE_LEVELS * CELL_PX**2) ** 2
    _normalise(votes, np.empty(votes.shape[:2], np.float32), floor, STRONGEST_SHARE, POLARITY_WEIGHT, cells)
    return cells


@kernel
def _vote(grey: Image, scratch: Floats, votes: Floats) -> None:
    """Share each pixel's gradient between the two nearest directions and the four nearest cells."""
    rows, columns = grey.shape
    strength, direction = scratch[0], scratch[1]
    single = np.float32
    for y in range(1, rows - 1):
        above, here, below = grey[y - 1], grey[y], grey[y + 1]
        for x in range(columns - 2):
            dx, dy = single(here[x + 2]) - single(here[x]), single(below[x + 1]) - single(above[x + 1])
            strength[x] = np.sqrt(dx * dx + dy * dy)
            # The angle in quarter turns, to a third of a degree, with no arctangent.
            lean = (abs(dy) - abs(dx)) / (abs(dx) + abs(dy) + single(1e-6))
            angle = single(0.5) + lean * (single(0.6186) - single(0.1186) * lean * lean)
            angle = single(2) - angle if dx < 0 else angle
            direction[x] = (single(4) - angle if dy < 0 else angle) * single(DIRECTIONS / 4)
        row, down = divmod(y + CELL_PX // 2, CELL_PX)
        lower_share = single((down + 0.5) / CELL_PX)
        upper, lower = votes[row], votes[row + 1]
        for x in range(columns - 2):
            column, across = np.uint32((x + 1 + CELL_PX // 2) // CELL_PX), (x + 1 + CELL_PX // 2) % CELL_PX
            right_share = (single(across) + single(0.5)) / single(CELL_PX)
            first = np.uint32(direction[x])
            to_second = strength[x] * (direction[x] - single(first))
            for turn, vote in ((np.uint32(0), strength[x] - to_second), (np.uint32(1), to_second)):
                index, right = np.uint32((first + turn) % DIRECTIONS), vote * right_share
                left = vote - right
                upper[column, index] += left - left * lower_share
                lower[column, index] += left * lower_share
                upper[column + np.uint32(1), index] += right - right * lower_share
                lower[column + np.uint32(1), index] += right * lower_share


@kernel
def _normalise(votes: Floats, energy: Floats, floor: float, cap: float, polarity: float, cells: Floats) -> None:
    half, most = DIRECTIONS // 2, np.float32(cap)
    for y in range(votes.shape[0]):
        for x in range(votes.shape[1]):
            total = np.float32(0)
            for k in range(half):
                both = votes[y, x, k] + votes[y, x, k + half]
                total += both * both
            energy[y, x] = total
    for y in range(cells.shape[1]):
        for x in range(cells.shape[2]):
            around = 0.0
            for k in range(3):
                around += (1 + k % 2) * (energy[y + k, x] + 2 * energy[y + k, x + 1] + energy[y + k, x + 2])
            gain = np.float32(1 / np.sqrt(around / 16 + floor))
            for k in range(half):
                one, other = gain * votes[y + 1, x + 1, k], gain * votes[y + 1, x + 1, k + half]
                cells[k, y, x] = min(one + other, most)
                cells[k + half, y, x] = polarity * (min(one, most) - min(other, most))
