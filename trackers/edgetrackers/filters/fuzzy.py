"""The fuzzy controller that chooses between a measured velocity and a forecast one (Parrilla et al. 2011)."""

import math

from edgetrackers.arrays import Floats

# The paper's figures of the membership functions are lost, so these are ours. The input is the growth of the error in
# units of the speed: an obstacle stops the measured motion, so at its edge the error jumps by about 1.
MEDIUM_WITHIN, BIG_FROM = 0.25, 0.75
# The output sets are triangles of one width about these values of k.
LOW, HIGH = 0.5, 1.0
# (the error's growth, whether the last velocity was the measured one) -> k
RULES = {
    ("negative big", False): HIGH,
    ("medium", False): LOW,
    ("positive big", False): LOW,
    ("negative big", True): LOW,
    ("medium", True): HIGH,
    ("positive big", True): LOW,
}


def memberships(growth: float) -> dict[str, float]:
    big = min(max((abs(growth) - MEDIUM_WITHIN) / (BIG_FROM - MEDIUM_WITHIN), 0.0), 1.0)
    return {"negative big": big * (growth < 0), "medium": 1 - big, "positive big": big * (growth > 0)}


def tolerance_factor(growth: float, measuring: bool) -> float:
    """k, by the centre of sums: each rule cuts its triangle off at its own strength, and overlaps count twice."""
    area = moment = 0.0
    for label, strength in memberships(growth).items():
        trapezium = strength * (2 - strength)
        area += trapezium
        moment += trapezium * RULES[label, measuring]
    return moment / area


class FuzzyGate:
    """Decides, frame by frame, whether to believe one view's measured velocity."""

    def __init__(self) -> None:
        self.measuring = True  # qV. A caller that overrules `accepts` sets this to what it did.
        self.factor = HIGH  # k
        self._error = 0.0

    def accepts(self, measured: Floats, forecast: Floats, last: Floats, floor: float) -> bool:
        """`last` is the velocity used in the frame before. `floor` is the measurement's own jitter: without it the
        tolerance of equation 20 would be 0 for a target at rest.
        """
        error, speed = math.dist(measured, forecast), max(math.hypot(*last), floor / LOW)
        self.factor = tolerance_factor((error - self._error) / speed, self.measuring)
        self._error = error
        self.measuring = error < self.factor * speed
        return self.measuring
