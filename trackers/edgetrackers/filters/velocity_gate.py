"""A target's velocity forecast, and the fuzzy gate that holds a measurement against it (Parrilla et al. 2011)."""

import math
from collections.abc import Sequence

import numpy as np

from edgetrackers.arrays import Floats
from edgetrackers.cues.sampling import LEAST_STRIDE_PX, stride_of
from edgetrackers.filters.fuzzy import FuzzyGate
from edgetrackers.filters.rls import RlsPredictor

JITTER_STRIDES = 0.03  # of a box that is at rest
ERROR_RATE = 0.1
SMOOTHING = 0.5  # A box's jitter is larger than a frame's change of velocity, and would be forecast along with it.


class VelocityGate:
    """A frame takes `accepts`, and then `learn` or `go_on`. Velocities are in pixels a frame."""

    def __init__(self, pose: Floats) -> None:
        self._unit = stride_of(pose) / LEAST_STRIDE_PX  # pixels; keeps the predictor's samples near 1
        # Both components in one predictor: a turn is then a rotation of the last velocity, which noise does not hide.
        self._predictor, self._gate = RlsPredictor(2), FuzzyGate()
        self._velocity: Floats = np.zeros(2)
        self.usual_error = 0.0  # Where the forecast is often wrong, as under a shaking camera, an error says little.

    @property
    def ready(self) -> bool:
        return self._predictor.ready

    def forecast(self) -> Floats:
        return self._predictor.forecast() * self._unit

    def accepts(self, measured: Floats, stride: float) -> bool:
        floor = max(JITTER_STRIDES * stride, self.usual_error)
        return self._gate.accepts(measured, self.forecast(), self._velocity, floor)

    def learn(self, measured: Floats) -> None:
        """The target did move so."""
        self.usual_error += ERROR_RATE * (math.dist(measured, self.forecast()) - self.usual_error)
        self._velocity = self._velocity + (SMOOTHING if self.ready else 1) * (measured - self._velocity)
        self._predictor.add(self._velocity / self._unit)
        self._gate.measuring = True

    def go_on(self, velocity: Floats, *, measuring: bool) -> None:
        """Pass a frame that teaches nothing. `measuring` says whether the target is still held to be in sight."""
        self._velocity, self._gate.measuring = velocity, measuring
        self._predictor.skip(velocity / self._unit)

    def follow_from(self, moves: Sequence[tuple[float, float]]) -> None:
        for move in moves:
            self._velocity = np.array(move)
            self._predictor.add(self._velocity / self._unit)
