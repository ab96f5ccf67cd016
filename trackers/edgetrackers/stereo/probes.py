"""The points of a box at which depth is measured, and which of them lie on the object itself."""

import numpy as np

from edgetrackers.arrays import Flags, Floats, Image, Integers
from edgetrackers.filters.median import median
from edgetrackers.kernel import kernel
from edgetrackers.stereo.rig import MAP_STEP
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

# A grid over the middle of the box, whose rim is mostly background.
SIDE = 5
PROBES = SIDE * SIDE
SPREAD = 0.7
_STEPS = np.linspace(-SPREAD / 2, SPREAD / 2, SIDE)
_GRID = np.stack(np.meshgrid(_STEPS, _STEPS), axis=-1).reshape(PROBES, 2)
# From a little above the centre outwards: a walker's trunk moves as the walker does, and the limbs do not.
_OUTWARDS = np.argsort(np.hypot(_GRID[:, 0] * 1.5, _GRID[:, 1] + 0.1), kind="stable")
INNER_PROBES = 11

CHANGE = 4.0  # grey levels, on average over a window: well above noise and a codec's flicker
# One surface: as deep as a body is thick, or as the disparities of a flat thing scatter.
THICKNESS_METRES, SCATTER_PIXELS = 0.4, 0.5
# Under this, a tenth of a pixel is over 5% of the depth.
LEAST_DISPARITY = 2.0

FLOW_PROBES = 4
FLOW_ACROSS, FLOW_DOWN = 8, 4  # pixels each way from the guess
LEAST_FLOW_SCORE = 0.6


def lay_probes(centres: Floats, sizes: Floats) -> Integers:
    """For each box, PROBES rows of x and y."""
    return np.asarray(np.rint(centres[:, None] + sizes[:, None] * _GRID), np.int64)


@kernel
def find_changed(image: Image, earlier: Image, width: int, nodes: Floats, points: Integers) -> Flags:
    """Which points of the ideal view look different than they did. The background and most obstacles do not."""
    changed = np.empty(len(points), np.bool_)
    for index in range(len(points)):
        x = min(max(points[index, 0], 0), (nodes.shape[1] - 1) * MAP_STEP - 1)
        y = min(max(points[index, 1], 0), (nodes.shape[0] - 1) * MAP_STEP - 1)
        row, column, across, down = y // MAP_STEP, x // MAP_STEP, x % MAP_STEP / MAP_STEP, y % MAP_STEP / MAP_STEP
        node, beside, below = nodes[row, column], nodes[row, column + 1], nodes[row + 1, column]
        u = node[0] + across * (beside[0] - node[0]) + down * (below[0] - node[0])
        v = node[1] + across * (beside[1] - node[1]) + down * (below[1] - node[1])
        left = min(max(int(u + 0.5) - HALF_COLUMNS, 0), width - COLUMNS)
        top, total = min(max(int(v + 0.5) - HALF_ROWS, 0), image.shape[0] - ROWS), 0
        for line in range(top, top + ROWS):
            now, before = image[line, left:], earlier[line, left:]
            for step in range(COLUMNS):
                total += abs(np.int64(now[step]) - np.int64(before[step]))
        changed[index] = total > CHANGE * ROWS * COLUMNS
    return changed


@kernel
def find_surface(
    disparities: Floats, changed: Flags, depth_factor: float, least: float, most: float, members: Flags
) -> tuple[float, float]:
    """The nearest surface that several probes agree on, with a disparity from `least` to `most`.

    Returns its median and its greatest disparity, or NaN, and marks its probes in `members`. Depth is `depth_factor`
    over disparity.
    """
    moving = answers = inner = 0
    for probe in range(PROBES):
        moving += changed[probe]
    # Where a fair part of the box moves, what stands still in it is not the object.
    still_counts = 4 * moving < PROBES
    for rank in range(PROBES):
        probe = _OUTWARDS[rank]
        members[probe] = disparities[probe] >= LEAST_DISPARITY and (changed[probe] or still_counts)
        answers += members[probe]
        inner += members[probe] and rank < INNER_PROBES
    # With no answer from the middle of the box, the rest may be the background around a blank object.
    needed = PROBES + 1 if inner == 0 else 3 if answers >= 8 else 2
    front = back = 0.0
    for probe in range(PROBES):
        value = disparities[probe]
        if members[probe] and value > front and least <= value <= most:
            behind = min(depth_factor / (depth_factor / value + THICKNESS_METRES), value - SCATTER_PIXELS)
            support = 0
            for other in range(PROBES):
                support += members[other] and behind <= disparities[other] <= value
            if support >= needed:
                front, back = value, behind
    values, count = np.empty(PROBES, np.float32), np.int64(0)
    for probe in range(PROBES):
        members[probe] = members[probe] and back <= disparities[probe] <= front
        if members[probe]:
            values[count] = disparities[probe]
            count += 1
    return (median(values, count), front) if count else (np.nan, np.nan)


@kernel
def find_flow(
    image: Image, earlier: Image, width: int, nodes: Floats, points: Integers, members: Flags, guess: tuple[int, int]
) -> tuple[float, float]:
    """How far the surface has moved in the ideal view since the earlier picture, if near `guess`; else NaN."""
    columns, across, down = nodes.shape[1] * MAP_STEP, 2 * FLOW_ACROSS, 2 * FLOW_DOWN + 1
    strip, weights = np.empty((ROWS + down - 1, columns), np.float32), np.empty((3, columns), np.float32)
    window, scores = np.empty((ROWS, COLUMNS), np.float32), np.empty(across, np.float32)
    # One window on an edge tells the motion only across that edge, so the scores of several are added.
    totals, count = np.zeros((down, across), np.float32), 0
    rightmost = columns - MAP_STEP - 1 - HALF_COLUMNS
    for probe in _OUTWARDS:
        x, y = points[probe, 0], points[probe, 1]
        first, top = x - guess[0] - FLOW_ACROSS, y - guess[1] - FLOW_DOWN
        last = first + across - 1
        if count == FLOW_PROBES or not members[probe] or min(first, x) < HALF_COLUMNS or max(last, x) > rightmost:
            continue
        count += 1
        cut(image, width, nodes, y - HALF_ROWS, x - HALF_COLUMNS, x + HALF_COLUMNS, strip[:ROWS])
        take_window(strip, x, window)
        cut(earlier, width, nodes, top - HALF_ROWS, first - HALF_COLUMNS, last + HALF_COLUMNS, strip)
        for line in range(down):
            weigh(strip[line:], first, last, weights)
            correlate(window, strip[line:], weights, first, np.int64(across), scores)
            for column in range(across):
                totals[line, column] += scores[column]
    row = column = 0
    for line in range(down):
        for other in range(across):
            if totals[line, other] > totals[row, column]:
                row, column = line, other
    peak = totals[row, column]
    if count < 2 or peak < LEAST_FLOW_SCORE * count or not (0 < row < down - 1 and 0 < column < across - 1):
        return np.nan, np.nan
    x_off = column - FLOW_ACROSS + vertex(totals[row, column - 1], peak, totals[row, column + 1])
    y_off = row - FLOW_DOWN + vertex(totals[row - 1, column], peak, totals[row + 1, column])
    return guess[0] - x_off, guess[1] - y_off
