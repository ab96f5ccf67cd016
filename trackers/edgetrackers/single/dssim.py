"""Gradient ascent on structural similarity, with a search over scale (Łoza et al. 2011).

At this cost the calls into numpy would outweigh the work, so a frame's whole search is one kernel.
"""

import numpy as np

from edgetrackers.arrays import Box, Floats, Image
from edgetrackers.cues.sampling import RING, box_of, in_frame, kept_in_frame, plane_around, pose_of, step_for, stride_of
from edgetrackers.cues.ssim import RIM, SsimCue, climb_patches
from edgetrackers.filters.expectation import Expectation
from edgetrackers.geometry.window import as_planes
from edgetrackers.kernel import kernel
from edgetrackers.single import options
from edgetrackers.single.method import Match, Method

CELLS = 220  # The ascent feels a peak from about three cells away, so a coarse patch reaches further.
REACH_STRIDES = 0.4
MOST_STEPS, HALVINGS, NO_STEPS = 12, 2, 0
SCALE_STEP = 0.05
SCALE_GAIN = 0.3  # A target seldom grows by 5% in a frame, so the best size is a vote, not a measurement.
VELOCITY_RATE, COASTING = 0.4, 0.95
# Shares of the usual confidence. A low summit may be the wrong hill, so the best of a ring of places is climbed too.
RESTART_BELOW, LOST_BELOW, FOUND_ABOVE = 0.5, 0.3, 0.55
RESTART_STRIDES = 0.25


class Dssim(Method):
    """`learning_rate` is each frame's share in the template. More follows a turning target, and drifts sooner."""

    uses_colour = False
    _pose: Floats
    _velocity: Floats

    def __init__(self, seed: int = 0, learning_rate: float = 0.025) -> None:
        self._learning_rate = options.number("learning_rate", learning_rate, 0, 1)

    def start(self, image: Image, box: Box) -> None:
        self.move_to(box)
        self._cue, self._expectation = SsimCue(image, self._pose, CELLS), Expectation()

    def locate(self, image: Image) -> Match:
        cue, expected = self._cue, self._pose + self._velocity
        step, stride = step_for(expected, CELLS), stride_of(expected)
        enough = cue.similarity_for(RESTART_BELOW * self._expectation.usual)
        similarity, plane, summit, measured = _look(
            as_planes(image), expected, step, stride, cue.widen, cue.model, cue.columns, enough
        )
        confidence = cue.confidence(similarity)
        found = self._expectation.accepts(confidence, LOST_BELOW, FOUND_ABOVE) and in_frame(measured, image)
        self._expectation.record(confidence, found)
        self._pose = kept_in_frame(measured if found else expected, image)
        if found:
            self._velocity[0] += VELOCITY_RATE * (measured[0] - expected[0])
            self._velocity[1] += VELOCITY_RATE * (measured[1] - expected[1])
        else:
            self._velocity *= COASTING
        box = box_of(self._pose)
        self._sighting: tuple[Box, Floats, Floats] | None = (box, plane, summit) if found else None
        return Match(box, confidence, found)

    def move_to(self, box: Box) -> None:
        self._pose, self._velocity, self._sighting = pose_of(box), np.zeros(5), None

    def learn(self, image: Image, box: Box) -> None:
        if self._sighting and self._sighting[0] == box:  # The pixels are cut already.
            self._cue.learn(*self._sighting[1:], self._learning_rate)
        else:
            self._cue.learn_from(image, pose_of(box), self._learning_rate)
        self._sighting = None


@kernel
def _look(
    planes: Image, pose: Floats, step: float, stride: float, widen: Floats, model: Floats, columns: int, enough: float
) -> tuple[float, Floats, Floats, Floats]:
    """Search round `pose`. Returns the similarity, the cells searched, and the summit in cells and in pixels."""
    plane, left, top, step = plane_around(planes, pose, step, RIM * step + REACH_STRIDES * stride)
    summit, measured = np.zeros(5), np.zeros(5)
    for axis, corner in enumerate((left, top, 0.0, 0.0)):
        summit[axis] = (pose[axis] - corner) / step
    similarity = _search(plane, summit, widen, model, columns, enough, RESTART_STRIDES * stride / step)
    for axis, corner in enumerate((left, top, 0.0, 0.0)):
        measured[axis] = summit[axis] * step + corner
    return similarity, plane, summit, measured


@kernel
def _search(
    plane: Floats, pose: Floats, widen: Floats, model: Floats, columns: int, enough: float, ring: float
) -> float:
    """Move and resize `pose`, which is in cells. Returns the similarity at the summit."""
    patches = np.empty((len(RING), 5))
    for index in range(len(RING)):
        for axis in range(5):
            patches[index, axis] = pose[axis] * widen[axis] + ring * RING[index, axis]
    steps, halvings, none = int(MOST_STEPS), int(HALVINGS), int(NO_STEPS)
    best, similarity = 0, climb_patches(plane, patches[:1], model, columns, steps, halvings)[0]
    if similarity < enough:
        around, other = climb_patches(plane, patches[1:], model, columns, none, none), 1
        for index in range(1, len(RING)):
            other = index if around[index - 1] > around[other - 1] else other
        second = climb_patches(plane, patches[other : other + 1], model, columns, steps, halvings)[0]
        if second > similarity:
            best, similarity = other, second
    pose[0], pose[1] = patches[best, 0], patches[best, 1]
    for index, scale in enumerate((1 - SCALE_STEP, 1 + SCALE_STEP)):
        for axis in range(4):
            patches[index, axis] = pose[axis] * (1 if axis < 2 else widen[axis] * scale)
    smaller, larger = climb_patches(plane, patches[:2], model, columns, none, none)
    if max(smaller, larger) > similarity:
        growth = 1 + SCALE_GAIN * SCALE_STEP
        pose[2:4] *= growth if larger > smaller else 1 / growth
    return float(similarity)
