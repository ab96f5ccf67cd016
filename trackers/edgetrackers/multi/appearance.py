"""What a track looks like: a tiny picture of it, and a histogram of its upper and lower colours."""

import numpy as np

from edgetrackers.arrays import Array, Box, Floats, Image
from edgetrackers.kernel import brief, inner
from edgetrackers.multi.table import HISTOGRAM_BINS, LOOK_COLUMNS, LOOK_ROWS, row_box

PRESENCE = 3  # the plane of a look that follows Y, U and V
BINS = HISTOGRAM_BINS // 6  # for each half and plane
COLOUR_BIN_LEVELS = 6  # Clothes are seldom vivid: nearly all lie within 24 levels of grey.
MEMORY_SECONDS = 0.3  # of the picture, which changes with the pose
HISTOGRAM_SECONDS = 2.0
OUTSIDE = -1.0  # the presence of a point beyond the picture


@inner
def sample(cells: Image, mask: Image, cell: int, box: Box, out: Floats) -> None:
    """Fill `out` with the Y, U, V and presence (0 to 1) at points spread evenly over `box`, which is in pixels."""
    rows, columns = out.shape[1:]
    step_x, step_y = box[2] / (cell * columns), box[3] / (cell * rows)
    for row in range(rows):
        y = box[1] / cell + (row + 0.5) * step_y
        for column in range(columns):
            x = box[0] / cell + (column + 0.5) * step_x
            if 0 <= y < mask.shape[0] and 0 <= x < mask.shape[1]:
                at_y, at_x = np.uint32(y), np.uint32(x)
                for plane in range(3):
                    out[plane, row, column] = cells[plane, at_y, at_x]
                out[PRESENCE, row, column] = np.float32(mask[at_y, at_x]) * np.float32(1 / 255)
            else:
                for plane in range(3):
                    out[plane, row, column] = 128
                out[PRESENCE, row, column] = OUTSIDE


@brief
def describe(cells: Image, mask: Image, cell: int, boxes: Floats) -> tuple[Floats, Floats]:
    """The look and the histogram of each box. Points that do not move count a little, since some objects do not."""
    looks = np.empty((len(boxes), 4, LOOK_ROWS, LOOK_COLUMNS), np.float32)
    histograms = np.empty((len(boxes), HISTOGRAM_BINS), np.float32)
    for index in range(len(boxes)):
        look, histogram, total = looks[index], histograms[index], 1e-6
        sample(cells, mask, cell, row_box(boxes, index), look)
        for bin_ in range(HISTOGRAM_BINS):
            histogram[bin_] = 0
        for row in range(1, LOOK_ROWS - 1):
            for column in range(2, LOOK_COLUMNS - 2):
                weight = max(look[PRESENCE, row, column] + 0.05, 0.0)
                total += 3 * weight
                for plane in range(3):
                    level = look[plane, row, column]
                    place = (level - 128) / COLOUR_BIN_LEVELS + BINS / 2 if plane else level * BINS / 200
                    place = min(max(place - 0.5, 0.0), BINS - 1.001)
                    first = (2 * row // LOOK_ROWS * 3 + plane) * BINS + int(place)
                    histogram[first] += weight * (1 + int(place) - place)
                    histogram[first + 1] += weight * (place - int(place))
        for bin_ in range(HISTOGRAM_BINS):
            histogram[bin_] /= total
    return looks, histograms


@inner
def colour_similarity(a: Floats, b: Floats) -> float:
    """Chau's equations 5 and 6, with each bin weighed by its size, so that nearly empty ones do not decide."""
    least = most = np.float32(1e-6)
    for bin_ in range(HISTOGRAM_BINS):
        least, most = least + min(a[bin_], b[bin_]), most + max(a[bin_], b[bin_])
    return float(least / most)


@inner
def solidity(look: Floats) -> float:
    """The mean presence: about 0.6 for a person, and at most 0.25 for a shadow."""
    total = 0.0
    for row in range(LOOK_ROWS):
        for column in range(LOOK_COLUMNS):
            total += look[PRESENCE, row, column]
    return total / (LOOK_ROWS * LOOK_COLUMNS)


@inner
def remember(track: Array, look: Floats, histogram: Floats, seconds: float) -> None:
    """Blend in `seconds` of a new sighting."""
    first = not track["has_look"]
    young = 1 / track["sightings"]
    rate = np.float32(1.0 if first else max(seconds / (seconds + MEMORY_SECONDS), young))
    known = track["look"]
    for row in range(LOOK_ROWS):
        for column in range(LOOK_COLUMNS):
            present = max(look[PRESENCE, row, column], np.float32(0))
            known[PRESENCE, row, column] += rate * (present - known[PRESENCE, row, column])
            share = np.float32(1) if first else rate * present / (known[PRESENCE, row, column] + np.float32(1e-3))
            for plane in range(3):
                known[plane, row, column] += share * (look[plane, row, column] - known[plane, row, column])
    rate = np.float32(1.0 if first else max(seconds / (seconds + HISTOGRAM_SECONDS), young))
    for bin_ in range(HISTOGRAM_BINS):
        track["histogram"][bin_] += rate * (histogram[bin_] - track["histogram"][bin_])
    track["has_look"] = True
