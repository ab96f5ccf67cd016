"""The fuzzy controller that chooses between a measured velocity and a forecast one (Parrilla et al. 2011)."""

import math

import numpy as np

from edgetrackers.arrays import Floats
from edgetrackers.kernel import brief

# The paper's figures of the membership functions are lost, so these are ours. The input is the growth of the error in
# units of the speed: an obstacle stops the measured motion, so at its edge the error jumps by about 1.
MEDIUM_WITHIN, BIG_FROM = 0.25, 0.75
# The output sets are triangles of one width about these values of k.
LOW, HIGH = 0.5, 1.0
NEGATIVE_BIG, MEDIUM, POSITIVE_BIG = range(3)
# k for each growth of the error: when the last velocity was the forecast one, and when it was the measured one.
RULES = (HIGH, LOW, LOW), (LOW, HIGH, LOW)

ERROR, MEASURING, FACTOR = range(3)  # entries of the state: the last error, qV and k
STATE_LENGTH = 3


@brief
def memberships(growth: float) -> tuple[float, float, float]:
    big = min(max((abs(growth) - MEDIUM_WITHIN) / (BIG_FROM - MEDIUM_WITHIN), 0.0), 1.0)
    return big * (growth < 0), 1 - big, big * (growth > 0)


@brief
def tolerance_factor(growth: float, measuring: bool) -> float:
    """k, by the centre of sums: each rule cuts its triangle off at its own strength, and overlaps count twice."""
    area = moment = 0.0
    for label, strength in enumerate(memberships(growth)):
        trapezium = strength * (2 - strength)
        area += trapezium
        moment += trapezium * RULES[int(measuring)][label]
    return moment / area


@brief
def accepts(state: Floats, error: float, speed: float, floor: float) -> bool:
    """Whether to believe a measured velocity that is `error` from the forecast. `speed` is that of the frame before.

    `floor` is the measurement's own jitter: without it the tolerance of equation 20 would be 0 for a target at rest.
    """
    speed = max(speed, floor / LOW)
    state[FACTOR] = tolerance_factor((error - state[ERROR]) / speed, state[MEASURING] > 0)
    state[ERROR], state[MEASURING] = error, error < state[FACTOR] * speed
    return bool(state[MEASURING] > 0)


class FuzzyGate:
    """Decides, frame by frame, whether to believe one view's measured velocity."""

    def __init__(self) -> None:
        self._state = np.array([0.0, 1.0, HIGH])

    @property
    def factor(self) -> float:
        return float(self._state[FACTOR])

    @property
    def measuring(self) -> bool:
        """A caller that overrules `accepts` sets this to what it did."""
        return bool(self._state[MEASURING])

    @measuring.setter
    def measuring(self, measuring: bool) -> None:
        self._state[MEASURING] = measuring

    def accepts(self, measured: Floats, forecast: Floats, last: Floats, floor: float) -> bool:
        """`last` is the velocity used in the frame before."""
        return accepts(self._state, math.dist(measured, forecast), math.hypot(*last), float(floor))
