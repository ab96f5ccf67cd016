"""The points of a box at which depth is measured, and which of them lie on the object itself."""

import numpy as np

from edgetrackers.arrays import Flags, Floats, Image, Integers
from edgetrackers.filters.median import median
from edgetrackers.kernel import inner, kernel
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

FAINT_EDGE, STRONG_EDGE, EDGE_STEP = 8, 16, 3  # grey levels, between pixels this far apart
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


@inner
def _whole(value: int) -> int:
    """Signed and of 64 bits: a pixel's own type wraps round, and a constant's would compile a kernel once more."""
    return np.int64(value)  # type: ignore[return-value]


@inner
def _in_picture(nodes: Floats, x: int, y: int) -> tuple[float, float, float, float]:
    """Roughly where a pixel of the ideal view is in the camera's picture, and the move for a step along its row."""
    x, y = min(max(x, 0), (nodes.shape[1] - 1) * MAP_STEP - 1), min(max(y, 0), (nodes.shape[0] - 1) * MAP_STEP - 1)
    row, column, across, down = y // MAP_STEP, x // MAP_STEP, x % MAP_STEP, y % MAP_STEP / MAP_STEP
    node, beside, below = nodes[row, column], nodes[row, column + 1], nodes[row + 1, column]
    du, dv = (beside[0] - node[0]) / MAP_STEP, (beside[1] - node[1]) / MAP_STEP
    u, v = node[0] + across * du + down * (below[0] - node[0]), node[1] + across * dv + down * (below[1] - node[1])
    return u, v, du, dv


@kernel
def seek_edges(image: Image, width: int, nodes: Floats, points: Integers, widths: Floats) -> None:
    """Move each probe that lies on something blank along its row to an edge. A black coat has only its outline."""
    for box in range(len(points)):
        cell = widths[box] * SPREAD / (SIDE - 1)
        for probe in range(PROBES):
            u, v, du, dv = _in_picture(nodes, points[box, probe, 0], points[box, probe, 1])
            # Each keeps to its own part of the row, and the outer ones reach the box's sides.
            first, last = -cell if probe % SIDE == 0 else -cell / 2, cell if probe % SIDE == SIDE - 1 else cell / 2
            best, strongest, here, before = 0, STRONG_EDGE, 0, -1
            for step in range(min(int(first), -HALF_COLUMNS), max(int(last), HALF_COLUMNS) + 1, EDGE_STEP):
                column = min(max(int(u + step * du + 0.5), 0), width - 1)
                value = _whole(image[min(max(int(v + step * dv + 0.5), 0), image.shape[0] - 1), column])
                edge, before = abs(value - before) if before >= 0 else 0, value
                if abs(step - 1) < HALF_COLUMNS:
                    here = max(here, edge)
                if edge > strongest:
                    best, strongest = step - 1, edge
            if here < FAINT_EDGE:
                points[box, probe, 0] += best


@kernel
def find_changed(image: Image, earlier: Image, width: int, nodes: Floats, points: Integers) -> Flags:
    """Which points of the ideal view look different than they did. The background and most obstacles do not."""
    changed = np.empty(len(points), np.bool_)
    for index in range(len(points)):
        u, v, _, _ = _in_picture(nodes, points[index, 0], points[index, 1])
        left = min(max(int(u + 0.5) - HALF_COLUMNS, 0), width - COLUMNS)
        top, total = min(max(int(v + 0.5) - HALF_ROWS, 0), image.shape[0] - ROWS), 0
        for line in range(top, top + ROWS):
            now, before = image[line, left:], earlier[line, left:]
            for step in range(COLUMNS):
                total += abs(_whole(now[step]) - _whole(before[step]))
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
    moving = answers = central = 0
    for probe in range(PROBES):
        moving += changed[probe]
    # Where a fair part of the box moves, what stands still in it is not the object.
    still_counts = 4 * moving < PROBES
    for rank in range(PROBES):
        probe = _OUTWARDS[rank]
        members[probe] = disparities[probe] >= LEAST_DISPARITY and (changed[probe] or still_counts)
        answers += members[probe]
        central += members[probe] and rank < INNER_PROBES
    needed = 3 if answers >= 8 else 2
    if central == 0:  # The rest is a blank object's outline if it moves, and may be the background if not.
        needed = PROBES + 1 if still_counts else 4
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
    values, count = np.empty(PROBES, np.float32), _whole(0)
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
            correlate(window, strip[line:], weights, first, _whole(across), scores)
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
