"""The multi-target tracker: `predict`, then `explain` a detector's blobs if there are any, then `update`."""

from collections import Counter

import numpy as np

from edgetrackers.arrays import Array, Flags, Floats, Integers
from edgetrackers.detections import Detections
from edgetrackers.detectors.detector import SQUARES, Detector, View
from edgetrackers.filters import kalman
from edgetrackers.multi import appearance, claims, clutter, layers, lifecycle, motion
from edgetrackers.multi.association import associate
from edgetrackers.multi.parts import find_parts
from edgetrackers.multi.sizes import SizeMap
from edgetrackers.multi.table import HISTOGRAM_BINS, LOOK_COLUMNS, LOOK_ROWS, TRACK
from edgetrackers.tracks import Tracks

MOST_TRACKS = 1024
SIZE_SAMPLE_SECONDS = 0.3  # Sightings closer together say the same thing twice.
_CALM = np.ones((SQUARES, SQUARES))
_NO_LOOKS = np.zeros((0, 4, LOOK_ROWS, LOOK_COLUMNS), np.float32), np.zeros((0, HISTOGRAM_BINS), np.float32)


class MultiTracker:
    """Boxes are in the pixels of a picture of `size`. The same calls give the same tracks."""

    def __init__(self, size: tuple[int, int]) -> None:
        self.sizes = SizeMap()
        self._frame = 0.0, 0.0, float(size[0]), float(size[1])
        self._table: Array = np.zeros(32, TRACK)
        self._live = self._table[:0]
        self.held: Floats = np.zeros((0, 4))  # the boxes of the established tracks, which a detector should not forget
        self._next_id = 1
        self._seconds: float | None = None
        self._elapsed = self._since_sampled = self._unnoted = self._watched = 0.0
        self._clutter = clutter.empty_map()
        self._votes: dict[int, Counter[str]] = {}
        self._labels: dict[int, str] = {}

    def __len__(self) -> int:
        return len(self._live)

    def predict(self, seconds: float, shift: tuple[float, float] = (0.0, 0.0)) -> None:
        """Move the tracks on to this time. `shift` is how far the camera's own motion has moved the picture."""
        self._elapsed = 0.0 if self._seconds is None else max(seconds - self._seconds, 0.0)
        self._seconds = seconds
        self._unnoted += self._elapsed
        self._watched += self._elapsed
        if len(self._live):
            motion.forecast(self._live, self._elapsed, *shift)

    def follow_camera(self, detections: Detections) -> None:
        """With no picture to measure the camera's motion in, take it from what the detections have in common."""
        boxes, scores, whole, owners = _columns(detections)
        motion.shift_together(self._live, associate(self._live, boxes, scores, owners, _NO_LOOKS[1], whole), boxes)

    def explain(self, view: Detector) -> Detections:
        """A box for each object in the detector's blobs, using the tracks' looks and the usual size to part them."""
        blobs, grid, fit = view.blobs, view.grid, self.sizes.fit
        parts = find_parts(view.mask, blobs.runs, blobs.table, blobs.count, grid.cell, fit)
        located, matches = layers.locate(self._live, grid.cells, view.mask, grid.cell, view.brightness)
        boxes, scores, owners = claims.share_out(
            self._live, located, matches, parts, fit, view.mask, grid.cell, self._frame, self._elapsed
        )
        return Detections(boxes, scores, owners=owners)

    def update(self, detections: Detections, view: View | None = None) -> Tracks:
        """Correct the forecasts. `view` supplies the pixels for appearance, where there are any."""
        count, rows = len(self._live), len(detections)
        boxes, scores, whole, owners = _columns(detections)
        looks, histograms = (
            _NO_LOOKS if view is None else appearance.describe(view.grid.cells, view.mask, view.grid.cell, boxes)
        )
        matches = associate(self._live, boxes, scores, owners, histograms, whole)
        lifecycle.advance(self._live, matches, boxes, scores, whole, looks, histograms, self._frame, self._elapsed)
        self._make_room(count + rows)
        takers = np.zeros(rows, np.int64)
        born = lifecycle.give_birth(
            self._table, count, self._next_id, matches, boxes, scores, whole, looks, histograms, takers
        )
        self._next_id += born
        unrest = _CALM if view is None else view.unrest
        clutter.note_clutter(
            self._table[: count + born], self._clutter, unrest, self._frame, self._unnoted, self._watched
        )
        self._unnoted = 0.0
        self._learn_sizes(matches, boxes, scores)
        self._live = self._table[
            : lifecycle.review(self._table, count + born, self.sizes.fit, self._frame, self._elapsed)
        ]
        if detections.labels or self._votes:
            self._vote(detections, takers)
        tracks = self.tracks()
        self.held = tracks.boxes[self._live["established"]]
        return tracks

    def tracks(self) -> Tracks:
        """As they stand: forecasts after `predict`, estimates after `update`."""
        return Tracks(*lifecycle.columns(self._live), labels=self._labels)

    def resize(self, size: tuple[int, int]) -> None:
        """The same view at another resolution: the tracks keep their places in the scene."""
        across, down = size[0] / self._frame[2], size[1] / self._frame[3]
        factors, mean = np.array([across, down, across, down]), (across + down) / 2
        self._live["motion"][:, :, : kalman.VARIANCE] *= factors[:, None]
        self._live["motion"][:, :, kalman.VARIANCE :] *= factors[:, None] ** 2
        for field, factor in (
            ("origin", factors),
            ("last", factors[:2]),
            ("edge_lengths", factors[:2, None]),
            ("path", mean),
            ("distance", mean),
        ):
            self._live[field] *= factor
        self.held = self.held * factors
        self.sizes.rescale(across, down)
        self._frame = 0.0, 0.0, float(size[0]), float(size[1])

    def _make_room(self, rows: int) -> None:
        if len(self._table) < min(rows, MOST_TRACKS):
            self._table = np.concatenate([self._table, np.zeros(min(2 * rows, MOST_TRACKS) - len(self._table), TRACK)])

    def _learn_sizes(self, matches: Integers, boxes: Floats, scores: Floats) -> None:
        self._since_sampled += self._elapsed
        if self._since_sampled >= SIZE_SAMPLE_SECONDS * (1 if self.sizes.known else 0.3):
            self._since_sampled = 0.0
            self.sizes.learn(lifecycle.fair_samples(self._live, matches, boxes, scores, self._frame))

    def _vote(self, detections: Detections, takers: Integers) -> None:
        for label, score, track in zip(detections.labels or (), detections.scores, takers.tolist(), strict=False):
            if label is not None and track:
                self._votes.setdefault(track, Counter())[label] += round(100 * score)
        self._votes = {track: self._votes[track] for track in self._live["id"].tolist() if track in self._votes}
        self._labels = {track: max(votes, key=votes.__getitem__) for track, votes in self._votes.items()}


def _columns(detections: Detections) -> tuple[Floats, Floats, Flags, Integers]:
    """Of the one type that the kernels are compiled for."""
    rows, whole, owners = len(detections), detections.whole, detections.owners
    return (
        np.ascontiguousarray(detections.boxes, np.float64),
        np.ascontiguousarray(detections.scores, np.float64),
        np.zeros(rows, np.bool_) if whole is None else np.ascontiguousarray(whole),
        np.zeros(rows, np.int64) if owners is None else np.ascontiguousarray(owners, np.int64),
    )
