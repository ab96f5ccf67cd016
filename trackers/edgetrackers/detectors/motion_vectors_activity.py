"""MPEG-7's five levels of motion activity, weighted for fixed cameras (Sabirin and Kim, 2011, equations 15 to 19)."""

from collections import deque
from statistics import median

import numpy as np

from edgetrackers.arrays import Floats

LEVEL_EDGES = (3.9, 10.7, 17.1, 32.0)  # standard deviations of the weighted vectors' lengths
MEDIAN_FRAMES = 5
MACROBLOCK_PX = 16
# By this many blocks of one class, the penalty has outgrown any weight.
_MOST_WEIGHTED = 32


class MotionActivity:
    def __init__(self) -> None:
        self._spreads: deque[float] = deque(maxlen=MEDIAN_FRAMES)
        self.level: int | None = None  # 1 to 5, once there has been a frame with vectors

    def update(self, sizes: Floats, vectors: Floats) -> None:
        """Take a frame's blocks, in the order they were coded: rows of width and height, and of x and y, in pixels."""
        self._spreads.append(weighted_spread(sizes, vectors))
        self.level = 1 + int(np.searchsorted(LEVEL_EDGES, median(self._spreads), side="right"))


def weighted_spread(sizes: Floats, vectors: Floats) -> float:
    """Small partitions mark small moving things and weigh more; many of them mark one large thing and weigh less."""
    lengths = np.hypot(vectors[:, 0], vectors[:, 1])
    moving = np.flatnonzero(lengths)
    width, height = sizes[moving].T
    for members, rate, power in (((width == height) & (width < MACROBLOCK_PX), 0.25, 1.0), (width != height, 0.5, 0.5)):
        first = np.flatnonzero(members)[:_MOST_WEIGHTED]
        penalty = rate * np.cumsum(np.exp(rate * np.arange(1, len(first) + 1)))
        # As printed the weight falls without bound, and its square would make the largest objects the most active.
        lengths[moving[first]] *= np.maximum((width[first] * height[first]) ** power - penalty, 1)
    return float(lengths.std())
