"""Rows of an ideal view, cut from the camera's own picture on demand, and correlation along them."""

import math

import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.kernel import inner
from edgetrackers.stereo.rig import MAP_STEP

# The paper's window is 7 by 7. Only change along a row tells a disparity, so ours is wider.
ROWS, COLUMNS = 7, 11
HALF_ROWS, HALF_COLUMNS = ROWS // 2, COLUMNS // 2
PIXELS = ROWS * COLUMNS
MID_GREY = 128  # is taken off every pixel, so that sums of squares keep their precision in 32 bits


@inner
def cut(image: Image, width: int, nodes: Floats, top: int, first: int, last: int, strip: Floats) -> None:
    """Fill the columns `first` to `last` of `strip` with the view's rows from `top` on. `nodes` is the view's map."""
    right, bottom = np.float32(width - 1.01), np.float32(image.shape[0] - 1.01)
    zero, one, part = np.float32(0), np.uint64(1), np.float32(1 / MAP_STEP)
    for row in range(strip.shape[0]):
        y = min(max(top + row, 0), (nodes.shape[0] - 1) * MAP_STEP - 1)
        above, below, down = nodes[y // MAP_STEP], nodes[y // MAP_STEP + 1], np.float32(y % MAP_STEP) * part
        line = strip[row]
        for node in range(first // MAP_STEP, last // MAP_STEP + 1):
            x0 = above[node, 0] + down * (below[node, 0] - above[node, 0])
            y0 = above[node, 1] + down * (below[node, 1] - above[node, 1])
            dx = part * (above[node + 1, 0] + down * (below[node + 1, 0] - above[node + 1, 0]) - x0)
            dy = part * (above[node + 1, 1] + down * (below[node + 1, 1] - above[node + 1, 1]) - y0)
            for step in range(MAP_STEP):
                u = min(max(x0 + np.float32(step) * dx, zero), right)
                v = min(max(y0 + np.float32(step) * dy, zero), bottom)
                column, line_number = np.int32(u), np.int32(v)
                i, j = np.uint64(line_number), np.uint64(column)
                a, b = np.float32(image[i, j]), np.float32(image[i, j + one])
                c, d = np.float32(image[i + one, j]), np.float32(image[i + one, j + one])
                upper, lower = a + (u - np.float32(column)) * (b - a), c + (u - np.float32(column)) * (d - c)
                value = upper + (v - np.float32(line_number)) * (lower - upper)
                line[np.uint64(node * MAP_STEP + step)] = value - np.float32(MID_GREY)


@inner
def take_window(strip: Floats, x: int, window: Floats) -> float:
    """Fill `window` with the pixels around column `x`, of mean 0 and length 1. Returns the rows' own contrast."""
    total = along = squares = np.float32(0)
    for row in range(ROWS):
        pixels, in_row = strip[row, x - HALF_COLUMNS :], np.float32(0)
        for column in range(COLUMNS):
            window[row, column] = pixels[column]
            in_row += pixels[column]
            squares += pixels[column] * pixels[column]
        total += in_row
        along += in_row * in_row
    mean = total / np.float32(PIXELS)
    scale = np.float32(1 / math.sqrt(max(float(squares - total * mean), 1.0)))
    for row in range(ROWS):
        for column in range(COLUMNS):
            window[row, column] = (window[row, column] - mean) * scale
    return math.sqrt(max(float(squares - along / COLUMNS), 0.0) / PIXELS)


@inner
def weigh(strip: Floats, first: int, last: int, weights: Floats) -> None:
    """`weights[0, x]` becomes one over the length of the window around each column `x`. Two more rows are scratch."""
    count, start = last - first + 1, first - HALF_COLUMNS
    sums, squares, out = weights[1], weights[2], weights[0, first:]
    for x in range(count + COLUMNS - 1):
        sums[x] = squares[x] = 0
    for row in range(ROWS):
        pixels = strip[row, start:]
        for x in range(count + COLUMNS - 1):
            sums[x] += pixels[x]
            squares[x] += pixels[x] * pixels[x]
    for x in range(count):
        total = square = np.float32(0)
        for column in range(COLUMNS):
            total += sums[x + column]
            square += squares[x + column]
        out[x] = np.float32(1) / math.sqrt(max(square - total * total * np.float32(1 / PIXELS), np.float32(1)))


@inner
def correlate(window: Floats, strip: Floats, weights: Floats, first: int, count: int, scores: Floats) -> int:
    """The normalised correlation of `window` at `count` columns from `first` on. Returns the index of the best."""
    for x in range(count):
        scores[x] = 0
    for row in range(ROWS):
        pixels, taps = strip[row, first - HALF_COLUMNS :], window[row]
        for x in range(count):
            total = scores[x]
            for column in range(COLUMNS):
                total += taps[column] * pixels[x + column]
            scores[x] = total
    best, top, weight = 0, np.float32(-2), weights[0, first:]
    for x in range(count):
        scores[x] *= weight[x]
        if scores[x] > top:
            best, top = x, scores[x]
    return best


@inner
def vertex(before: float, peak: float, after: float) -> float:
    """How far the top of the parabola through three scores lies from the middle one."""
    return 0.5 * (after - before) / max(2.0 * peak - before - after, 1e-9)
