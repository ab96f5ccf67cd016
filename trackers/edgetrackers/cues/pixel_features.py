"""Two descriptions of each pixel, by colour and by texture, as planes of small whole numbers."""

import cv2
import numpy as np

from edgetrackers.arrays import Image
from edgetrackers.kernel import kernel

COLOUR_FEATURES, COLOUR_VALUES = 4, 32
TEXTURE_FEATURES, TEXTURE_VALUES = 9, 81
TERNARY_LEVELS = 5  # A neighbour within this many grey levels is neither brighter nor darker; so noise is no pattern.


def colour_features(bgr: Image) -> Image:
    """Blue, green, red and brightness."""
    return np.array([plane >> 3 for plane in (*cv2.split(bgr), cv2.cvtColor(bgr, cv2.COLOR_BGR2GRAY))])


def texture_features(bgr: Image) -> Image:
    """Local ternary patterns (Tan and Triggs 2010), with the centre from each channel and the neighbours from each.

    A pattern is kept as how many of the eight are brighter and how many darker. A target has too few pixels to fill the
    bins of all 6,561 patterns.
    """
    features = np.empty((TEXTURE_FEATURES, *bgr.shape[:2]), np.uint8)
    _ternary_patterns(np.array(cv2.split(cv2.copyMakeBorder(bgr, 1, 1, 1, 1, cv2.BORDER_REPLICATE))), features)
    return features


@kernel
def _ternary_patterns(channels: Image, features: Image) -> None:
    for pair in range(TEXTURE_FEATURES):
        for y in range(features.shape[1]):
            out, centres = features[pair, y], channels[pair // 3, y + 1, 1:]
            for x in range(len(out)):
                out[x] = 0
            for neighbour in (0, 1, 2, 3, 5, 6, 7, 8):
                others = channels[pair % 3, y + neighbour // 3, neighbour % 3 :]
                for x in range(len(out)):
                    difference = np.int32(others[x]) - np.int32(centres[x])
                    out[x] += 9 * (difference >= TERNARY_LEVELS) + (difference <= -TERNARY_LEVELS)
