"""How far a patch of texture has moved between two pictures, by PISC block matching.

The texture of a real object travels with it. That of leaves, rain, a flickering screen or a pool of light does not.
"""

import math

import numpy as np

from edgetrackers.arrays import Array, Box, Floats, Image
from edgetrackers.cues.pisc import BITS, BLOCK, ones, sign_codes, wrapped_sign_codes
from edgetrackers.kernel import inner, kernel

# A box is sampled at about this many points a side, but no further apart than the second figure, in cells.
POINTS, WIDEST_STEP = 14.0, 3.0
MOST_POINTS, MOST_REACH = 64, 16
BLOCKS = 7.0  # a side, at most
CHANCE_BITS = 15.0  # A block counts for each bit in agreement beyond these.
CHANGED_LEVELS, STILL_WEIGHT = 10.0, 0.02  # A block that has changed less may be background, and has less say.
FAR_PENALTY = 0.15  # A match at the limit of the search must be this much better than one in its middle.
LEAST_MATCH = 0.2  # A weaker one is chance.


@kernel
def find_texture(
    before: Image, now: Image, box: Box, move: tuple[float, float], reach: float
) -> tuple[float, float, float]:
    """How much further than `move` the texture in `box` has gone, across and down; and the match, from 0 to 1.

    The search goes `reach` each way. All lengths are in cells.
    """
    step = min(max(math.sqrt(box[2] * box[3]) / POINTS, 1.0), WIDEST_STEP)
    columns, rows = min(int(box[2] / step), MOST_POINTS) + BLOCK, min(int(box[3] / step), MOST_POINTS) + BLOCK
    x, y, steps = box[0] + box[2] / 2, box[1] + box[3] / 2, min(int(reach / step) + 2, MOST_REACH)
    template, in_place = _sample(before, x, y, step, columns, rows), _sample(now, x, y, step, columns, rows)
    window = _sample(now, x + move[0], y + move[1], step, columns + 2 * steps, rows + 2 * steps)
    across, down, quality = _peak(_search(template, in_place, wrapped_sign_codes(window), steps))
    return across * step, down * step, quality


@kernel
def _sample(luma: Image, middle_x: float, middle_y: float, step: float, columns: int, rows: int) -> Image:
    """Points `step` cells apart, interpolated."""
    points, at = np.empty((rows, columns), np.uint8), np.uint64
    left, top = middle_x - 0.5 - step * (columns - 1) / 2, middle_y - 0.5 - step * (rows - 1) / 2
    last_x, last_y = (luma.shape[1] - 1) << 8, (luma.shape[0] - 1) << 8
    for row in range(rows):
        y = min(max(int(256 * (top + row * step)), 0), last_y)
        upper, lower, down = luma[y >> 8], luma[(y + 255) >> 8], y & 255
        for column in range(columns):
            x = min(max(int(256 * left) + column * int(256 * step), 0), last_x)
            first, second, across = at(x >> 8), at((x + 255) >> 8), x & 255
            above = upper[first] * (256 - across) + upper[second] * across
            below = lower[first] * (256 - across) + lower[second] * across
            points[row, column] = (above * (256 - down) + below * down + 32768) >> 16
    return points


@kernel
def _search(template: Image, in_place: Image, codes: Array, reach: int) -> Floats:
    """The blocks' mean score, from 0 to 1, at each shift."""
    blocks, side, width, flat = sign_codes(template), 2 * reach + 1, codes.shape[1], codes.ravel()
    # One long row, so that the inner loop vectorises well. Places that wrap from row to row are dropped at the end.
    totals, weights = np.zeros((side - 1) * width + side, np.int32), np.int64(0)
    spacing, spare = int(math.sqrt(blocks.size) / BLOCKS) + 1, np.int32(BITS - CHANCE_BITS)
    for row in range((blocks.shape[0] - 1) % spacing // 2, blocks.shape[0], spacing):
        for column in range((blocks.shape[1] - 1) % spacing // 2, blocks.shape[1], spacing):
            change = 0.0
            for y in range(row + 1, row + BLOCK - 1):
                for x in range(column + 1, column + BLOCK - 1):
                    change += abs(float(template[y, x]) - float(in_place[y, x])) / (BLOCK - 2) ** 2
            weight = np.int32(100 * (STILL_WEIGHT + min(change / CHANGED_LEVELS, 1.0)) + 1)
            block, seen, weights = blocks[row, column], flat[row * width + column :], weights + weight
            for place in range(len(totals)):
                totals[place] += np.int32(weight * max(np.int32(spare - ones(seen[place] ^ block)), np.int32(0)))
    scores = np.empty((side, side))
    for y in range(side):
        for x in range(side):
            scores[y, x] = totals[y * width + x] / (weights * spare)
    return scores


@inner
def _peak(scores: Floats) -> tuple[float, float, float]:
    """The best shift from the middle, and how far its score stands above the mean."""
    reach, best, x, y, mean = len(scores) // 2, -1.0, 0, 0, 0.0
    for row in range(len(scores)):
        for column in range(len(scores)):
            mean += scores[row, column] / scores.size
            rank = scores[row, column] * (1 - FAR_PENALTY * ((row - reach) ** 2 + (column - reach) ** 2) / reach**2)
            if rank > best:
                best, x, y = rank, column, row
    if min(x, y) == 0 or max(x, y) == 2 * reach:
        return 0.0, 0.0, 0.0  # On the rim it is a slope, and no peak.
    peak = scores[y, x]
    return (
        x - reach + _tip(scores[y, x - 1], peak, scores[y, x + 1]),
        y - reach + _tip(scores[y - 1, x], peak, scores[y + 1, x]),
        peak - mean,
    )


@inner
def _tip(before: float, peak: float, after: float) -> float:
    """The score falls in a V on either side of the true shift."""
    return min(max(0.5 * (after - before) / max(peak - min(before, after), 1e-6), -0.5), 0.5)
