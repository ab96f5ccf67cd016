"""Lucas-Kanade optical flow of points on the target (Parrilla et al. 2011). Its controller is in occlusion.py.

The flow alone moves the box. It cannot tell what it is following, though, so a template says how sure the tracker is,
and takes the error out of a forecast when the target shows again.
"""

import cv2
import numpy as np

from edgetrackers.arrays import Box, Flags, Floats, Image
from edgetrackers.cues.sampling import RING, View, box_of, kept_in_frame, pose_of, step_for, stride_of
from edgetrackers.cues.ssim import SsimCue
from edgetrackers.filters.expectation import Expectation
from edgetrackers.single.method import Match, Method

CELLS = 1200
REACH_STRIDES = 0.6
LUCAS_KANADE = {
    "winSize": (7, 7),
    "maxLevel": 2,
    "criteria": (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.03),
    "minEigThreshold": 1e-4,  # A window with less is too plain, or a bare edge, to be followed.
}
POINTS_ACROSS = 6
INNER_SHARE = 0.75  # of each side; the rim of a box is mostly background
_PLACES = ((np.arange(POINTS_ACROSS) + 0.5) / POINTS_ACROSS - 0.5) * INNER_SHARE
GRID = np.stack(np.meshgrid(_PLACES, _PLACES), axis=-1).reshape(-1, 2)  # in widths and heights from the centre
CENTRALITY = 1 - 4 * (GRID**2).sum(axis=1)
PAIRS = np.triu_indices(len(GRID), 1)
ROUND_TRIP_CELLS = 1.0
AGREE_CELLS = 1.5  # Limbs and growth move a point this far from the rest. One that is further is on something else.
TRUST_RATE, LEAST_TRUST = 0.1, 0.05
LEAST_POINTS = 3
MOST_GROWTH = 0.05
VELOCITY_RATE = 0.5
TEMPLATE_CELLS, TEMPLATE_RATE = 200, 0.05
RESTART_STRIDES, MOST_STEPS, HALVINGS = 0.25, 6, 1
RECOVERY_FRAMES = 6  # A target that is coming out from behind something still has most of its points on that.
LOST_BELOW = 0.3  # the template's confidence, when the points are lost too
LEARN_ABOVE = 0.7  # of its usual confidence


class Flow(Method):
    uses_colour = False
    _told: Floats | None  # the pose given to `move_to` since the last frame

    def __init__(self, seed: int = 0) -> None:
        pass

    def start(self, image: Image, box: Box) -> None:
        self._pose, self._velocity = pose_of(box), np.zeros(5)
        self._template = SsimCue(image, self._pose, TEMPLATE_CELLS)
        # Points that keep disagreeing with the rest lie on the background, and lose their say.
        self._trust, self._agreeing = CENTRALITY.copy(), np.ones(len(GRID), bool)
        self._recovering, self._vouched = 0, True
        self._expectation, self._quality = Expectation(), 1.0
        self._remember(image, self._pose)

    def locate(self, image: Image) -> Match:
        expected, carried = self._pose + self._velocity, self._carried(image)
        pose = expected if carried is None else carried
        guessed, self._vouched = self._told is not None and not self._vouched, False
        if self._told is not None:
            pose[2:4] = self._told[2:4]
        starts = expected + RESTART_STRIDES * stride_of(pose) * RING if guessed else pose[None]
        view = self._template.view(image, starts, RESTART_STRIDES * stride_of(pose))
        summits, similarities = self._template.climb(view.plane(), view.to_cells(starts), MOST_STEPS, HALVINGS)
        self._recovering = RECOVERY_FRAMES if guessed else max(self._recovering - 1, 0)
        if self._recovering:
            pose = view.to_pixels(summits[similarities.argmax()])
        confidence = self._template.confidence(similarities.max(), blank_share=1.0)
        found = carried is not None or confidence > LOST_BELOW
        self._quality = self._expectation.quality(confidence)
        self._expectation.record(confidence, self._quality >= LEARN_ABOVE)
        if not guessed:
            self._velocity[:2] += VELOCITY_RATE * ((pose if found else self._pose) - expected)[:2]
        self._remember(image, kept_in_frame(pose, image))
        return Match(box_of(self._pose), confidence, found)

    def move_to(self, box: Box) -> None:
        self._told = pose_of(box)
        if self._vouched:  # Where the target was in the last frame is known, so this only says where to look next.
            self._velocity[:2] = (self._told - self._pose)[:2]
        else:
            self._pose = self._told

    def go_on_from(self, image: Image, box: Box) -> None:
        self._remember(image, pose_of(box))

    def learn(self, image: Image, box: Box) -> None:
        if self._told is not None or box != box_of(self._pose):
            self._remember(image, pose_of(box))
        self._vouched = True
        if self._quality < LEARN_ABOVE:  # It may be going behind something, and the template is there to tell.
            return
        self._template.learn_from(image, self._pose, TEMPLATE_RATE)
        self._trust += TRUST_RATE * (CENTRALITY * (self._agreeing + LEAST_TRUST) - self._trust)

    def _remember(self, image: Image, pose: Floats) -> None:
        view = View.around(image, pose, step_for(pose, CELLS), REACH_STRIDES * stride_of(pose))
        self._pose, self._view, self._told = pose, view._replace(pixels=view.grey()), None

    def _carried(self, image: Image) -> Floats | None:
        """The pose, moved and scaled as most of its points were; or None if too few could be followed."""
        # The new view lies where the target is expected, so that the flow has only the surprise to find.
        view = self._view._replace(corner=self._view.corner + self._velocity).again(image)
        pose = self._view.to_cells(self._pose)
        offsets = GRID * pose[2:4]
        shifts, followed = follow_points(self._view.pixels, view.grey(), pose[:2] + offsets - 0.5)
        self._agreeing = followed & (np.hypot(*(shifts - _median(shifts, self._trust * followed)).T) < AGREE_CELLS)
        if self._agreeing.sum() < LEAST_POINTS:
            return None
        first, second = (ends[self._agreeing[PAIRS[0]] & self._agreeing[PAIRS[1]]] for ends in PAIRS)
        before = offsets[first] - offsets[second]
        ratios = np.hypot(*(before + shifts[first] - shifts[second]).T) / np.hypot(*before.T)
        growth = min(max(np.sort(ratios)[len(ratios) // 2] - 1, -MOST_GROWTH), MOST_GROWTH)
        pose[:2] += _median(shifts - growth * offsets, self._trust * self._agreeing)
        pose[2:4] *= 1 + growth
        return view.to_pixels(pose)


def follow_points(before: Image, after: Image, points: Floats) -> tuple[Floats, Flags]:
    """Each point's shift, and whether following it back leads to where it began."""
    points = points.astype(np.float32)
    there, forward, _ = cv2.calcOpticalFlowPyrLK(before, after, points, None, **LUCAS_KANADE)
    back, backward, _ = cv2.calcOpticalFlowPyrLK(after, before, there, None, **LUCAS_KANADE)
    followed = (forward & backward).ravel().astype(bool) & (np.hypot(*(back - points).T) < ROUND_TRIP_CELLS)
    return there - points, followed


def _median(shifts: Floats, weights: Floats) -> Floats:
    """The weighted median of each column."""
    order = shifts.argsort(axis=0)
    middle = (weights[order].cumsum(axis=0) >= weights.sum() / 2).argmax(axis=0)
    return np.asarray(shifts[order[middle, (0, 1)], (0, 1)])
