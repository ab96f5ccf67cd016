"""Mean shift on a colour histogram (Comaniciu et al. 2003), the baseline of most of the other trackers' papers."""

import math

import numpy as np

from edgetrackers.arrays import Box, Floats, Image
from edgetrackers.cues.histogram import CELLS, HistogramCue, rgb_codes
from edgetrackers.cues.sampling import View, box_of, kept_in_frame, pose_of, step_for, stride_of
from edgetrackers.single import options
from edgetrackers.single.method import Match, Method

REACH_STRIDES = 0.75
SCALES = np.array([[1, 1, scale, scale, 1] for scale in (1, 0.95, 1.05)])
# A histogram says little about size, and any part of a plain target matches as well as the whole.
SCALE_GAIN = 0.05
LOST_BELOW = 0.4  # Bhattacharyya's coefficient


class MeanShift(Method):
    """`learning_rate` is each frame's share in the model. More follows changing light, and drifts sooner."""

    _pose: Floats

    def __init__(self, seed: int = 0, learning_rate: float = 0.0) -> None:
        self._learning_rate = options.number("learning_rate", learning_rate, 0, 1)

    def start(self, image: Image, box: Box) -> None:
        self.move_to(box)
        self._cue = HistogramCue()
        self._learn(image, box, 1.0)

    def locate(self, image: Image) -> Match:
        view = View.around(image, self._pose, step_for(self._pose, CELLS), REACH_STRIDES * stride_of(self._pose))
        codes = rgb_codes(view.pixels)
        poses = self._cue.mean_shift(codes, view.to_cells(self._pose)) * SCALES
        coefficients = self._cue.coefficients(codes, poses)
        best = coefficients.argmax()
        found = coefficients[best] >= LOST_BELOW
        if found:
            self._pose = kept_in_frame(view.to_pixels(poses[0] + SCALE_GAIN * (poses[best] - poses[0])), image)
        return Match(box_of(self._pose), 1 - math.sqrt(max(1 - coefficients[best], 0)), found)

    def move_to(self, box: Box) -> None:
        self._pose = pose_of(box)

    def learn(self, image: Image, box: Box) -> None:
        if self._learning_rate:
            self._learn(image, box, self._learning_rate)

    def _learn(self, image: Image, box: Box, rate: float) -> None:
        pose = pose_of(box)
        view = View.around(image, pose, step_for(pose, CELLS))
        self._cue.learn(rgb_codes(view.pixels), view.to_cells(pose), rate)
