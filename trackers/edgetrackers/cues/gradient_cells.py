"""Histograms of gradient direction in small cells, normalised for contrast (after Dalal and Triggs 2005)."""

import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.kernel import kernel

CELL_PX = 4
DIRECTIONS = 12  # around the whole circle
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
    votes = np.zeros((rows + 2, DIRECTIONS, columns + 2), np.float32)  # with a rim of one cell
    _vote(
        grey, np.empty((2, grey.shape[1]), np.float32), np.zeros(votes[0].size, np.float32), votes.reshape(rows + 2, -1)
    )
    cells = np.empty((DIRECTIONS, rows, columns), np.float32)
    floor = (NOISE_LEVELS * CELL_PX**2) ** 2
    _normalise(votes, np.zeros((rows + 3, columns + 2), np.float32), floor, STRONGEST_SHARE, POLARITY_WEIGHT, cells)
    return cells


@kernel
def _vote(grey: Image, scratch: Floats, line: Floats, votes: Floats) -> None:
    """Share each pixel's gradient between the two nearest directions and the four nearest cells."""
    rows, columns = grey.shape
    strength, direction = scratch[0], scratch[1]
    single, index = np.float32, np.uint32  # An unsigned index needs no test for counting from the end.
    stride = len(line) // DIRECTIONS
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
        for x in range(columns - 2):
            place = x + 1 + CELL_PX // 2
            right_share = (single(place % CELL_PX) + single(0.5)) / single(CELL_PX)
            whole = index(direction[x])
            second = strength[x] * (direction[x] - single(whole))
            first = strength[x] - second
            one = index(whole % DIRECTIONS * stride + place // CELL_PX)
            other = index((whole + 1) % DIRECTIONS * stride + place // CELL_PX)
            line[one] += first - first * right_share
            line[one + index(1)] += first * right_share
            line[other] += second - second * right_share
            line[other + index(1)] += second * right_share
        row, down = divmod(y + CELL_PX // 2, CELL_PX)
        upper, lower, lower_share = votes[row], votes[row + 1], single((down + 0.5) / CELL_PX)
        for k in range(len(line)):
            upper[k] += line[k] - line[k] * lower_share
            lower[k] += line[k] * lower_share
            line[k] = 0


@kernel
def _normalise(votes: Floats, energy: Floats, floor: float, cap: float, polarity: float, cells: Floats) -> None:
    """Divide each cell by the gradient energy of the three by three around it. `energy` has one row to spare."""
    single, half, gain = np.float32, DIRECTIONS // 2, energy[-1]
    for y in range(len(votes)):
        for k in range(half):
            one, other, total = votes[y, k], votes[y, k + half], energy[y]
            for x in range(len(total)):
                total[x] += (one[x] + other[x]) * (one[x] + other[x])
    columns = cells.shape[2]
    for y in range(cells.shape[1]):
        for x in range(columns + 2):
            gain[x] = energy[y, x] + single(2) * energy[y + 1, x] + energy[y + 2, x]
        for x in range(columns):
            around = (gain[x] + single(2) * gain[x + 1] + gain[x + 2]) / single(16)
            gain[x] = single(1) / np.sqrt(around + single(floor))
        for k in range(half):
            one, other, lie, side = votes[y + 1, k], votes[y + 1, k + half], cells[k, y], cells[k + half, y]
            for x in range(columns):
                a, b = gain[x] * one[x + 1], gain[x] * other[x + 1]
                lie[x] = min(a + b, single(cap))
                side[x] = single(polarity) * (min(a, single(cap)) - min(b, single(cap)))
