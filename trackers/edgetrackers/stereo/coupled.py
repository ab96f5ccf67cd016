"""The coupled left-right filter, with a fuzzy controller for each view (Parrilla et al. 2011, section 4)."""

import numpy as np

from edgetrackers.arrays import Floats
from edgetrackers.filters.fuzzy import FuzzyGate
from edgetrackers.filters.rls import RlsPredictor
from edgetrackers.stereo.rig import Rectified

# The filter takes a sample this often, whatever the frame rate: over less, a change of disparity is mostly noise.
STEP_SECONDS = 0.2
# The controllers always allow this much: the sway of a walk, and the error of the flow.
SWAY_METRES_A_SECOND, FLOW_ERROR_PIXELS = 0.3, 1.0
# An obstacle's edge spoils a step or two. What goes on for longer is a real stop or turn.
MOST_REFUSALS = 2


class CoupledFilter:
    """One object's velocity: the measured one where both views believe it, else the forecast one.

    The velocities along the rows of the two views are nearly equal, and as they stand they make equation 28 singular.
    So the filter takes them through the triangulation, as the speeds along the baseline and in depth, and predicts
    each from the past of both. The velocity across the rows is the same in both views and has a filter of its own.
    """

    def __init__(self, views: Rectified) -> None:
        self._views = views
        self._along, self._across = RlsPredictor(signals=2), RlsPredictor()
        self._gates = FuzzyGate(), FuzzyGate()
        self._refusals = 0
        self._moved, self._measured_seconds, self._seconds = np.zeros(3), 0.0, 0.0
        self._last: Floats = np.zeros(3)
        self.forecast: Floats = np.zeros(3)  # metres a second, for the step under way
        self.velocity: Floats | None = None  # over the last two steps; none until one has been measured

    def advance(self, seconds: float, point: Floats, moved: Floats | None) -> None:
        """Go on by a frame, in which the object at `point` was seen to move by `moved`, or was not seen."""
        self._seconds += seconds
        if moved is not None:
            self._moved += moved
            self._measured_seconds += seconds
        if self._seconds + seconds / 2 < STEP_SECONDS:
            return
        measured = self._moved / self._measured_seconds if 2 * self._measured_seconds >= self._seconds else None
        self._moved, self._measured_seconds, self._seconds = np.zeros(3), 0.0, 0.0
        if measured is not None and self._believes(measured, point):
            self._along.add(measured[::2])
            self._across.add(measured[1:2])
            self.velocity = measured if self.velocity is None else (measured + self._last) / 2
            self._last = measured
        elif self.velocity is not None:
            self._along.skip(self.forecast[::2])
            self._across.skip(self.forecast[1:2])
            self.velocity = self._last = self.forecast
        (x, z), (y,) = self._along.forecast(), self._across.forecast()
        self.forecast = np.array([x, y, z])

    def _believes(self, measured: Floats, point: Floats) -> bool:
        x, y, disparity = self._views.project(point)
        floor = FLOW_ERROR_PIXELS + SWAY_METRES_A_SECOND * STEP_SECONDS * disparity / self._views.baseline
        ends = [self._views.project(point + STEP_SECONDS * v) for v in (measured, self.forecast, self._last)]
        in_left = np.array([(u - x, v - y) for u, v, _ in ends])
        in_right = np.array([(u - d - x + disparity, v - y) for u, v, d in ends])
        verdicts = [
            gate.accepts(steps[0], steps[1], steps[2], floor)
            for gate, steps in zip(self._gates, (in_left, in_right), strict=True)
        ]
        # Depth is the difference of the two, so one measured and one forecast would give nonsense: both or neither.
        believed = all(verdicts) or not self._along.ready or self._refusals >= MOST_REFUSALS
        self._refusals = 0 if all(verdicts) else self._refusals + 1
        for gate in self._gates:
            gate.measuring = believed
        return believed
