"""Gradient ascent on structural similarity, with a search over scale (Łoza et al. 2011)."""

import numpy as np

from edgetrackers.arrays import Box, Floats, Image
from edgetrackers.cues.sampling import RING, View, box_of, in_frame, kept_in_frame, pose_of, stride_of
from edgetrackers.cues.ssim import SsimCue
from edgetrackers.filters.expectation import Expectation
from edgetrackers.single import options
from edgetrackers.single.method import Match, Method

CELLS = 250  # The ascent feels a peak from about three cells away, so a coarse patch reaches further.
REACH_STRIDES = 0.3
MOST_STEPS, HALVINGS = 12, 2
SCALES = np.array([[1, 1, scale, scale, 1] for scale in (1, 0.95, 1.05)])
SCALE_GAIN = 0.3  # A target seldom grows by 5% in a frame, so the best size is a vote, not a measurement.
VELOCITY_RATE, COASTING = 0.4, 0.95
# Shares of the usual confidence. A low summit may be the wrong hill, so the ascent is tried again from all round it.
RESTART_BELOW, LOST_BELOW, FOUND_ABOVE = 0.6, 0.3, 0.55
RESTART_STRIDES = 0.25


class Dssim(Method):
    """`learning_rate` is each frame's share in the template. More follows a turning target, and drifts sooner."""

    uses_colour = False

    def __init__(self, seed: int = 0, learning_rate: float = 0.025) -> None:
        self._learning_rate = options.number("learning_rate", learning_rate, 0, 1)

    def start(self, image: Image, box: Box) -> None:
        self.move_to(box)
        self._velocity = np.zeros(5)
        self._cue, self._expectation = SsimCue(image, self._pose, CELLS), Expectation()

    def locate(self, image: Image) -> Match:
        expected = self._pose + self._velocity
        view, plane, pose, confidence = self._ascend(image, expected[None])
        if self._expectation.quality(confidence) < RESTART_BELOW:
            view, plane, pose, confidence = self._ascend(image, expected + RESTART_STRIDES * stride_of(expected) * RING)
        pose *= SCALES[self._cue.similarities(plane, pose * SCALES).argmax()] ** SCALE_GAIN
        measured = view.to_pixels(pose)
        found = self._expectation.accepts(confidence, LOST_BELOW, FOUND_ABOVE) and in_frame(measured, image)
        self._expectation.record(confidence, found)
        if found:
            self._pose = kept_in_frame(measured, image)
            self._velocity[:2] += VELOCITY_RATE * (self._pose - expected)[:2]
        else:
            self._pose = kept_in_frame(expected, image)
            self._velocity *= COASTING
        box = box_of(self._pose)
        self._sighting: tuple[Box, Floats, Floats] | None = box, plane, pose
        return Match(box, confidence, found)

    def move_to(self, box: Box) -> None:
        self._pose, self._sighting = pose_of(box), None

    def learn(self, image: Image, box: Box) -> None:
        if self._sighting and self._sighting[0] == box:  # The pixels are cut already.
            self._cue.learn(*self._sighting[1:], self._learning_rate)
        else:
            self._cue.learn_from(image, pose_of(box), self._learning_rate)
        self._sighting = None

    def _ascend(self, image: Image, starts: Floats) -> tuple[View, Floats, Floats, float]:
        """The view and its brightness, the highest summit in its cells, and the confidence there."""
        view = self._cue.view(image, starts, REACH_STRIDES * stride_of(self._pose))
        plane = view.plane()
        summits, similarities = self._cue.climb(plane, view.to_cells(starts), MOST_STEPS, HALVINGS)
        best = similarities.argmax()
        return view, plane, summits[best], self._cue.confidence(similarities[best])
