"""The classic measures of how alike two grey patches are, at every offset (Goszczyńska and Kowalczyk, 2011)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from edgetrackers.arrays import Floats, Integers
from edgetrackers.kernel import kernel

# A template of a thousand pixels can fill a joint histogram of 8 by 8 bins, and not a finer one.
GREY_BINS = 8


def squared_differences(area: Floats, template: Floats) -> Floats:
    """Eq. 3, negated."""
    return -np.asarray(cv2.matchTemplate(area, template, cv2.TM_SQDIFF))


def correlation(area: Floats, template: Floats) -> Floats:
    """Eq. 4: blind to a gain."""
    return np.asarray(cv2.matchTemplate(area, template, cv2.TM_CCORR_NORMED))


def normalised_correlation(area: Floats, template: Floats) -> Floats:
    """Eq. 5: blind to a gain and an offset."""
    return np.asarray(cv2.matchTemplate(area, template, cv2.TM_CCOEFF_NORMED))


def absolute_differences(area: Floats, template: Floats) -> Floats:
    """Eq. 6, negated. It follows from the minima, since |a - b| = a + b - 2 min(a, b)."""
    minima, sums = _minima_and_sums(area, template)
    return 2 * minima - sums


def morphological_correlation(area: Floats, template: Floats) -> Floats:
    """Eq. 7, over the mean brightness of the two patches: else the brightest place would always win."""
    minima, sums = _minima_and_sums(area, template)
    return 2 * minima / np.maximum(sums, 1)


def mutual_information(area: Floats, template: Floats) -> Floats:
    """Eq. 9, in nats, without its misprinted minus sign: blind to any one-to-one change of the grey levels."""
    return _mutual_information(_grey_bins(area), _grey_bins(template))


class Measure(NamedTuple):
    # Takes two C-contiguous float32 images, and scores each position of the second in the first. Higher is better.
    scores: Callable[[Floats, Floats], Floats]
    # Takes how far a match, and a perfect one, stand above an ordinary place. Gives the correlation that would do so.
    as_correlation: Callable[[float, float], float]


def _from_squares(match: float, perfect: float) -> float:
    return match / perfect


def _from_differences(match: float, perfect: float) -> float:
    return 1 - (1 - match / perfect) ** 2


def _from_information(match: float, perfect: float) -> float:
    """Linfoot (1957)."""
    return math.sqrt(math.expm1(-2 * match) / math.expm1(-2 * perfect))


MEASURES = {
    "normalised-correlation": Measure(normalised_correlation, _from_squares),
    "correlation": Measure(correlation, _from_squares),
    "squared-differences": Measure(squared_differences, _from_squares),
    "absolute-differences": Measure(absolute_differences, _from_differences),
    "morphological": Measure(morphological_correlation, _from_differences),
    "mutual-information": Measure(mutual_information, _from_information),
}


def _grey_bins(image: Floats) -> Integers:
    """Bins that span the image's own range, so that a faint patch fills them too."""
    low, high = image.min(), image.max()
    return np.asarray((image - low) * (GREY_BINS / (high - low + 1)), np.uint8)


@kernel
def _minima_and_sums(area: Floats, template: Floats) -> tuple[Floats, Floats]:
    height, width = template.shape
    rows, columns = area.shape[0] - height + 1, area.shape[1] - width + 1
    minima, sums = np.zeros((rows, columns), np.float32), np.zeros((rows, columns), np.float32)
    for y in range(rows):
        for row in range(height):
            for column in range(width):
                value, line = template[row, column], area[y + row, column:]
                for x in range(columns):
                    minima[y, x] += min(value, line[x])
                    sums[y, x] += value + line[x]
    return minima, sums


@kernel
def _mutual_information(area: Integers, template: Integers) -> Floats:
    height, width = template.shape
    pixels = height * width
    n_log_n = np.zeros(pixels + 1)
    for n in range(1, pixels + 1):
        n_log_n[n] = n * np.log(n)
    scores = np.empty((area.shape[0] - height + 1, area.shape[1] - width + 1), np.float32)
    for y in range(scores.shape[0]):
        for x in range(scores.shape[1]):
            joint = np.zeros((GREY_BINS, GREY_BINS), np.uint32)
            for row in range(height):
                line = area[y + row, x:]
                for column in range(width):
                    joint[template[row, column], line[column]] += 1
            total = n_log_n[pixels]
            for a in range(GREY_BINS):
                in_template = in_area = 0
                for b in range(GREY_BINS):
                    total += n_log_n[joint[a, b]]
                    in_template += joint[a, b]
                    in_area += joint[b, a]
                total -= n_log_n[in_template] + n_log_n[in_area]
            scores[y, x] = total / pixels
    return scores
