"""A particle filter on two pixel classifiers, by colour and by texture, that teach each other (Jin et al. 2011)."""

import cv2
import numpy as np

from edgetrackers.arrays import Box, Floats, Image
from edgetrackers.cues import pixel_features as pixel
from edgetrackers.cues.sampling import View, box_of, pose_of, step_for, stride_of
from edgetrackers.cues.surround import SURROUND_WEIGHT, window_means
from edgetrackers.filters.boosting import OnlineBoosting
from edgetrackers.filters.expectation import Expectation
from edgetrackers.filters.particle import RESAMPLING
from edgetrackers.filters.poses import MOST_PARTICLES, Motion, PoseParticles, poses_of
from edgetrackers.single import options
from edgetrackers.single.method import Match, Method

CELLS = 600
# The state is the position alone, as in the paper. Scores of single pixels favour any box inside the target.
MOTION = Motion(position=0.25, size=0.0)
REACH_STRIDES = 0.5
SAMPLES, FIRST_SAMPLES = 100, 500  # of each class, in a frame
# In half widths and half heights from the centre. A box's corners and rim may be either, so they teach nothing.
TARGET_WITHIN, BACKGROUND_FROM = 0.85, 1.1
SURE_SCORE = 2.0  # Scores are squashed on this scale, so that a few extreme pixels do not outweigh the rest.
SHARPNESS = 30.0  # the log likelihood of a window with the usual contrast
LEAST_CONTRAST = 0.3
GATE_STRIDES = 0.3
LOST_BELOW, FOUND_ABOVE, LEARN_ABOVE = 0.3, 0.5, 0.6  # shares of the usual contrast


class CoTraining(Method):
    """`resampling` other than "evolutionary" is cheaper, and needs more `particles` for the same precision.
    `unanimous` is the paper's vote, which lets in less clutter but loses the target when either classifier does;
    otherwise their scores are added. `learning_rate` is the share of what they know that each frame replaces.
    """

    def __init__(
        self,
        seed: int = 0,
        particles: int = 100,
        resampling: str = "evolutionary",
        unanimous: bool = False,
        learning_rate: float = 0.03,
    ) -> None:
        self._particles = PoseParticles(
            options.whole_number("particles", particles, 1, MOST_PARTICLES),
            seed,
            MOTION,
            options.choice("resampling", resampling, RESAMPLING),
        )
        self._vote = unanimous_vote if options.flag("unanimous", unanimous) else np.add
        self._learning_rate = options.number("learning_rate", learning_rate, 0, 1)

    def start(self, image: Image, box: Box) -> None:
        self._particles.start(pose_of(box))
        self._classifiers = (
            OnlineBoosting(pixel.COLOUR_FEATURES, pixel.COLOUR_VALUES),
            OnlineBoosting(pixel.TEXTURE_FEATURES, pixel.TEXTURE_VALUES),
        )
        self._expectation, self._quality = Expectation(), 1.0
        self._teach(image, pose_of(box), first=True)

    def locate(self, image: Image) -> Match:
        particles = self._particles
        expected, stride = particles.pose + particles.drift(), stride_of(particles.pose)
        poses = particles.advance()
        view = View.covering(image, poses, step_for(particles.pose, CELLS), REACH_STRIDES * stride)
        sums = cv2.integral(np.tanh(self._vote(*self._scores(_features(view))) / SURE_SCORE) / 2, sdepth=cv2.CV_64F)

        def log_likelihood(states: Floats) -> Floats:
            """Equation 13: the window's score, gated by a Gaussian about the prediction.

            It is judged against its surround, or every place within a large region of the target's kind would do.
            """
            inside, around = window_means(sums, view.to_cells(poses_of(states)))
            contrast = (inside - SURROUND_WEIGHT * around) / max(self._expectation.usual, LEAST_CONTRAST)
            gate = ((states[:, :2] - expected[:2]) ** 2).sum(axis=1) / (2 * (GATE_STRIDES * stride) ** 2)
            return np.asarray(SHARPNESS * contrast - gate)

        confidence = max(float(np.subtract(*window_means(sums, view.to_cells(poses))).max()), 0.0)
        found = self._expectation.accepts(confidence, LOST_BELOW, FOUND_ABOVE)
        self._quality = self._expectation.quality(confidence)
        self._expectation.record(confidence, found)
        if found:
            particles.update(log_likelihood)
            particles.settle(image)
            particles.resample(below=1.0)
        else:
            particles.coast(image)
        return Match(box_of(particles.pose), confidence, found)

    def move_to(self, box: Box) -> None:
        self._particles.move_to(pose_of(box))
        self._quality = 1.0

    def learn(self, image: Image, box: Box) -> None:
        if self._quality >= LEARN_ABOVE:
            self._teach(image, pose_of(box), first=False)

    def _scores(self, features: tuple[Image, Image]) -> list[Floats]:
        return [classifier.scores(each) for classifier, each in zip(self._classifiers, features, strict=True)]

    def _teach(self, image: Image, pose: Floats, *, first: bool) -> None:
        """A pixel of the target that either classifier knows is a lesson for both: so each teaches the other."""
        view = View.around(image, pose, step_for(pose, CELLS), REACH_STRIDES * stride_of(pose))
        features, (x, y, w, h, _) = _features(view), view.to_cells(pose)
        rows, columns = view.pixels.shape[:2]
        across, down = np.abs(np.arange(columns) + 0.5 - x) * 2 / w, np.abs(np.arange(rows) + 0.5 - y)[:, None] * 2 / h
        inside = np.hypot(across, down) < TARGET_WITHIN
        positives = np.flatnonzero(inside if first else inside & (np.maximum(*self._scores(features)) > 0))
        negatives = np.flatnonzero(np.maximum(across, down) > BACKGROUND_FROM)
        if len(positives) and len(negatives):
            count = FIRST_SAMPLES if first else SAMPLES
            places = np.column_stack([self._particles.random.choice(each, count) for each in (negatives, positives)])
            for classifier, own in zip(self._classifiers, features, strict=True):
                samples = own.reshape(len(own), -1).T[places.ravel()]
                classifier.learn(samples, np.tile([False, True], count), self._learning_rate)


def _features(view: View) -> tuple[Image, Image]:
    bgr = view.bgr()
    return pixel.colour_features(bgr), pixel.texture_features(bgr)


def unanimous_vote(colour: Floats, texture: Floats) -> Floats:
    """A pixel is the target's if both classifiers say so, and the surer of them gives the score."""
    return np.asarray(np.sign(np.minimum(colour, texture)) * np.maximum(np.abs(colour), np.abs(texture)))
