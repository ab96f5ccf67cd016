"""Where the tracks of a count went, as columns that any line can be tried against at once."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edgetrack.config.camera import Anchor, LineConfig, Point
from edgetrack.rules.rule import ANCHOR_SHARES
from edgetrack.rules.tripwire import run_past_edges
from edgetrackers.arrays import Flags, Floats, Integers

MOST_DRAWN_PATHS = 400
MOST_DRAWN_POINTS = 24


class Passes(NamedTuple):
    """Steps over a line, in the order of their rows."""

    rows: Integers  # from which each step was taken
    signs: Integers  # +1 is inwards
    seconds: Floats


class Paths:
    """A row for each time that a track was seen, ordered by track and then by time. Lengths are in pixels."""

    def __init__(self, rows: Floats, size: tuple[int, int]) -> None:
        """Each of `rows` has a track, a time, a box, and 1 if that touches another."""
        rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
        self.size = size
        self.tracks: Integers = rows[:, 0].astype(np.int64)
        self.seconds, self.boxes, self.heights = rows[:, 1], rows[:, 2:6], np.maximum(rows[:, 5], 1)
        self.touching: Flags = rows[:, 6] > 0
        self.continues: Flags = self.tracks[1:] == self.tracks[:-1]  # whether the next row is of the same track
        self.ids, self.firsts, self.owners = np.unique(self.tracks, return_index=True, return_inverse=True)
        self.lasts = np.append(self.firsts[1:], len(rows))[: len(self.ids)] - 1

    def points(self, anchor: Anchor) -> Floats:
        return np.asarray(self.boxes[:, :2] + self.boxes[:, 2:] * ANCHOR_SHARES[anchor])

    def passes(self, line: LineConfig) -> Passes:
        points, found = self.points(line.anchor), []
        for start, end in pairwise(self._in_pixels(line)):
            along, offsets = end - start, points - start
            sides = along[0] * offsets[:, 1] - along[1] * offsets[:, 0]
            rows = np.flatnonzero(self.continues & ((sides[:-1] > 0) != (sides[1:] > 0)))
            shares = sides[rows] / (sides[rows] - sides[rows + 1])
            reach = (offsets[rows] + shares[:, None] * (offsets[rows + 1] - offsets[rows])) @ along / (along @ along)
            seconds = self.seconds[rows] + shares * (self.seconds[rows + 1] - self.seconds[rows])
            found.append(np.column_stack([rows, np.where(sides[rows] > 0, -1, 1), seconds])[(reach >= 0) & (reach < 1)])
        every = np.concatenate(found)
        every = every[np.lexsort((every[:, 2], every[:, 0]))]
        return Passes(every[:, 0].astype(np.int64), every[:, 1].astype(np.int64), every[:, 2])

    def gaps(self, line: LineConfig, rows: Integers | slice = slice(None)) -> Floats:
        """How far each row is from the line, in its own heights."""
        points = self.points(line.anchor)[rows]
        nearest = np.full(len(points), np.inf)
        for start, end in pairwise(self._in_pixels(line)):
            along, offsets = end - start, points - start
            feet = np.clip(offsets @ along / (along @ along), 0, 1)[:, None] * along
            nearest = np.minimum(nearest, np.hypot(*(offsets - feet).T))
        return np.asarray(nearest / self.heights[rows])

    def speeds(self) -> Floats:
        """Of the boxes' centres towards the next row, in heights a second."""
        steps = np.hypot(*np.diff(self.points("centre"), axis=0).T) / np.maximum(np.diff(self.seconds), 1e-3)
        return np.asarray(np.append(steps * self.continues, 0)[: len(self.tracks)] / self.heights)

    def drawn(self, anchor: Anchor) -> list[Sequence[Point]]:
        """The last paths with few points each, in fractions of the frame."""
        points = (self.points(anchor) / self.size).round(3)
        spans = [span for span in zip(self.firsts, self.lasts, strict=True) if span[1] > span[0]][-MOST_DRAWN_PATHS:]
        return [points[np.unique(np.linspace(*span, MOST_DRAWN_POINTS).astype(int))].tolist() for span in spans]

    def _in_pixels(self, line: LineConfig) -> Floats:
        return np.asarray(np.array(run_past_edges(line.points)) * self.size)
