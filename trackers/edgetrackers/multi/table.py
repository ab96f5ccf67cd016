"""The record that is kept of each track. All tracks are rows of one array, which kernels read and write."""

import math

import numpy as np

from edgetrackers.arrays import Array, Box
from edgetrackers.filters import fuzzy, rls
from edgetrackers.filters.kalman import STATE_LENGTH, VALUE
from edgetrackers.kernel import inner

X, Y, WIDTH, HEIGHT = range(4)  # rows of `motion`: the centre and the size, in pixels
HISTOGRAM_BINS = 48
COVERED_SHARE = 0.5  # With more `cover` than this, a track that is not detected is behind the others.

TRACK = np.dtype(
    [
        ("id", np.int64),
        ("motion", np.float64, (4, STATE_LENGTH)),
        ("last", np.float64, (4,)),  # its box after the last update
        ("origin", np.float64, (4,)),  # its first box
        ("travel", np.float64, (2,)),  # how far its texture has been seen to move, in pixels
        ("coasted", np.float64, (2,)),  # and how far it has gone by its speed while the texture was lost
        ("predictor", np.float64, rls.state_shape(2)),  # of its velocity, in its own sizes a second
        ("gate", np.float64, (fuzzy.STATE_LENGTH,)),
        ("waiting", np.float64),  # seconds since it was last detected
        ("unseen", np.float64),  # seconds since it was last detected, or its texture found
        ("seen_for", np.float64),  # seconds, in all
        ("sightings", np.int64),
        ("evidence", np.float64),  # rises while it is detected surely, and falls while it is missed
        ("confidence", np.float64),
        ("cover", np.float64),  # the share of it that other tracks hide
        ("apart_for", np.float64),  # seconds for which it has been detected clear of them
        ("towed_sightings", np.int64),  # how many were right behind a vehicle
        ("vouched", np.bool_),  # It was last seen by a network or in a file, so it need not move to be believed.
        ("confirmed", np.bool_),
        ("histogram", np.float32, (HISTOGRAM_BINS,)),
    ],
    align=True,
)


@inner
def box_of(track: Array) -> Box:
    motion = track["motion"]
    width, height = max(motion[WIDTH, VALUE], 1.0), max(motion[HEIGHT, VALUE], 1.0)
    return motion[X, VALUE] - width / 2, motion[Y, VALUE] - height / 2, width, height


@inner
def row_box(boxes: Array, row: int) -> Box:
    return boxes[row, 0], boxes[row, 1], boxes[row, 2], boxes[row, 3]


@inner
def put_box(boxes: Array, row: int, box: Box) -> None:
    boxes[row, 0], boxes[row, 1], boxes[row, 2], boxes[row, 3] = box


@inner
def size_of(box: Box) -> float:
    """The unit of every distance: about a metre for a person, and two or three for a car."""
    return math.sqrt(box[2] * box[3])


@inner
def shared_area(a: Box, b: Box) -> float:
    across = min(a[0] + a[2], b[0] + b[2]) - max(a[0], b[0])
    return max(across, 0.0) * max(min(a[1] + a[3], b[1] + b[3]) - max(a[1], b[1]), 0.0)


@inner
def within(box: Box, frame: Box) -> Box:
    """The part of a box that is in the picture; or a sliver, if none is."""
    left, top = max(box[0], 0.0), max(box[1], 0.0)
    return left, top, max(min(box[0] + box[2], frame[2]) - left, 1.0), max(min(box[1] + box[3], frame[3]) - top, 1.0)


@inner
def overlap(a: Box, b: Box) -> float:
    """Intersection over union."""
    shared = shared_area(a, b)
    return shared / (a[2] * a[3] + b[2] * b[3] - shared)
