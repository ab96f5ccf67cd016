"""Gradient ascent on structural similarity, with a search over scale (Łoza et al. 2011).

At this cost the calls into numpy would outweigh the work, so a whole ascent is one kernel.
"""

import math
from typing import NamedTuple

import numpy as np

from edgetrackers.arrays import Box, Floats, Image
from edgetrackers.cues.sampling import box_of, in_frame, kept_in_frame, plane_around, pose_of, step_for, stride_of
from edgetrackers.cues.ssim import RIM, TEMPLATE, SsimCue, climb_patches
from edgetrackers.cues.ssim_survey import likely_places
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
# Shares of the usual confidence. A low summit may be the wrong hill, so the best few places around are climbed too.
RESTART_BELOW, LOST_BELOW, FOUND_ABOVE = 0.8, 0.3, 0.7
RESTARTS = 2
# How far they are sought, in strides: at first, more for each frame out of sight, and at most.
SURVEY_STRIDES, SURVEY_GROWTH, MOST_SURVEY_STRIDES = 1.0, 0.1, 4.0
SWITCH_MARGIN = 0.1  # Where all matches are poor, as in a sudden shadow, a slightly better one is chance.
FAR_PENALTY = 0.2  # A summit at the limit of that search loses this share of its confidence.


class Summit(NamedTuple):
    confidence: float
    pose: Floats
    plane: Floats  # the cells that were searched
    pose_in_cells: Floats


class Dssim(Method):
    """`learning_rate` is each frame's share in the template. More follows a turning target, and drifts sooner.
    Without `wide_search` there is one ascent a frame, as in the paper, which cannot follow a jump.
    """

    uses_colour = False
    _pose: Floats
    _velocity: Floats
    _lost_frames: int

    def __init__(self, seed: int = 0, learning_rate: float = 0.025, wide_search: bool = True) -> None:
        self._learning_rate = options.number("learning_rate", learning_rate, 0, 1)
        self._wide_search = options.flag("wide_search", wide_search)

    def start(self, image: Image, box: Box) -> None:
        self.move_to(box)
        self._cue, self._expectation = SsimCue(image, self._pose, CELLS), Expectation()

    def locate(self, image: Image) -> Match:
        expected, planes = self._pose + self._velocity, as_planes(image)
        summit = self._climb(planes, expected)
        if self._wide_search and self._expectation.quality(summit.confidence) < RESTART_BELOW:
            summit = self._highest_around(planes, expected, summit)
        found = self._expectation.accepts(summit.confidence, LOST_BELOW, FOUND_ABOVE) and in_frame(summit.pose, image)
        self._expectation.record(summit.confidence, found)
        self._pose = kept_in_frame(summit.pose if found else expected, image)
        if found and not self._lost_frames:  # The step that finds a target again is no velocity.
            self._velocity[0] += VELOCITY_RATE * (summit.pose[0] - expected[0])
            self._velocity[1] += VELOCITY_RATE * (summit.pose[1] - expected[1])
        else:
            self._velocity *= COASTING
        self._lost_frames = 0 if found else self._lost_frames + 1
        box = box_of(self._pose)
        self._sighting: tuple[Box, Summit] | None = (box, summit) if found else None
        return Match(box, summit.confidence, found)

    def move_to(self, box: Box) -> None:
        self._pose, self._velocity, self._sighting, self._lost_frames = pose_of(box), np.zeros(5), None, 0

    def learn(self, image: Image, box: Box) -> None:
        if self._sighting and self._sighting[0] == box:  # The pixels are cut already.
            summit = self._sighting[1]
            self._cue.learn(summit.plane, summit.pose_in_cells, self._learning_rate)
        else:
            self._cue.learn_from(image, pose_of(box), self._learning_rate)
        self._sighting = None

    def _climb(self, planes: Image, pose: Floats) -> Summit:
        cue, step, reach = self._cue, step_for(pose, CELLS), REACH_STRIDES * stride_of(pose)
        similarity, *where = _ascend(planes, pose, step, reach, cue.widen, cue.model, cue.columns)
        return Summit(cue.confidence(similarity), *where)

    def _highest_around(self, planes: Image, expected: Floats, nearest: Summit) -> Summit:
        cue = self._cue
        reach = stride_of(expected) * min(SURVEY_STRIDES + SURVEY_GROWTH * self._lost_frames, MOST_SURVEY_STRIDES)
        template = cue.model[TEMPLATE].reshape(cue.rows, cue.columns)
        best, best_merit = nearest, nearest.confidence + SWITCH_MARGIN * self._expectation.usual
        for place in likely_places(planes, expected * cue.widen, template, reach, RESTARTS):
            other = self._climb(planes, np.concatenate([place, expected[2:]]))
            merit = other.confidence * (1 - FAR_PENALTY * math.dist(other.pose[:2], expected[:2]) / reach)
            if merit > best_merit:
                best, best_merit = other, merit
        return best


@kernel
def _ascend(
    planes: Image, pose: Floats, step: float, reach: float, widen: Floats, model: Floats, columns: int
) -> tuple[float, Floats, Floats, Floats]:
    """Move and resize `pose`. Returns the similarity at the summit, and the rest of a `Summit`."""
    plane, left, top, step = plane_around(planes, pose, step, RIM * step + reach)
    summit, measured, patches = np.zeros(5), np.zeros(5), np.zeros((2, 5))
    for axis, corner in enumerate((left, top, 0.0, 0.0)):
        summit[axis] = (pose[axis] - corner) / step
        patches[0, axis] = summit[axis] * widen[axis]
    similarity = climb_patches(plane, patches[:1], model, columns, int(MOST_STEPS), int(HALVINGS))[0]
    summit[0], summit[1] = patches[0, 0], patches[0, 1]
    for index, scale in enumerate((1 - SCALE_STEP, 1 + SCALE_STEP)):
        for axis in range(4):
            patches[index, axis] = summit[axis] * (1 if axis < 2 else widen[axis] * scale)
    smaller, larger = climb_patches(plane, patches, model, columns, int(NO_STEPS), int(NO_STEPS))
    if max(smaller, larger) > similarity:
        growth = 1 + SCALE_GAIN * SCALE_STEP
        summit[2:4] *= growth if larger > smaller else 1 / growth
    for axis, corner in enumerate((left, top, 0.0, 0.0)):
        measured[axis] = summit[axis] * step + corner
    return float(similarity), measured, plane, summit
