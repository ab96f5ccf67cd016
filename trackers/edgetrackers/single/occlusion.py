"""Fuzzy occlusion control (Parrilla et al. 2011), around any method."""

from collections.abc import Sequence

import numpy as np

from edgetrackers.arrays import Box, Floats, Image
from edgetrackers.cues.sampling import LEAST_STRIDE_PX, box_of, pose_of, stride_of
from edgetrackers.filters.expectation import Expectation
from edgetrackers.filters.fuzzy import FuzzyGate
from edgetrackers.filters.rls import RlsPredictor
from edgetrackers.single.method import Match, Method
from edgetrackers.tracks import Shape

JITTER_STRIDES = 0.03  # of a box that is at rest
# Motion alone cannot tell an obstacle from a sudden stop or a jolt of the camera, so the look of the target has a say.
# These are shares of the method's usual confidence.
PLAIN_ABOVE = 0.7  # It is in plain view, however it moved.
GONE_BELOW = 0.3  # It is gone, however the box moved.
BACK_ABOVE = 0.5
LEARN_ABOVE = 0.7
# As a target slides behind something, the edge drags its box. So a falling confidence is doubted for a few frames: the
# box is reported, but the predictor does not learn from it, and a forecast would start from before the fall.
CLEAN_ABOVE, DOUBTED_FRAMES = 0.93, 6
SMOOTHING = 0.5  # A box's jitter is larger than a frame's change of velocity, and would be forecast along with it.
CLEAN_RATE = 0.5
# Nobody keeps to one curve for long: after this many hidden frames the forecast fades.
TRUSTED_FRAMES, FADING = 30, 0.9


class OcclusionControl(Method):
    """Takes the method's measured motion or the forecast, and holds the model while the target is hidden."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self.uses_colour = method.uses_colour

    def start(self, image: Image, box: Box) -> None:
        self._method.start(image, box)
        self._pose = pose_of(box)
        self._unit = stride_of(self._pose) / LEAST_STRIDE_PX  # pixels; keeps the predictor's samples near 1
        # Both components in one predictor: a turn is then a rotation of the last velocity, which noise does not hide.
        self._predictor, self._gate, self._expectation = RlsPredictor(2), FuzzyGate(), Expectation()
        self._velocity: Floats = np.zeros(2)
        self._reckoned = self._pose[:2].copy()  # the last trusted centre, carried on by the forecasts since
        self._hidden_frames = self._doubted_frames = 0
        self._trusted = self._may_learn = True
        self._clean = 0.0  # the confidence of the last few trusted frames

    def locate(self, image: Image) -> Match:
        match = self._method.locate(image)
        pose = pose_of(match.box)
        measured, forecast = pose[:2] - self._pose[:2], self._predictor.forecast() * self._unit
        plausible = self._gate.accepts(measured, forecast, self._velocity, JITTER_STRIDES * stride_of(pose))
        quality = self._expectation.quality(match.confidence)
        if plausible or not self._predictor.ready:
            seen = match.found and self._expectation.accepts(match.confidence, GONE_BELOW, BACK_ABOVE)
        else:
            seen = match.found and quality >= PLAIN_ABOVE
        self._expectation.record(match.confidence, seen)
        self._gate.measuring, self._may_learn = seen, seen and quality >= LEARN_ABOVE
        self._hidden_frames = 0 if seen else self._hidden_frames + 1
        self._reckon(pose[:2] if self._trusts(match.confidence, seen) else None, forecast)
        if seen:
            self._pose = pose
            return match
        self._pose[:2] = self._reckoned
        self._method.move_to(box_of(self._pose))
        return Match(box_of(self._pose), match.confidence * GONE_BELOW, False)

    def move_to(self, box: Box) -> None:
        self._method.move_to(box)
        self._pose, self._may_learn = pose_of(box), True
        self._reckoned = self._pose[:2].copy()

    def follow_from(self, moves: Sequence[tuple[float, float]]) -> None:
        for move in moves:
            self._velocity = np.array(move)
            self._predictor.add(self._velocity / self._unit)

    def expect(self, box: Box) -> None:
        """Motion is still measured from the last pose. While it is hidden, our own forecast leads the search."""
        if not self._hidden_frames:
            self._method.move_to(box)

    def learn(self, image: Image, box: Box) -> None:
        if self._may_learn:
            self._method.learn(image, box)

    def shape(self) -> Shape | None:
        return None if self._hidden_frames else self._method.shape()

    def _trusts(self, confidence: float, seen: bool) -> bool:
        self._doubted_frames = self._doubted_frames + 1 if seen and confidence < CLEAN_ABOVE * self._clean else 0
        trusted = seen and not (0 < self._doubted_frames <= DOUBTED_FRAMES and self._predictor.ready)
        self._clean += CLEAN_RATE * trusted * (confidence - self._clean)
        return trusted

    def _reckon(self, centre: Floats | None, forecast: Floats) -> None:
        """Teach the predictor a trusted centre, or go on without one."""
        if centre is not None and self._trusted:
            measured = centre - self._pose[:2]
            self._velocity += (SMOOTHING if self._predictor.ready else 1) * (measured - self._velocity)
            self._predictor.add(self._velocity / self._unit)
        else:  # The first trusted step after a gap holds the forecast's error, and is no velocity.
            self._velocity = forecast
            self._predictor.skip(forecast / self._unit)
        fading = FADING ** max(self._hidden_frames - TRUSTED_FRAMES, 0)
        self._reckoned = self._reckoned + fading * forecast if centre is None else centre.copy()
        self._trusted = centre is not None
