"""Weights for several cues, by how well each has agreed with their joint verdict of late (Zhou et al. 2014)."""

import math
from collections import deque

import numpy as np

from edgetrackers.arrays import Floats

FRAMES = 10
SLOPE, CUT_OFF = 7.5, 3.0  # c1, for residuals in target sizes, and c2: a cue that is 40% off is half believed
LEAK = 0.3  # c3
LEAST_SCORE = 0.02  # A cue with no weight at all could never show that it is right again.
FLOOR_WIDTH = 0.15  # sigma_T


class Reliability:
    def __init__(self, cues: int) -> None:
        self.weights: Floats = np.full(cues, 1 / cues)  # beta
        self._residuals: deque[Floats] = deque(maxlen=FRAMES)
        self._shares = deque([self.weights], maxlen=FRAMES)  # phi

    def record(self, residuals: Floats) -> None:
        """How far each cue's own estimate was from the joint one (equations 16 and 17)."""
        self._residuals.append(residuals)
        scores = (np.tanh(CUT_OFF - SLOPE * np.mean(self._residuals, axis=0)) + 1) / 2 + LEAST_SCORE
        self.weights = scores / scores.sum()
        self._shares.append(LEAK * self.weights + (1 - LEAK) * np.mean(self._shares, axis=0))

    def resampling_shares(self, similarities: Floats) -> Floats:
        """Each cue's share of the next particles. While the target matches well, all keep some (equations 13, 14)."""
        floor = math.exp(-(float(1 - similarities.mean()) ** 2) / (2 * FLOOR_WIDTH**2))
        shares = np.maximum(self._shares[-1], floor)
        return np.asarray(shares / shares.sum())
