"""The record that is kept of each track. All tracks are rows of one array, which kernels read and write."""

import math

import numpy as np

from edgetrackers.arrays import Array, Box
from edgetrackers.filters.kalman import STATE_LENGTH, VALUE
from edgetrackers.kernel import inner

X, Y, WIDTH, HEIGHT = range(4)  # rows of `motion`: the centre and the size, in pixels
LOOK_ROWS, LOOK_COLUMNS = 16, 12
HISTOGRAM_BINS = 48
TRUST_WHOLE_SECONDS = 2.0  # A track that a network saw is taken for one whole object, of that size, for this long.

TRACK = np.dtype(
    [
        ("id", np.int64),
        ("motion", np.float64, (4, STATE_LENGTH)),
        ("age", np.float64),  # seconds
        ("waiting", np.float64),  # seconds since it was last seen
        ("seen_for", np.float64),  # seconds, in all
        ("sightings", np.int64),
        ("since_whole", np.float64),  # seconds since a network last saw it
        ("origin", np.float64, (4,)),  # its first box
        ("last", np.float64, (2,)),  # its centre when last seen
        ("path", np.float64),  # pixels travelled
        ("distance", np.float64),  # pixels from its origin
        ("reach", np.float64),  # the furthest it has been from its origin, in its own sizes
        # While it touches the edge of the picture: for each axis, its greatest length and its least since then.
        ("edge_lengths", np.float64, (2, 2)),
        ("shadowing", np.float64),  # seconds for which it looked like the shadow of another track
        ("clutter", np.float64),  # births a second around it
        ("wobble", np.float64),  # how far the size of a sighting usually is from the forecast, in its own sizes
        ("own_size", np.float64, (2,)),  # its width and height at their recent greatest
        ("confidence", np.float64),
        ("cover", np.float64),  # the share of it that other tracks hide, while it waits
        ("confirmed", np.bool_),
        ("established", np.bool_),  # confirmed, or at least steady and of the usual size: worth looking for in a group
        ("has_look", np.bool_),
        ("histogram", np.float32, (HISTOGRAM_BINS,)),
        ("look", np.float32, (4, LOOK_ROWS, LOOK_COLUMNS)),  # Y, U, V and how often each point is foreground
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
def union(a: Box, b: Box) -> Box:
    left, top = min(a[0], b[0]), min(a[1], b[1])
    return left, top, max(a[0] + a[2], b[0] + b[2]) - left, max(a[1] + a[3], b[1] + b[3]) - top
