"""Where tracks keep being born: leaves, water, snow. A real object is born once, and then goes somewhere."""

import math

import numpy as np

from edgetrackers.arrays import Array, Box, Floats
from edgetrackers.detectors.detector import SQUARES
from edgetrackers.kernel import brief
from edgetrackers.multi.table import box_of, size_of

MEMORY_SECONDS = 4.0  # of the map
TRACK_MEMORY_SECONDS = 1.5  # of a track that has left a cluttered place
# Specks cannot be mistaken for a track that is many times their size.
CONFUSABLE_SIZES = 3.0
# Once a detector has learned that a place flickers, few tracks are born there, but they are no more to be trusted.
CALM_UNREST, BIRTHS_PER_UNREST = 1.4, 8.0
SPECK_SIZE = 0.08  # of the picture's; larger tracks have less to fear
BIRTHS, SIZES = range(2)


def empty_map() -> Floats:
    """For each square: the recent births around it, and the sum of their sizes as shares of the picture's."""
    return np.zeros((2, SQUARES, SQUARES))


@brief
def note_clutter(tracks: Array, clutter: Floats, unrest: Floats, frame: Box, elapsed: float, watched: float) -> None:
    """Add the newborn tracks to the map, and let each track's `clutter` follow the births a second around it.

    `elapsed` is the time since the last call, and `watched` that since the first.
    """
    kept = math.exp(-elapsed / MEMORY_SECONDS)
    # More frames give more births, though not in proportion: count them as at 10 frames a second.
    per_frame = math.sqrt(min(10 * elapsed, 3.0))
    for row in range(SQUARES):
        for column in range(SQUARES):
            clutter[BIRTHS, row, column] *= kept
            clutter[SIZES, row, column] *= kept
    for index in range(len(tracks)):
        track = tracks[index]
        box = box_of(track)
        column = int(min(max((box[0] + box[2] / 2) / frame[2] * SQUARES, 0.0), SQUARES - 1.0))
        row = int(min(max((box[1] + box[3] / 2) / frame[3] * SQUARES, 0.0), SQUARES - 1.0))
        size = size_of(box) / size_of(frame)
        if track["age"] == 0 and track["since_whole"] > 0:
            for y in range(max(row - 2, 0), min(row + 3, SQUARES)):
                for x in range(max(column - 2, 0), min(column + 3, SQUARES)):
                    weight = per_frame * (1.0 if max(abs(y - row), abs(x - column)) < 2 else 0.4)
                    clutter[BIRTHS, y, x] += weight
                    clutter[SIZES, y, x] += weight * size
        births = min(clutter[BIRTHS, row, column], CONFUSABLE_SIZES * clutter[SIZES, row, column] / size)
        rate = births / max(MEMORY_SECONDS * (1 - math.exp(-watched / MEMORY_SECONDS)), 0.5)
        rate = max(rate, BIRTHS_PER_UNREST * (unrest[row, column] - CALM_UNREST) * min(SPECK_SIZE / size, 1.0))
        share = elapsed / (elapsed + TRACK_MEMORY_SECONDS) if track["age"] > 0 else 1.0
        track["clutter"] = max(rate, track["clutter"] + share * (rate - track["clutter"]))
