"""The ground patches on both sides of a line, and the hits between them (Zhai et al., 2011, equations 1 to 7)."""

from dataclasses import dataclass

import numpy as np

from edgetrackers.arrays import Flags, Floats, Image, Integers
from edgetrackers.kernel import kernel
from edgetrackers.patches.envelope import MARGIN, MIDDLE, RADIUS, REACH_ACROSS, REACH_ALONG, Strip

OCCUPIED_SHARE = 0.25
HISTORY_LENGTH = 12
# Nothing that is crossing takes longer from one patch to the other, unless it stops; and then its entry is renewed.
HISTORY_SECONDS = 3.0
NEW_MODEL_DISTANCE = 0.15
RENEW_SECONDS = 0.5
# Colour tells objects apart better than heading does.
COLOUR_WEIGHT, MOTION_WEIGHT = 0.7, 0.3
LEAST_SIMILARITY = 0.65
# Something that crosses at a slant reaches the other side this many patches further along.
SLANT_PATCHES = 3
# Less than this, in samples between two strips, is the noise of the search.
LEAST_SHIFT = 0.25

_Y_LEVELS, _COLOUR_EDGES = 6, (118, 139)
_BINS = _Y_LEVELS * 3 * 3
_COLOUR_LEVEL = np.digitize(np.arange(256), _COLOUR_EDGES)
_OFFSETS = np.arange(2 * RADIUS) - RADIUS + 0.5
_DISC = np.hypot(*np.meshgrid(_OFFSETS, _OFFSETS)) <= RADIUS


@dataclass(frozen=True, slots=True)
class Readings:
    """A row for each occupied patch."""

    columns: Integers  # of its centre, in the strip
    shifts: Floats  # how far its content has moved inwards since the last strip, in samples
    hits: Flags  # Its content was on the other side a moment ago, and is moving away from the line.


class GroundPatches:
    """Side 0 is where `in` starts, side 1 where it ends."""

    def __init__(self, count: int) -> None:
        self._roots = np.zeros((2, count, HISTORY_LENGTH, _BINS), np.float32)  # square roots of colour histograms
        self._headings = np.zeros((2, count, HISTORY_LENGTH, 2), np.float32)
        self._times = np.full((2, count, HISTORY_LENGTH), -np.inf)
        self._occupied = np.zeros((2, count), np.bool_)
        # Indices into a strip's band, which give sides x patches x rows x columns.
        square = np.arange(2 * RADIUS)
        self._rows = (MIDDLE * np.arange(2)[:, None] + square)[:, None, :, None]
        self._columns = (MARGIN - RADIUS + RADIUS * np.arange(count)[:, None] + square)[None, :, None, :]
        # Compile now: when the first object comes it would hold up a live camera for seconds.
        blank, none = np.zeros((1, 1), np.float32), np.zeros(0, np.intp)
        _search(blank, blank, np.zeros((0, *_DISC.shape), np.bool_), none, none)

    def read(self, strip: Strip, previous: Strip, foreground: Flags, seconds: float) -> Readings:
        masks = foreground[self._rows, self._columns] & _DISC
        was_occupied, self._occupied = self._occupied, masks.sum(axis=(2, 3)) >= OCCUPIED_SHARE * _DISC.sum()
        sides, places = np.nonzero(self._occupied)
        if not len(sides):
            return Readings(places, np.zeros(0), np.zeros(0, np.bool_))
        masks = masks[sides, places]
        rows, columns = self._rows[sides, 0], self._columns[0, places]
        roots = _histogram_roots(strip.band[rows, columns], masks)
        shifts = _search(strip.luma, previous.luma, masks, rows[:, 0, 0] + REACH_ACROSS, columns[:, 0, 0].copy())
        headings = shifts / np.hypot(*shifts.T).clip(LEAST_SHIFT)[:, None]
        leaving = shifts[:, 1] * (2 * sides - 1) > LEAST_SHIFT  # equation 4
        hits = leaving & (self._similarity(sides, places, roots, headings, seconds) > LEAST_SIMILARITY)
        self._remember(sides, places, roots, headings, seconds, ~was_occupied[sides, places])
        return Readings(MARGIN + RADIUS * places, shifts[:, 1], hits)

    def _similarity(self, sides: Integers, places: Integers, roots: Floats, headings: Floats, seconds: float) -> Floats:
        """Equations 5 to 7: the best match in the history of the patches opposite."""
        near = (places[:, None] + np.arange(-SLANT_PATCHES, SLANT_PATCHES + 1)).clip(0, self._times.shape[1] - 1)
        opposite = (1 - sides[:, None], near)
        motion = np.einsum("pnhc,pc->pnh", self._headings[opposite], headings)
        colour = 1 - _distance(np.einsum("pnhb,pb->pnh", self._roots[opposite], roots))
        valid = (motion > 0) & (self._times[opposite] > seconds - HISTORY_SECONDS)
        return np.asarray(((COLOUR_WEIGHT * colour + MOTION_WEIGHT * motion) * valid).max(axis=(1, 2)))

    def _remember(
        self, sides: Integers, places: Integers, roots: Floats, headings: Floats, seconds: float, arrived: Flags
    ) -> None:
        times = self._times[sides, places]
        latest = (sides, places, times.argmax(axis=1))
        changed = _distance((self._roots[latest] * roots).sum(axis=1)) > NEW_MODEL_DISTANCE
        new = arrived | changed | (self._times[latest] < seconds - RENEW_SECONDS)
        oldest = (sides[new], places[new], times.argmin(axis=1)[new])
        self._roots[oldest], self._headings[oldest], self._times[oldest] = roots[new], headings[new], seconds


def _distance(coefficient: Floats) -> Floats:
    """Bhattacharyya's distance, from his coefficient."""
    return np.asarray(np.sqrt((1 - coefficient).clip(0)))


def _histogram_roots(pixels: Image, masks: Flags) -> Floats:
    y, u, v = pixels[masks].T
    bins = (y.astype(np.intp) * _Y_LEVELS // 256 * 3 + _COLOUR_LEVEL[u]) * 3 + _COLOUR_LEVEL[v]
    counts = np.bincount(np.nonzero(masks)[0] * _BINS + bins, minlength=len(masks) * _BINS).reshape(-1, _BINS)
    return np.asarray(np.sqrt(counts / counts.sum(axis=1, keepdims=True)), np.float32)


@kernel
def _search(now: Floats, before: Floats, masks: Flags, tops: Integers, lefts: Integers) -> Floats:
    """Each patch's shift along and across the line: the least sum of squared differences over its foreground."""
    shifts = np.zeros((len(masks), 2))
    costs = np.empty((2 * REACH_ACROSS + 1, 2 * REACH_ALONG + 1), np.float32)
    for patch in range(len(masks)):
        # A slight pull towards rest decides among equal matches, as inside a plain roof.
        for down in range(costs.shape[0]):
            for along in range(costs.shape[1]):
                costs[down, along] = 8.0 * ((down - REACH_ACROSS) ** 2 + (along - REACH_ALONG) ** 2)
        for row in range(2 * RADIUS):
            for column in range(2 * RADIUS):
                if masks[patch, row, column]:
                    y, x = tops[patch] + row, lefts[patch] + column
                    value = now[y, x]
                    for down in range(costs.shape[0]):
                        source, sums = before[y - REACH_ACROSS + down, x - REACH_ALONG :], costs[down]
                        for along in range(costs.shape[1]):
                            sums[along] += (source[along] - value) ** 2
        best_down, best_along = REACH_ACROSS, REACH_ALONG
        for down in range(costs.shape[0]):
            for along in range(costs.shape[1]):
                if costs[down, along] < costs[best_down, best_along]:
                    best_down, best_along = down, along
        shifts[patch, 0], shifts[patch, 1] = REACH_ALONG - best_along, REACH_ACROSS - best_down
        if 0 < best_down < 2 * REACH_ACROSS:  # The vertex of a parabola, for what moves less than a sample.
            above, below = costs[best_down - 1, best_along], costs[best_down + 1, best_along]
            shifts[patch, 1] -= 0.5 * (above - below) / (above + below - 2 * costs[best_down, best_along] + 1e-3)
    return shifts
