"""The two features that best tell a target from its surroundings, and their joint histogram (Wang and Yagi 2011)."""

import cv2
import numpy as np

from edgetrackers.arrays import Array, Floats, Image
from edgetrackers.cues.histogram import HistogramCue
from edgetrackers.cues.sampling import View

FEATURES = ("blue", "green", "red", "hue", "saturation", "orientation")
BINS = 12
CODES = (BINS + 1) ** 2  # A pixel with no edge, or with no hue, falls in a bin of its own.
FAINT_EDGE = 3.0  # grey levels a cell: T_D of equation 6
FAINT_CHROMA = 8  # grey levels between the highest and the lowest channel
RARE = 1e-3  # delta of equation 8


def feature_bins(view: View) -> Image:
    """A plane for each of FEATURES, with each cell's bin."""
    bgr, grey = view.bgr(), view.grey()
    hue, saturation, value = cv2.split(cv2.cvtColor(bgr, cv2.COLOR_BGR2HSV_FULL))
    strength, angle = cv2.cartToPolar(*(cv2.Scharr(grey, cv2.CV_32F, dx, 1 - dx, scale=1 / 32) for dx in (1, 0)))
    levels = np.array([*cv2.split(bgr), hue, saturation, angle % np.pi * (255 / np.pi)], np.uint16)
    bins = (levels * BINS >> 8).astype(np.uint8)
    bins[FEATURES.index("hue")][cv2.multiply(saturation, value, scale=1 / 255) < FAINT_CHROMA] = BINS
    bins[FEATURES.index("orientation")][strength < FAINT_EDGE] = BINS
    return bins


def joint_codes(bins: Image, pair: tuple[int, int]) -> Array:
    return np.asarray(bins[pair[0]].astype(np.uint16) * (BINS + 1) + bins[pair[1]], np.uint16)


def variance_ratio(target: Floats, background: Floats) -> float:
    """Equations 11 and 12: the spread of the log likelihood ratio between the two classes, over that within them."""
    ratio = np.log(np.maximum(target, RARE) / np.maximum(background, RARE)).clip(-1, 1)
    between, inside, outside = (
        p @ ratio**2 - (p @ ratio) ** 2 for p in ((target + background) / 2, target, background)
    )
    return float(between / (inside + outside + RARE))


def ranked_features(bins: Image, pose: Floats) -> list[int]:
    """Best first. `pose` is the target, in the cells of `bins`; all else is background."""
    x, y, w, h, _ = pose.tolist()
    outside = np.ones(bins.shape[1:], bool)
    outside[max(round(y - h / 2), 0) : round(y + h / 2), max(round(x - w / 2), 0) : round(x + w / 2)] = False
    cue, ratios = HistogramCue(BINS + 1), []
    for index, plane in enumerate(bins):
        background = np.bincount(plane[outside], minlength=BINS + 1) / max(int(outside.sum()), 1)
        # In a grey picture the three channels are one feature, and a pair of them would say no more than one.
        repeated = any(np.array_equal(plane, earlier) for earlier in bins[:index])
        ratios.append(-1.0 if repeated else variance_ratio(cue.histogram(plane.astype(np.uint16), pose), background))
    return sorted(range(len(bins)), key=lambda index: -ratios[index])
