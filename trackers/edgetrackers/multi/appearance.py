"""What a track looks like: a histogram of its upper and of its lower colours."""

import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.kernel import brief, inner
from edgetrackers.multi.table import HISTOGRAM_BINS

ROWS, COLUMNS = 14, 8  # points, in the middle of the box
BINS = HISTOGRAM_BINS // 6  # for each half and plane
COLOUR_BIN_LEVELS = 6  # Clothes are seldom vivid: nearly all lie within 24 levels of grey.


@brief
def describe(cells: Image, mask: Image, cell: float, boxes: Floats) -> Floats:
    """The histogram of each box, of the points that the mask covers. Other points count a little too."""
    histograms = np.zeros((len(boxes), HISTOGRAM_BINS), np.float32)
    for index in range(len(boxes)):
        histogram, total = histograms[index], 1e-6
        for row in range(ROWS):
            y = (boxes[index, 1] + boxes[index, 3] * (row + 1.5) / (ROWS + 2)) / cell
            for column in range(COLUMNS if 0 <= y < mask.shape[0] else 0):
                x = (boxes[index, 0] + boxes[index, 2] * (column + 2.5) / (COLUMNS + 4)) / cell
                if not 0 <= x < mask.shape[1]:
                    continue
                weight = mask[int(y), int(x)] / 255 + 0.05
                total += 3 * weight
                for plane in range(3):
                    level = float(cells[plane, int(y), int(x)])
                    place = (level - 128) / COLOUR_BIN_LEVELS + BINS / 2 if plane else level * BINS / 200
                    place = min(max(place - 0.5, 0.0), BINS - 1.001)
                    first = (2 * row // ROWS * 3 + plane) * BINS + int(place)
                    histogram[first] += weight * (1 + int(place) - place)
                    histogram[first + 1] += weight * (place - int(place))
        for bin_ in range(HISTOGRAM_BINS):
            histogram[bin_] /= total
    return histograms


@inner
def colour_similarity(a: Floats, b: Floats) -> float:
    """Chau's equations 5 and 6, with each bin weighed by its size, so that nearly empty ones do not decide."""
    least = most = np.float32(1e-6)
    for bin_ in range(HISTOGRAM_BINS):
        least, most = least + min(a[bin_], b[bin_]), most + max(a[bin_], b[bin_])
    return float(least / most)
