"""How far the scanner sees in each direction when nobody is there."""

import math

import numpy as np

from edgetrackers.arrays import Flags, Floats

BINS = 360
LEARN_SECONDS = 1.0
# A return must be this much nearer than the background: several times the noise of a cheap scanner.
MARGIN_METRES, MARGIN_SHARE = 0.1, 0.02
# A new range becomes the background once it has held for this long.
FARTHER_SECONDS = 0.5  # What stood there has left.
NOTHING_SECONDS = 10.0  # Dark and shiny things answer only now and then, so silence proves little.
NEARER_SECONDS = 120.0  # It is furniture now.


class ScanBackground:
    def __init__(self) -> None:
        self.ranges: Floats = np.full(BINS, np.inf)
        self._latest: Floats = np.full(BINS, np.inf)
        self._since: Floats = np.zeros(BINS)
        self._answered: Floats = np.zeros(BINS)
        self._began: float | None = None

    def foreground(self, scan: Floats, seconds: float) -> Flags:
        """Which rows of angle and range stand before the background. It learns from them too."""
        bins = (scan[:, 0] * (BINS / math.tau)).astype(np.int64) % BINS
        nearest = np.full(BINS, np.inf)
        np.minimum.at(nearest, bins, scan[:, 1])
        if self._began is None:
            self._began, self._since[:] = seconds, seconds
        if seconds - self._began < LEARN_SECONDS:
            # The farthest, so that someone who walks by meanwhile leaves no trace.
            learn = np.isfinite(nearest) & (np.isinf(self.ranges) | (nearest > self.ranges))
            self.ranges[learn] = nearest[learn]
            return np.zeros(len(scan), np.bool_)
        # A beam that grazes a corner lands now on this side of it and now on that.
        around = np.minimum(self.ranges, np.minimum(np.roll(self.ranges, 1), np.roll(self.ranges, -1)))
        self._learn(nearest, seconds)
        return np.asarray(_clearly_nearer(scan[:, 1], around[bins]))

    def _learn(self, nearest: Floats, seconds: float) -> None:
        answered = np.isfinite(nearest)
        changed = answered & (_clearly_nearer(nearest, self._latest) | _clearly_nearer(self._latest, nearest))
        # Sweeps skip a direction now and then, and that does not start its time again.
        self._answered[answered] = seconds
        changed |= np.isfinite(self._latest) & (seconds - self._answered > FARTHER_SECONDS)
        self._latest[changed], self._since[changed] = nearest[changed], seconds
        patience = np.where(self._latest < self.ranges, NEARER_SECONDS, FARTHER_SECONDS)
        held = seconds - self._since >= np.where(np.isinf(self._latest), NOTHING_SECONDS, patience)
        adopt = held & (answered == np.isfinite(self._latest))
        self.ranges[adopt] = self._latest[adopt]


def _clearly_nearer(ranges: Floats, others: Floats) -> Flags:
    return np.asarray(ranges * (1 + MARGIN_SHARE) + MARGIN_METRES < others)
