"""The usual size of an object at each height in the picture, learned from those that were seen alone."""

import math

import numpy as np

from edgetrackers.arrays import Array, Box, Floats
from edgetrackers.filters.median import median
from edgetrackers.kernel import brief, inner, int64

KEPT = 255  # samples
FEWEST = 5
FEWEST_SLOPES = 5  # pairs of samples at different distances
NEARBY_HEIGHTS = 0.25  # With fewer, the map holds only this far above and below the samples.
STEEPEST = 2.0  # A camera at half the objects' height sees them grow by 2 pixels for each that their feet come down.
# Entries of a fit. Before there is one, all are 0.
HEIGHT_AT_TOP, GROWTH, ASPECT, LEAST_HEIGHT, FIRST_ROW, LAST_ROW = range(6)


class SizeMap:
    """On flat ground, height in the picture is a linear function of the feet's row (Hoiem, Efros and Hebert, 2006)."""

    def __init__(self) -> None:
        self.fit: Floats = np.zeros(6)
        self._samples: Floats = np.zeros((KEPT, 4))
        self._count = 0

    @property
    def known(self) -> bool:
        return self._count >= FEWEST

    def learn(self, boxes: Floats) -> None:
        self._count = _learn(boxes, self._samples, self._count, self.fit)

    def rescale(self, across: float, down: float) -> None:
        self._samples *= (across, down, across, down)
        self.fit *= (down, 1, across / down, down, down, down)


@inner
def usual_size(fit: Array, bottom: float) -> tuple[float, float]:
    """The width and height of an object that stands on this row; 0 and 0 while unknown."""
    if not fit[FIRST_ROW] <= bottom <= fit[LAST_ROW]:
        return 0.0, 0.0
    height = max(fit[HEIGHT_AT_TOP] + fit[GROWTH] * bottom, fit[LEAST_HEIGHT])
    return fit[ASPECT] * height, height


@inner
def usual_share(fit: Array, box: Box) -> float:
    """A box's size over the usual one, or infinity while that is unknown. A person among cars is judged by height."""
    width, height = usual_size(fit, box[1] + box[3])
    return max(math.sqrt(box[2] * box[3] / (width * height)), 0.7 * box[3] / height) if height else math.inf


@brief
def _learn(boxes: Floats, samples: Floats, count: int, fit: Floats) -> int:
    """Medians throughout (Theil and Sen's line), so that groups and fragments among the samples do no harm."""
    for row in range(len(boxes)):
        for column in range(4):
            samples[count % KEPT, column] = boxes[row, column]
        count += 1
    kept = min(count, KEPT)
    if kept < FEWEST or not len(boxes):
        return count
    values, slopes = np.empty(KEPT, np.float32), int64(0)
    for index in range(kept):
        a, b = samples[index], samples[(index + kept // 3 + index % 7) % kept]
        apart = a[1] + a[3] - b[1] - b[3]
        if abs(apart) > 0.1 * (a[3] + b[3]):
            values[slopes] = (a[3] - b[3]) / apart
            slopes += 1
    fit[GROWTH] = min(max(median(values, slopes), 0.0), STEEPEST) if slopes >= FEWEST_SLOPES else 0.0
    for index in range(kept):
        values[index] = samples[index, 3] - fit[GROWTH] * (samples[index, 1] + samples[index, 3])
    fit[HEIGHT_AT_TOP] = median(values, kept)
    for index in range(kept):
        values[index] = samples[index, 2] / samples[index, 3]
    fit[ASPECT] = median(values, kept)
    for index in range(kept):
        values[index] = samples[index, 3]
    height = median(values, kept)
    for index in range(kept):
        values[index] = samples[index, 1] + samples[index, 3]
    # Until objects have been seen both near and far, the map says nothing about other distances.
    middle, reach = median(values, kept), math.inf if slopes >= FEWEST_SLOPES else NEARBY_HEIGHTS * height
    fit[LEAST_HEIGHT], fit[FIRST_ROW], fit[LAST_ROW] = 0.3 * height, middle - reach, middle + reach
    return count
