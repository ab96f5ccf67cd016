"""From blobs to boxes of about one object each: shadows trimmed, people side by side parted, fragments joined."""

import numpy as np

from edgetrackers.arrays import Array, Box, Floats, Image
from edgetrackers.kernel import brief, inner, int64
from edgetrackers.multi.sizes import usual_size
from edgetrackers.multi.table import put_box, row_box, union

MOST_PARTS = 256
# A shadow lies on the ground, so its columns are short. An object ends where they fall below this share of its tallest.
THIN_COLUMN = 0.25
THIN_ROW = 0.12
# Between two heads the columns dip to this share of the shorter person; between any two objects, to the second.
DIP_BETWEEN_PEOPLE = 0.78
DIP_BETWEEN_OBJECTS = 0.3
# One object stands behind another if the rows narrow to this share, with the second of the usual height on each side.
WAIST, QUEUED_HEIGHT = 0.55, 0.75
PERSON_ASPECT = 0.65  # Nobody is wider than this share of their height.
# Fragments are one object if together they are no more than this many times the usual size.
JOINED_HEIGHT, JOINED_WIDTH = 1.2, 1.25
JOINED_GAP = 0.25  # of the taller one's height
PIECE_SIDE = 0.25  # A fragment extends a box only along a side that it covers by this share.
# In heights: the least of a second object's tallest column, the least distance between heads, and half a head.
LEAST_PEAK, HEADS_APART, HEAD_REACH = 0.33, 0.22, 0.04


@brief
def find_parts(mask: Image, runs: Array, blobs: Array, count: int, cell: int, sizes: Floats) -> Floats:
    """Boxes in pixels."""
    parts, found = np.empty((MOST_PARTS, 4)), int64(0)
    columns, smooth, rows = np.empty(mask.shape[1]), np.empty(mask.shape[1]), np.empty(mask.shape[0])
    for index in range(count):
        blob = blobs[index]
        left, right = int64(blob["left"]), int64(blob["right"])
        _project(mask, runs, blob, left, right, columns, rows)
        tallest = _smooth(columns, left, right, smooth)
        usual_height = usual_size(sizes, float(blob["bottom"] * cell))[1] / cell
        least_peak = LEAST_PEAK * (min(usual_height, tallest) if usual_height else tallest)
        while left < right and found < MOST_PARTS:
            cut = _next_cut(smooth, left, right, least_peak)
            x0, x1 = _extent(columns, left, cut, THIN_COLUMN)
            if x1 - x0 < blob["right"] - blob["left"]:
                _project(mask, runs, blob, x0, x1, columns, rows)
            y0, y1 = _extent(rows, int64(blob["top"]), int64(blob["bottom"]), THIN_ROW)
            while y0 < y1 and found < MOST_PARTS:
                waist = _next_waist(rows, y0, y1, cell, sizes)
                put_box(
                    parts, found, (1.0 * x0 * cell, 1.0 * y0 * cell, 1.0 * (x1 - x0) * cell, 1.0 * (waist - y0) * cell)
                )
                found, y0 = found + 1, waist
            left = cut
    return parts[: _join(parts, found, sizes)]


@inner
def _project(mask: Image, runs: Array, blob: Array, left: int, right: int, columns: Floats, rows: Floats) -> None:
    """Sum the blob's cells from `left` to `right` along each column and row."""
    for x in range(left, right):
        columns[x] = 0
    for y in range(blob["top"], blob["bottom"]):
        rows[y] = 0
    link = blob["first"]
    while link >= 0:
        run = runs[link]
        row, total = np.uint32(run["y"]), 0.0
        for x in range(max(run["left"], left), min(run["right"], right)):
            weight = mask[row, np.uint32(x)] * (1 / 255)
            columns[np.uint32(x)] += weight
            total += weight
        rows[row] += total
        link = run["next"]


@inner
def _smooth(columns: Floats, left: int, right: int, smooth: Floats) -> float:
    """Average over about a head's width. Returns the greatest value."""
    tallest = 0.0
    for x in range(left, right):
        tallest = max(tallest, columns[x])
    reach, tallest = int(HEAD_REACH * tallest + 0.5), 0.0
    for x in range(left, right):
        total = 0.0
        for other in range(max(x - reach, left), min(x + reach + 1, right)):
            total += columns[other]
        smooth[x] = total / (2 * reach + 1)
        tallest = max(tallest, smooth[x])
    return tallest


@inner
def _next_cut(heights: Floats, left: int, right: int, least_peak: float) -> int:
    """The first dip that parts two objects, or `right`."""
    peak = dip = left
    for x in range(left, right):
        lower = min(heights[peak], heights[x])
        if lower >= least_peak and peak < dip:
            apart = heights[dip] < DIP_BETWEEN_OBJECTS * lower
            heads = HEADS_APART * lower < x - peak < PERSON_ASPECT * max(heights[peak], heights[x])
            if apart or (heads and heights[dip] < DIP_BETWEEN_PEOPLE * lower):
                return dip
        if heights[x] > heights[peak]:
            peak = dip = x
        elif heights[x] < heights[dip]:
            dip = x
    return right


@inner
def _next_waist(widths: Floats, top: int, bottom: int, cell: int, sizes: Floats) -> int:
    """The first row where the blob narrows between two objects of the usual height, as in a queue; or `bottom`."""
    last, above, waist = bottom - usual_size(sizes, float(bottom * cell))[1] / cell * QUEUED_HEIGHT, 0.0, -1
    for y in range(top, bottom if last < bottom else top):
        if waist >= 0 and widths[waist] < WAIST * min(above, widths[y]):
            return waist
        tall_enough = 0 < QUEUED_HEIGHT * usual_size(sizes, float(y * cell))[1] <= (y - top) * cell
        if tall_enough and y < last and (waist < 0 or widths[y] < widths[waist]):
            waist = y
        if waist < 0:
            above = max(above, widths[y])
    return bottom


@inner
def _extent(sums: Floats, start: int, end: int, thin: float) -> tuple[int, int]:
    most = 0.0
    for index in range(start, end):
        most = max(most, sums[index])
    while sums[start] < thin * most:
        start += 1
    while sums[end - 1] < thin * most:
        end -= 1
    return start, end


@inner
def _join(parts: Floats, count: int, sizes: Floats) -> int:
    first = 0
    while first < count:
        second = first + 1
        while second < count:
            a, b = row_box(parts, first), row_box(parts, second)
            if abs(a[0] - b[0]) < a[2] + b[2] + a[3] + b[3] and _belong_together(a, b, sizes):
                count -= 1
                put_box(parts, first, extended(a, b) if a[2] * a[3] > b[2] * b[3] else extended(b, a))
                put_box(parts, second, row_box(parts, count))
                second = first
            second += 1
        first += 1
    return count


@inner
def extended(box: Box, piece: Box) -> Box:
    """A box with a piece added. A speck or a strip of shadow beside it does not widen it, nor a sliver lengthen it."""
    left, top, width, height = union(box, piece)
    if piece[3] < PIECE_SIDE * box[3]:
        left, width = box[0], box[2]
    if piece[2] < PIECE_SIDE * box[2] or piece[3] < 0.3 * PIECE_SIDE * box[3]:
        top, height = box[1], box[3]
    return left, top, width, height


@inner
def _belong_together(a: Box, b: Box, sizes: Floats) -> bool:
    _, top, width, height = union(a, b)
    gap_x, gap_y = width - a[2] - b[2], height - a[3] - b[3]
    if max(gap_x, gap_y) > JOINED_GAP * max(a[3], b[3]):
        return False
    if max(gap_x / min(a[2], b[2]), gap_y / min(a[3], b[3])) < -0.8 and a[2] * a[3] < 0.3 * b[2] * b[3]:
        return True
    usual_width, usual_height = usual_size(sizes, top + height)
    if not usual_height:
        return gap_x < -0.6 * min(a[2], b[2]) and gap_y < 0.1 * max(a[3], b[3])
    two_people = usual_width > PERSON_ASPECT * usual_height and max(a[2] / a[3], b[2] / b[3]) < PERSON_ASPECT
    return height <= JOINED_HEIGHT * usual_height and width <= JOINED_WIDTH * usual_width and not two_people
