"""Mean shift on selected features, and a covariance search of the whole frame when that fails (Wang and Yagi 2011)."""

import math

import cv2
import numpy as np

from edgetrackers.arrays import Array, Box, Floats, Image, Integers
from edgetrackers.cues.histogram import CELLS, HistogramCue
from edgetrackers.cues.region_covariance import log_covariances, log_euclidean_distances
from edgetrackers.cues.sampling import View, box_of, kept_in_frame, pose_of, sample_patch, step_for, stride_of
from edgetrackers.cues.selected_features import CODES, feature_bins, joint_codes, ranked_features
from edgetrackers.cues.similarity import normalised_correlation
from edgetrackers.single import options
from edgetrackers.single.method import Match, Method

REACH_STRIDES = 0.75
MOST_SHIFTS, SETTLED_CELLS = 15, 0.1
SELECT_EVERY = 10  # frames
TEMPLATE_CELLS = 16
MOST_NOVELTY = 0.7  # The first histogram always keeps a share in the model, however alike the templates are.
# The search turns global where the Bhattacharyya distance is three deviations over its running mean.
DEVIATIONS, FIRST_DISTANCE, LEAST_DEVIATION, HIGHEST_LIMIT = 3.0, 0.25, 0.06, 0.8
RATE = 0.05  # of that mean, and of the covariance model
# While the target is missing the mean creeps up, so that one that has changed for good is accepted in the end.
SINKING = 0.01
SEARCH_CELLS, MOST_FRAME_CELLS = 100, 60_000
MOST_CANDIDATES = 150  # the regions with the most foreground; a matrix logarithm is too dear for them all


class Covariance(Method):
    """Without `global_search` it is the local tracker alone, which cannot follow a jump."""

    _pose: Floats

    def __init__(self, seed: int = 0, global_search: bool = True) -> None:
        self._global_search = options.flag("global_search", global_search)
        self._cue = HistogramCue(CODES)

    def start(self, image: Image, box: Box) -> None:
        self.move_to(box)
        view = _local_view(image, self._pose)
        self._first_bins, self._first_cells = feature_bins(view), view.to_cells(self._pose)
        self._first_template = _template(view, self._pose)
        best, second, *_ = ranked_features(self._first_bins, self._first_cells)
        self.features = best, second  # indices into selected_features.FEATURES
        self._lessons, self._mean, self._variance = 0, FIRST_DISTANCE, 0.0
        self._log_model: Floats = np.zeros(1)
        self.learn(image, box)

    def locate(self, image: Image) -> Match:
        limit = min(self._mean + DEVIATIONS * max(math.sqrt(self._variance), LEAST_DEVIATION), HIGHEST_LIMIT)
        pose, distance = self._search_locally(image, self._pose)
        if distance > limit and self._global_search:
            pose, distance = self._search_locally(image, self._search_frame(image))
        found = distance <= limit
        if found:
            self._pose = pose
            self._variance += RATE * ((distance - self._mean) ** 2 - self._variance)
        self._mean += (RATE if found else SINKING) * (distance - self._mean)
        return Match(box_of(self._pose), 1 - distance, found)

    def move_to(self, box: Box) -> None:
        self._pose = pose_of(box)

    def learn(self, image: Image, box: Box) -> None:
        pose = pose_of(box)
        view = _local_view(image, pose)
        bins, cells = feature_bins(view), view.to_cells(pose)
        self._lessons += 1
        if self._lessons % SELECT_EVERY == 0:  # Only the second is ever replaced: the first anchors the model.
            kept = self.features[0]
            self.features = kept, next(index for index in ranked_features(bins, cells) if index != kept)
        codes = joint_codes(bins, self.features)
        likeness = float(normalised_correlation(_template(view, pose), self._first_template)[0, 0])
        self._cue.learn(joint_codes(self._first_bins, self.features), self._first_cells)
        self._cue.learn(codes, cells, min(max(likeness, 0.0), MOST_NOVELTY))  # equation 21
        region = np.bincount(codes.ravel(), minlength=CODES) / codes.size
        # Equation 18. The region holds the target too, so this is the chance that a code's pixel is the target's.
        self._foreground = np.minimum(self._cue.model * (cells[2] * cells[3] / codes.size) / (region + 1e-4), 1)
        if self._global_search:
            logarithm = self._log_covariance(image, pose)
            self._log_model = self._log_model + max(RATE, 1 / self._lessons) * (logarithm - self._log_model)  # eq. 31

    def _search_locally(self, image: Image, pose: Floats) -> tuple[Floats, float]:
        """The pose that mean shift reaches, and its Bhattacharyya distance from the model."""
        view = _local_view(image, pose)
        codes = self._codes(view)
        cells = _mean_shift(self._foreground.take(codes), view.to_cells(pose))
        return kept_in_frame(view.to_pixels(cells), image), float(self._cue.distances(codes, cells[None])[0])

    def _search_frame(self, image: Image) -> Floats:
        """The region anywhere in the frame whose covariance is nearest to the model's."""
        rows, columns = image.shape[:2]
        frame = np.array([columns / 2, rows / 2, max(columns, self._pose[2]), max(rows, self._pose[3]), 0.0])
        view = View.around(image, frame, _search_step(image, self._pose))
        weights, size = self._foreground.take(self._codes(view)), _size_in_cells(view, self._pose)
        stride = np.maximum(size // 4, 1)
        ends = np.array(weights.shape[::-1]) - size + 1
        mass = cv2.blur(weights, size.tolist(), anchor=(0, 0))[: ends[1] : stride[1], : ends[0] : stride[0]]
        likely = np.argsort(-mass, axis=None, kind="stable")[:MOST_CANDIDATES]
        likely = likely[mass.flat[likely] >= mass.max() / 2]
        corners = np.column_stack(np.unravel_index(likely, mass.shape)[::-1]) * stride
        distances = log_euclidean_distances(log_covariances(view, weights, corners, size), self._log_model)
        centre = view.to_pixels(np.array([*(corners[distances.argmin()] + size / 2), 0, 0, 0]))[:2]
        return np.array([*centre, *self._pose[2:]])

    def _log_covariance(self, image: Image, pose: Floats) -> Floats:
        step = _search_step(image, pose)
        view = View.around(image, pose, step, 2 * step)
        size = _size_in_cells(view, pose)
        corner = np.rint(view.to_cells(pose)[:2] - size / 2).astype(int)
        return np.asarray(log_covariances(view, self._foreground.take(self._codes(view)), corner[None], size)[0])

    def _codes(self, view: View) -> Array:
        return joint_codes(feature_bins(view), self.features)


def _mean_shift(foreground: Floats, pose: Floats) -> Floats:
    """Equations 19 and 20: go half way to the centroid of the foreground in the window, until it stays."""
    moved, (rows, columns) = pose.copy(), foreground.shape
    xs, ys = np.arange(columns) + 0.5, np.arange(rows) + 0.5
    for _ in range(MOST_SHIFTS):
        across, down = (
            (moved[2] / 2 + 0.5 - np.abs(xs - moved[0])).clip(0, 1),
            (moved[3] / 2 + 0.5 - np.abs(ys - moved[1])).clip(0, 1),
        )
        by_column, by_row = down @ foreground * across, foreground @ across * down
        shift = np.array([by_column @ (xs - moved[0]), by_row @ (ys - moved[1])]) / (by_row.sum() + 1e-9)
        moved[:2] += shift / 2
        if math.hypot(*shift) < SETTLED_CELLS:
            break
    return moved


def _local_view(image: Image, pose: Floats) -> View:
    return View.around(image, pose, step_for(pose, CELLS), REACH_STRIDES * stride_of(pose))


def _search_step(image: Image, pose: Floats) -> float:
    return max(step_for(pose, SEARCH_CELLS), math.sqrt(image.shape[0] * image.shape[1] / MOST_FRAME_CELLS))


def _size_in_cells(view: View, pose: Floats) -> Integers:
    return np.asarray(np.rint(pose[2:4] / view.step).clip(2), int)


def _template(view: View, pose: Floats) -> Floats:
    patch = np.empty((TEMPLATE_CELLS, TEMPLATE_CELLS), np.float32)
    sample_patch(view.plane(), view.to_cells(pose), patch)
    return patch
