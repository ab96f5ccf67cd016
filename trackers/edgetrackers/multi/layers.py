"""Finds each track's own picture in the foreground, nearest first, so that merged objects keep their places.

The idea of ordered appearance templates is from Senior and others (2001).
"""

import numpy as np

from edgetrackers.arrays import Array, Box, Floats, Image
from edgetrackers.filters import kalman
from edgetrackers.kernel import inner, int64, kernel
from edgetrackers.multi.appearance import PRESENCE, sample
from edgetrackers.multi.table import LOOK_COLUMNS, LOOK_ROWS, X, Y, box_of, put_box, row_box, shared_area

REACH_ROWS, REACH_COLUMNS = 5, 10  # of the search, in points of the look: a third of the height, most of the width
ROWS, COLUMNS = LOOK_ROWS + 2 * REACH_ROWS, LOOK_COLUMNS + 2 * REACH_COLUMNS
PLACES = 2 * REACH_ROWS * COLUMNS + 2 * REACH_COLUMNS + 1
# A point scores 1 for its own colour, falling to the first figure for a wrong one, and the second on bare ground.
WRONG_COLOUR, BARE_GROUND = -0.1, -0.75
COLOUR_SHARE = 0.6  # of the picture's mean brightness: a colour that is this far off scores 0
STRAYING = 0.05  # the score that a place loses for being one standard deviation from the forecast
FOUND = 0.12  # the least mean score of a track that is there
LOOKED_FOR_SECONDS = 2.0  # After this long unseen, a forecast is too vague to search round.

f32 = np.float32


@kernel
def locate(tracks: Array, cells: Image, mask: Image, cell: int, brightness: float) -> tuple[Floats, Floats]:
    """Each established track's best box and its mean score there, or -1 if it was not looked for."""
    count = len(tracks)
    boxes, scores, depth = np.empty((count, 4)), np.empty(count), np.empty(count)
    for index in range(count):
        track = tracks[index]
        box = box_of(track)
        put_box(boxes, index, box)
        wanted = track["established"] and track["has_look"] and track["waiting"] < LOOKED_FOR_SECONDS
        scores[index], depth[index] = -1.0, box[1] + box[3] * (1 - 2 * track["waiting"]) if wanted else -np.inf
    window, totals = np.empty((4, ROWS, COLUMNS), np.float32), np.empty(PLACES, np.float32)
    for _ in range(count):
        nearest = int64(0)
        for index in range(count):
            nearest = index if depth[index] > depth[nearest] else nearest
        if depth[nearest] == -np.inf:
            break
        depth[nearest], track = -np.inf, tracks[nearest]
        left, top, width, height = row_box(boxes, nearest)
        step_x, step_y = width / LOOK_COLUMNS, height / LOOK_ROWS
        area = left - REACH_COLUMNS * step_x, top - REACH_ROWS * step_y, COLUMNS * step_x, ROWS * step_y
        sample(cells, mask, cell, area, window)
        for index in range(count):
            if scores[index] >= FOUND and shared_area(area, row_box(boxes, index)) > 0:
                _hide(tracks[index]["look"], row_box(boxes, index), area, window)
        weight = correlate(track["look"], window.reshape(4, ROWS * COLUMNS), f32(COLOUR_SHARE * brightness), totals)
        doubt_x = kalman.doubt(track["motion"][X]) / step_x + 1
        doubt_y = kalman.doubt(track["motion"][Y]) / step_y + 0.5
        dx, dy, scores[nearest] = _peak(totals, weight, doubt_x, doubt_y)
        if scores[nearest] >= FOUND:
            put_box(boxes, nearest, (left + dx * step_x, top + dy * step_y, width, height))
    return boxes, scores


@inner
def _hide(look: Floats, box: Box, area: Box, window: Floats) -> None:
    """Mark the points of the window that a nearer track covers: they speak neither for nor against."""
    for row in range(ROWS):
        y = (area[1] + (row + 0.5) * area[3] / ROWS - box[1]) * LOOK_ROWS / box[3]
        for column in range(COLUMNS if 0 <= y < LOOK_ROWS else 0):
            x = (area[0] + (column + 0.5) * area[2] / COLUMNS - box[0]) * LOOK_COLUMNS / box[2]
            if 0 <= x < LOOK_COLUMNS and look[PRESENCE, int(y), int(x)] > 0.4 and window[PRESENCE, row, column] > 0:
                window[PRESENCE, row, column] = -1


@inner
def correlate(look: Floats, window: Floats, tolerance: np.float32, totals: Floats) -> float:
    """Sum the look's scores at every place. The window's rows lie end to end, to make one long loop of vectors."""
    weight, scale = 1e-3, f32(1) / tolerance
    ys, us, vs, presences = window[0], window[1], window[2], window[PRESENCE]
    for place in range(PLACES):
        totals[place] = 0
    for row in range(LOOK_ROWS):
        for column in range(row % 2, LOOK_COLUMNS, 2):
            y, u, v, share = look[0, row, column], look[1, row, column], look[2, row, column], look[3, row, column]
            if share < 0.25:
                continue
            weight += share
            start = np.uint64(row * COLUMNS + column)
            for place in range(len(totals)):
                at = start + np.uint64(place)
                off = abs(ys[at] - y) + f32(3) * (abs(us[at] - u) + abs(vs[at] - v))
                likeness, present = f32(1) - off * scale, presences[at]
                likeness = likeness if likeness > f32(WRONG_COLOUR) else f32(WRONG_COLOUR)
                score = likeness + f32(present == 0) * (f32(BARE_GROUND) - f32(0.5) * likeness)
                totals[place] += share * score * f32(present >= 0)
    return weight


@inner
def _peak(totals: Floats, weight: float, doubt_x: float, doubt_y: float) -> tuple[float, float, float]:
    """The best offset, between points if need be, and the mean score there."""
    best, best_row, best_column = -np.inf, 0, 0
    for row in range(2 * REACH_ROWS + 1):
        for column in range(2 * REACH_COLUMNS + 1):
            strayed = ((column - REACH_COLUMNS) / doubt_x) ** 2 + ((row - REACH_ROWS) / doubt_y) ** 2
            value = totals[row * COLUMNS + column] / weight - STRAYING * strayed
            if value > best:
                best, best_row, best_column = value, row, column
    at = best_row * COLUMNS + best_column
    dx, dy = float(best_column - REACH_COLUMNS), float(best_row - REACH_ROWS)
    if 0 < best_column < 2 * REACH_COLUMNS:
        dx += _vertex(totals[at - 1], totals[at], totals[at + 1])
    if 0 < best_row < 2 * REACH_ROWS:
        dy += _vertex(totals[at - COLUMNS], totals[at], totals[at + COLUMNS])
    return dx, dy, totals[at] / weight


@inner
def _vertex(before: float, here: float, after: float) -> float:
    return min(max(0.5 * (after - before) / max(2 * here - before - after, 1e-6), -0.5), 0.5)
