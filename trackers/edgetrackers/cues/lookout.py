"""A template of the target as it looked while in plain view, to know it by when it comes out from behind something."""

import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.cues.ssim import TEMPLATE, SsimCue
from edgetrackers.cues.ssim_survey import likely_places
from edgetrackers.filters.expectation import Expectation
from edgetrackers.geometry.window import as_planes

CELLS, RATE = 220, 0.06
PLACES = 2
MOST_STEPS, HALVINGS = 6, 1


class Lookout:
    def __init__(self, image: Image, pose: Floats) -> None:
        self._cue, self._expectation = SsimCue(image, pose, CELLS), Expectation()

    def learn(self, image: Image, pose: Floats) -> None:
        view = self._cue.view(image, pose[None])
        plane, cells = view.plane(), view.to_cells(pose)
        confidence = self._cue.confidence(self._cue.similarities(plane, cells[None])[0], blank_share=1.0)
        self._expectation.quality(confidence)
        self._expectation.record(confidence, True)
        self._cue.learn(plane, cells, RATE)

    def near(self, image: Image, pose: Floats) -> tuple[Floats, float]:
        """The best match within a few cells of `pose`, and its quality: 1 if it is as good as usual."""
        view = self._cue.view(image, pose[None], pose[2:4].min() / 4)
        summits, similarities = self._cue.climb(view.plane(), view.to_cells(pose[None]), MOST_STEPS, HALVINGS)
        confidence = self._cue.confidence(similarities[0], blank_share=1.0)
        return view.to_pixels(summits[0]), self._expectation.quality(confidence)

    def within(self, image: Image, pose: Floats, reach: float) -> tuple[Floats, float]:
        """The same within `reach` pixels."""
        template = self._cue.model[TEMPLATE].reshape(self._cue.rows, -1)
        places = likely_places(as_planes(image), pose * self._cue.widen, template, reach, PLACES)
        matches = (self.near(image, np.concatenate([place, pose[2:]])) for place in places)
        return max(matches, key=lambda match: match[1])
