"""Whether a calibration fits the pictures that it is used on, told from corners that both views show."""

from typing import NamedTuple

import cv2
import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.stereo.rig import Rig, row_errors

WORKING_WIDTH = 800  # pixels at most: a check should cost about as much as a few frames
CORNERS = 300
LEAST_MATCHES = 25
CLEARLY_BEST = 0.75  # of the distance to the next best match (Lowe, 2004)
# Corners are found to a whole pixel. Past this, the rows of a window no longer show the same thing in both views.
MOST_ROW_ERROR = 1.5
# A pair that is swapped sees nearly everything beyond infinity.
MOST_BEYOND_INFINITY, BEYOND_PIXELS = 0.5, 1.0
# So does one that has turned sideways, but that still sees its nearest things the right way round.
MOST_BEYOND_WHEN_SWAPPED = 0.08
BLIND_SHARE = 0.25  # of the other view's contrast


class Alignment(NamedTuple):
    swapped: bool  # The pictures fit the calibration only when exchanged.
    row_error: float  # the median, in pixels of the left picture
    aligned: bool


def check_alignment(rig: Rig, left: Image, right: Image) -> Alignment | None:
    """None where the pictures have too little in common to tell, as in the dark."""
    in_left, in_right = _matches(left, right)
    if len(in_left) < LEAST_MATCHES:
        return None
    allowed = MOST_ROW_ERROR * max(left.shape[1] / WORKING_WIDTH, 1.0)
    verdicts: list[tuple[float, float]] = []
    for candidate in rig, rig.swapped().resized(left.shape[1::-1], right.shape[1::-1]):
        rows, disparities = row_errors(candidate, in_left, in_right)
        on_row = np.abs(rows) <= 2 * allowed
        beyond = int(np.count_nonzero(on_row & (disparities < -BEYOND_PIXELS))) / max(int(on_row.sum()), 1)
        verdicts.append((float(np.nanmedian(np.abs(rows))), float(beyond)))
    (error, beyond), (swapped_error, swapped_beyond) = verdicts
    if error <= allowed and beyond < MOST_BEYOND_INFINITY:
        return Alignment(False, error, True)
    if swapped_error <= allowed and swapped_beyond < MOST_BEYOND_WHEN_SWAPPED:
        return Alignment(True, swapped_error, True)
    return Alignment(False, error, False)


def is_blind(right: Image, left: Image) -> bool:
    """Whether the right camera shows next to nothing where the left shows something, as when its lens is covered."""
    step = max(left.shape[1] // 40, 1)
    return bool(right[::step, ::step].std() < BLIND_SHARE * left[::step, ::step].std())


def _matches(left: Image, right: Image) -> tuple[Floats, Floats]:
    (in_left, left_looks), (in_right, right_looks) = _corners(left), _corners(right)
    if min(len(in_left), len(in_right)) < LEAST_MATCHES:
        return in_left[:0], in_right[:0]
    found = cv2.BFMatcher(cv2.NORM_HAMMING).knnMatch(left_looks, right_looks, 2)
    pairs = [(best.queryIdx, best.trainIdx) for best, other in found if best.distance < CLEARLY_BEST * other.distance]
    rows = np.array(pairs, np.int64).reshape(-1, 2)
    return in_left[rows[:, 0]], in_right[rows[:, 1]]


def _corners(image: Image) -> tuple[Floats, Image]:
    scale = min(WORKING_WIDTH / image.shape[1], 1.0)
    small = cv2.resize(image, None, fx=scale, fy=scale) if scale < 1 else np.ascontiguousarray(image)
    # One level, since the two views have the same scale.
    corners, looks = cv2.ORB_create(CORNERS, nlevels=1, fastThreshold=12).detectAndCompute(small, None)
    return (np.array([corner.pt for corner in corners]).reshape(-1, 2) + 0.5) / scale - 0.5, looks
