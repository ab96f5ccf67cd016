"""The coupled left-right filter, with a fuzzy controller for each view (Parrilla et al. 2011, section 4)."""

import math

import numpy as np

from edgetrackers.arrays import Floats
from edgetrackers.filters.fuzzy import FuzzyGate
from edgetrackers.filters.rls import RlsPredictor
from edgetrackers.stereo.rig import Rectified

# The filter takes a sample this often, whatever the frame rate: over less, a change of disparity is mostly noise.
STEP_SECONDS = 0.2
# The controllers always allow this much: the sway of a walk, and the error of the flow.
SWAY_METRES_A_SECOND, FLOW_ERROR_PIXELS = 0.3, 1.0
# A false depth hardly shows in either view alone. Its speed may surprise by this much, and by the match's error.
SURPRISE_METRES_A_SECOND, MATCH_ERROR_PIXELS = 0.4, 0.1
# An obstacle's edge spoils a step or two. What goes on for longer is a real stop or turn.
MOST_REFUSALS = 2
# A walk gives the filter a dozen noisy samples for eight coefficients. Counting in this unit makes it slow to leave its
# first guess, the mean of the last two; and it may turn a forecast as it likes, but speed it up by no more than this.
UNIT_METRES_A_SECOND, MOST_SPEED_GAIN = 2.0, 1.05


class CoupledFilter:
    """One object's velocity: the measured one where both views believe it, else the forecast one.

    The velocities along the rows of the two views are nearly equal, and as they stand they make equation 28 singular.
    So the filter takes them through the triangulation, as the speeds along the baseline and in depth, and predicts
    each from the past of both. The velocity across the rows is the same in both views and has a filter of its own.
    """

    def __init__(self, views: Rectified) -> None:
        self._views = views
        self._along, self._across = RlsPredictor(signals=2), RlsPredictor()
        self._along.coefficients[:], self._across.coefficients[:] = np.tile(np.eye(2), (2, 1)) / 2, 1 / 2
        self._top_speed = 0.0
        self._gates = FuzzyGate(), FuzzyGate()
        self._refusals = 0
        self._moved, self._measured_seconds, self._seconds = np.zeros(3), 0.0, 0.0
        self._last: Floats = np.zeros(3)
        self.forecast: Floats = np.zeros(3)  # metres a second, for the step under way
        self.velocity: Floats | None = None  # over the last two steps; none until one has been measured

    def advance(self, seconds: float, point: Floats, moved: Floats | None) -> None:
        """Go on by `seconds`, in which the object at `point` was seen to move by `moved`, or was not seen."""
        self._seconds += seconds
        if moved is not None:
            self._moved += moved
            self._measured_seconds += seconds
        if self._seconds + 0.4 * seconds < STEP_SECONDS:
            return
        measured = self._moved / self._measured_seconds if 2 * self._measured_seconds >= self._seconds else None
        self._moved, self._measured_seconds, self._seconds = np.zeros(3), 0.0, 0.0
        if measured is not None and self._believes(measured, point):
            self._learn(measured)
        elif self.velocity is not None:
            self._skip(self.forecast)
            self.velocity = self._last = self.forecast
        (x, z), (y,) = self._along.forecast().tolist(), self._across.forecast().tolist()
        scale = min(UNIT_METRES_A_SECOND, self._top_speed / max(math.hypot(x, y, z), 1e-9))
        self.forecast = np.array([x * scale, y * scale, z * scale])

    def _learn(self, measured: Floats) -> None:
        if self.velocity is None:
            self._skip(measured)  # The past is as yet empty.
            self._last = measured
        self.velocity, self._last = (measured + self._last) / 2, measured
        sample = self.velocity / UNIT_METRES_A_SECOND
        self._along.add(sample[::2])
        self._across.add(sample[1:2])
        self._top_speed = MOST_SPEED_GAIN * math.hypot(*self.velocity.tolist())

    def _skip(self, velocity: Floats) -> None:
        self._along.skip(velocity[::2] / UNIT_METRES_A_SECOND)
        self._across.skip(velocity[1:2] / UNIT_METRES_A_SECOND)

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
        match_error = MATCH_ERROR_PIXELS * point[2] / disparity / STEP_SECONDS
        verdicts.append(abs(measured[2] - self.forecast[2]) < SURPRISE_METRES_A_SECOND + match_error)
        # Depth is the difference of the two, so one measured and one forecast would give nonsense: both or neither.
        believed = all(verdicts) or not self._along.ready or self._refusals >= MOST_REFUSALS
        self._refusals = 0 if all(verdicts) else self._refusals + 1
        for gate in self._gates:
            gate.measuring = believed
        return believed
