"""A median for kernels."""

import numpy as np

from edgetrackers.arrays import Floats
from edgetrackers.kernel import inner


@inner
def median(values: Floats, count: int) -> float:
    """Of the first `count` values. For a few dozen, counting ranks in vectors is quicker than sorting."""
    best = np.float32(np.inf)
    for index in range(count):
        value, rank = values[index], np.int32(0)
        for other in range(count):
            rank = np.int32(rank + np.int32(values[other] <= value))
        best = min(best, value if 2 * rank > count else best)
    return float(best)
