"""Block matching on the signs of brightness differences (Sugandi et al. 2011)."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import cv2
import numpy as np

from edgetrackers.arrays import Array, Box, Floats, Image
from edgetrackers.backend import twin
from edgetrackers.cues.body_colours import body_colours, similarity
from edgetrackers.cues.pisc import BLOCK, PiscCue, sign_codes
from edgetrackers.cues.sampling import box_of, kept_in_frame, pose_of, step_for, stride_of
from edgetrackers.filters.expectation import Expectation
from edgetrackers.geometry.peak import peak_of
from edgetrackers.geometry.window import cut_window
from edgetrackers.single import options
from edgetrackers.single.method import Match, Method

CELLS = 800
LEAST_CELLS, MOST_CELLS = 6, 80  # along a side
# The widening search: how far each round looks, in strides, and the share of the usual score that ends it.
# A wider area holds more chance matches, so it must find a better one.
ROUNDS = ((0.35, 0.55), (0.9, 0.65), (2.0, 0.7))
MOST_MARGIN = 64  # cells
FAR_PENALTY = 0.2  # A match at the limit of the search must be this much better than one in its middle.
CANDIDATES = 3
SAME_ABOVE = 0.6  # the similarity of body colours and place
SCALES = np.array([[1, 1, scale, scale, 1] for scale in (1, 0.95, 1.05)])
SCALE_GAIN = 0.3
VELOCITY_RATE, COASTING = 0.3, 0.9


class Candidate(NamedTuple):
    pose: Floats
    score: float


class Pisc(Method):
    """With `identify`, whatever is found after a loss or a jump must wear the target's upper and lower colours.
    `learning_rate` is each frame's share in the blocks: 1 matches against the last frame alone, as the paper does.
    """

    _pose: Floats
    _velocity: Floats

    def __init__(self, seed: int = 0, identify: bool = True, learning_rate: float = 0.05) -> None:
        self._identifies = options.flag("identify", identify)
        self._learning_rate = options.number("learning_rate", learning_rate, 0, 1)

    def start(self, image: Image, box: Box) -> None:
        self.move_to(box)
        cells = np.rint(self._pose[2:4] / step_for(self._pose, CELLS)).clip(LEAST_CELLS, MOST_CELLS)
        self._cells = cells.astype(int)
        self._cue = twin(PiscCue, self.backend)(*self._cells.tolist())
        self._cue.learn(self._codes(image, self._pose))
        self._colours = body_colours(image, self._pose)
        self._expectation, self._missing = Expectation(), False

    def locate(self, image: Image) -> Match:
        expected = kept_in_frame(self._pose + self._velocity, image)
        best = self._find(image, expected)
        if best is None:
            self._pose = expected
            self._velocity *= COASTING
        else:
            self._pose = kept_in_frame(self._resized(image, best.pose), image)
            self._velocity[:2] += VELOCITY_RATE * (not self._missing) * (self._pose - expected)[:2]
        self._missing, score = best is None, best.score if best else 0.0
        self._expectation.record(score, not self._missing)
        return Match(box_of(self._pose), score, not self._missing)

    def move_to(self, box: Box) -> None:
        self._pose, self._velocity = pose_of(box), np.zeros(5)

    def learn(self, image: Image, box: Box) -> None:
        self._cue.learn(self._codes(image, pose_of(box)), self._learning_rate)
        if self._identifies:
            self._colours += self._learning_rate * (body_colours(image, pose_of(box)) - self._colours)

    def _find(self, image: Image, expected: Floats) -> Candidate | None:
        for widened, (reach, needed) in enumerate(ROUNDS):
            in_doubt = self._identifies and (widened or self._missing)
            candidates = islice(self._search(image, expected, reach), CANDIDATES if in_doubt else 1)
            good = [candidate for candidate in candidates if self._expectation.quality(candidate.score) >= needed]
            best = self._identify(image, good, expected) if in_doubt else next(iter(good), None)
            if best:
                return best
        return None

    def _identify(self, image: Image, candidates: list[Candidate], expected: Floats) -> Candidate | None:
        alike = [similarity(body_colours(image, pose), pose, self._colours, expected, image) for pose, _ in candidates]
        return candidates[int(np.argmax(alike))] if max(alike, default=0) >= SAME_ABOVE else None

    def _search(self, image: Image, around: Floats, reach: float) -> Iterator[Candidate]:
        """Separate matches, the best first. A score is what the match has above an ordinary place."""
        cell = around[2:4] / self._cells
        margin = min(math.ceil(reach * stride_of(around) / math.sqrt(cell[0] * cell[1])), MOST_MARGIN)
        scores = self._cue.search(self._codes(image, around, margin))
        scores -= scores.mean()
        farness = (np.arange(-margin, margin + 1, dtype=np.float32) / margin) ** 2
        ranks = scores * (1 - FAR_PENALTY * (farness[:, None] + farness))
        across, down = (self._cells // 2).tolist()
        while True:
            place, _ = peak_of(ranks)
            column, row = map(round, place.tolist())
            yield Candidate(around + np.array([*(place - margin) * cell, 0, 0, 0]), float(scores[row, column]))
            ranks[max(row - down, 0) : row + down + 1, max(column - across, 0) : column + across + 1] = 0

    def _resized(self, image: Image, pose: Floats) -> Floats:
        scores = [self._cue.search(self._codes(image, resized)).item() for resized in pose * SCALES]
        return np.asarray(pose * SCALES[np.argmax(scores)] ** SCALE_GAIN)

    def _codes(self, image: Image, pose: Floats, margin: int = 0) -> Array:
        """A block for each cell of the pose, and for `margin` more on every side."""
        cells = self._cells + (2 * margin + BLOCK - 1)
        window = cut_window(image, pose[:2], pose[2:4] * cells / self._cells, *cells.tolist())
        grey = window if window.ndim == 2 else cv2.cvtColor(window, cv2.COLOR_BGR2GRAY)
        return sign_codes(cv2.GaussianBlur(grey, (3, 3), 0))  # Noise in the middle cell would flip all its bits.
