"""Block matching on the signs of brightness differences (Sugandi et al. 2011)."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import cv2
import numpy as np

from edgetrackers.arrays import Array, Box, Flags, Floats, Image
from edgetrackers.backend import twin
from edgetrackers.cues.feature_queue import FeatureQueue
from edgetrackers.cues.histogram import COLOUR_BINS, HistogramCue, rgb_codes
from edgetrackers.cues.motion_mask import MotionMask
from edgetrackers.cues.pisc import BACKGROUND, BLOCK, PiscCue, sign_codes
from edgetrackers.cues.sampling import View, box_of, kept_in_frame, pose_of, step_for, stride_of
from edgetrackers.cues.surround import CodeOdds
from edgetrackers.filters.expectation import Expectation
from edgetrackers.geometry.peak import peak_of
from edgetrackers.geometry.window import cut_window
from edgetrackers.single import options
from edgetrackers.single.method import Match, Method

CELLS = 800
LEAST_CELLS, MOST_CELLS = 6, 80  # along a side
# The widening search: how far each round looks, in strides, and the share of the usual score that ends it.
# A wider area holds more chance matches, so it must find a better one.
ROUNDS = ((0.6, 0.35), (1.2, 0.55), (2.5, 0.65))
MOST_MARGIN = 64  # cells
FAR_PENALTY = 0.2  # A match at the limit of the search must be this much better than one in its middle.
REGAIN_ABOVE, DOUBT_BELOW = 0.55, 0.6  # shares of the usual score too
CANDIDATES = 3
# The blocks of a target that bends or turns match little better than chance, while its colours stay.
COLOUR_WEIGHT, COLOUR_RATE, COLOUR_CELLS = 0.5, 0.06, 300
SCALES = np.array([[1, 1, scale, scale, 1] for scale in (1, 0.95, 1.05)])
SCALE_GAIN = 0.3
SETTLE_CELLS = 2
VELOCITY_RATE, COASTING = 0.3, 0.9
NOTE_OTHERS_EVERY = 4  # frames


class Candidate(NamedTuple):
    pose: Floats
    score: float


class Pisc(Method):
    """With `identify`, a poor match, or one after a loss or a jump, must wear the target's upper and lower colours,
    and be more like the target than like anything else that was seen to move.
    `learning_rate` is each frame's share in the blocks: 1 matches against the last frame alone, as the paper does.
    Without `colour` the blocks alone place the target, again as in the paper.
    """

    _pose: Floats
    _velocity: Floats

    def __init__(self, seed: int = 0, identify: bool = True, learning_rate: float = 0.03, colour: bool = True) -> None:
        self._identifies = options.flag("identify", identify)
        self._learning_rate = options.number("learning_rate", learning_rate, 0, 1)
        self._uses_odds = options.flag("colour", colour)

    def start(self, image: Image, box: Box) -> None:
        self.move_to(box)
        cells = np.rint(self._pose[2:4] / step_for(self._pose, CELLS)).clip(LEAST_CELLS, MOST_CELLS)
        self._cells = cells.astype(int)
        self._cue = twin(PiscCue, self.backend)(*self._cells.tolist())
        self._cue.learn(_codes(self._window(image, self._pose)))
        self._histogram, self._odds = HistogramCue(), CodeOdds(COLOUR_BINS)
        self._learn_odds(image, self._pose, 1.0)
        self._queue, self._mask = FeatureQueue(image, self._pose), MotionMask(image, self._pose)
        self._moving: Flags | None = None  # the target's cells that were last on the motion mask
        self._expectation, self._missing, self._frame = Expectation(), False, 0

    def locate(self, image: Image) -> Match:
        self._frame += 1
        expected = kept_in_frame(self._pose + self._velocity, image)
        best = self._find(image, expected)
        if best is None:
            self._pose = expected
            self._velocity *= COASTING
        else:
            self._pose = kept_in_frame(self._settled(image, best.pose), image)
            self._velocity[:2] += VELOCITY_RATE * (not self._missing) * (self._pose - expected)[:2]
        self._missing, score = best is None, best.score if best else 0.0
        self._expectation.record(score, not self._missing)
        return Match(box_of(self._pose), score, not self._missing)

    def move_to(self, box: Box) -> None:
        self._pose, self._velocity = pose_of(box), np.zeros(5)

    def learn(self, image: Image, box: Box) -> None:
        pose = pose_of(box)
        # Colours and motion take turns. That halves their cost, and a slow target shows better on the mask.
        if self._frame % 2:
            self._learn_odds(image, pose, COLOUR_RATE)
            self._queue.learn_target(image, pose, 1 - (1 - self._learning_rate) ** 2)
        else:
            self._learn_motion(image, pose)
        codes = _codes(self._window(image, pose))
        if self._moving is not None:
            codes[~self._moving] |= BACKGROUND
        self._cue.learn(codes, self._learning_rate)

    def _learn_odds(self, image: Image, pose: Floats, rate: float) -> None:
        if self._uses_odds:
            view = View.around(image, pose, step_for(pose, COLOUR_CELLS), stride_of(pose))
            codes, cells = rgb_codes(view.pixels), view.to_cells(pose)
            self._histogram.learn(codes, cells, rate)
            self._odds.learn(self._histogram.model, codes, cells)

    def _learn_motion(self, image: Image, pose: Floats) -> None:
        self._mask.update(image, pose)
        self._moving = self._mask.on_target(pose, *self._cells.tolist())
        if self._identifies and self._frame % NOTE_OTHERS_EVERY == 0:
            for other in self._mask.others(pose):
                self._queue.note_other(image, other, self._frame)

    def _find(self, image: Image, expected: Floats) -> Candidate | None:
        for widened, (reach, needed) in enumerate(ROUNDS):
            afresh = bool(widened or self._missing)
            for candidate in islice(self._search(image, expected, reach), CANDIDATES if afresh else 1):
                quality = self._expectation.quality(candidate.score)
                if quality < max(needed, REGAIN_ABOVE * self._missing):
                    continue
                in_doubt = self._identifies and (afresh or quality < DOUBT_BELOW)
                if not in_doubt or self._queue.is_target(image, candidate.pose, expected, self._frame):
                    return candidate
        return None

    def _search(self, image: Image, around: Floats, reach: float) -> Iterator[Candidate]:
        """Separate matches, the best first. A score is what the match has above an ordinary place."""
        cell = around[2:4] / self._cells
        margin = min(math.ceil(reach * stride_of(around) / math.sqrt(cell[0] * cell[1])), MOST_MARGIN)
        window = self._window(image, around, margin)
        scores = self._cue.search(_codes(window))
        if self._uses_odds:
            scores += COLOUR_WEIGHT * self._mean_odds(window, len(scores))
        scores -= scores.mean()
        farness = (np.arange(-margin, margin + 1, dtype=np.float32) / margin) ** 2
        ranks = scores * (1 - FAR_PENALTY * (farness[:, None] + farness))
        across, down = (self._cells // 2).tolist()
        while True:
            place, _ = peak_of(ranks)
            column, row = map(round, place.tolist())
            yield Candidate(around + np.array([*(place - margin) * cell, 0, 0, 0]), float(scores[row, column]))
            ranks[max(row - down, 0) : row + down + 1, max(column - across, 0) : column + across + 1] = 0

    def _mean_odds(self, window: Image, places: int) -> Floats:
        """Over the target's cells, less their rim, at each place of a search."""
        rim = self._cells // 8
        means = cv2.blur(self._odds.plane(rgb_codes(window)), (self._cells - 2 * rim).tolist(), anchor=(0, 0))
        left, top = (rim + BLOCK // 2).tolist()
        return np.asarray(means[top : top + places, left : left + places])

    def _settled(self, image: Image, pose: Floats) -> Floats:
        """The place and size nearby at which the blocks alone match best. Colours place a target only roughly."""
        trials = [self._cue.search(_codes(self._window(image, resized, SETTLE_CELLS))) for resized in pose * SCALES]
        settled: Floats = pose * SCALES[np.argmax([trial.max() for trial in trials])] ** SCALE_GAIN
        if np.ptp(trials[0]) > 0:  # On a flat picture no place is better.
            settled[:2] += (peak_of(trials[0])[0] - SETTLE_CELLS) * pose[2:4] / self._cells
        return settled

    def _window(self, image: Image, pose: Floats, margin: int = 0) -> Image:
        """Enough for a block at each cell of the pose, and at `margin` more on every side."""
        cells = self._cells + (2 * margin + BLOCK - 1)
        return cut_window(image, pose[:2], pose[2:4] * cells / self._cells, *cells.tolist())


def _codes(window: Image) -> Array:
    grey = window if window.ndim == 2 else cv2.cvtColor(window, cv2.COLOR_BGR2GRAY)
    return sign_codes(cv2.GaussianBlur(grey, (3, 3), 0))  # Noise in the middle cell would flip all its bits.
