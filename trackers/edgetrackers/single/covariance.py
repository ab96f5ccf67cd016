"""Mean shift on selected features, and a covariance search of the whole frame when that fails (Wang and Yagi 2011)."""

import math

import cv2
import numpy as np

from edgetrackers.arrays import Array, Box, Floats, Image, Integers
from edgetrackers.cues.histogram import CELLS, HistogramCue
from edgetrackers.cues.region_covariance import log_covariances, log_euclidean_distances
from edgetrackers.cues.sampling import RING, View, box_of, kept_in_frame, pose_of, sample_patch, step_for, stride_of
from edgetrackers.cues.selected_features import CODES, feature_bins, joint_codes, ranked_features
from edgetrackers.cues.similarity import normalised_correlation
from edgetrackers.cues.surround import window_means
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
FRAME_STEPS, RIVAL_STEPS = 4, 8  # regions tried along a side of the target
RIVAL_SHARE = 0.8  # of the target's own density of foreground
RIVAL_STRIDES = 0.3  # how far round mean shift's result the covariance looks
MOVE_COST = 2.0  # A region a stride from that result must have a distance lower by this.


class Covariance(Method):
    """Without `global_search` it is the local tracker alone, which cannot follow a jump. With `distraction_test` the
    covariance also takes over while something of the target's colours is beside it, which would draw mean shift away.
    """

    _pose: Floats

    def __init__(self, seed: int = 0, global_search: bool = True, distraction_test: bool = False) -> None:
        self._global_search = options.flag("global_search", global_search)
        self._tests_distraction = options.flag("distraction_test", distraction_test) and global_search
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
        pose, distance, distracted = self._search_locally(image, self._pose)
        if distance > limit and self._global_search:
            pose, distance, distracted = self._search_locally(image, self._search_frame(image))
        found = distance <= limit
        if found and distracted and self._tests_distraction:
            pose = self._search_among_rivals(image, pose)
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

    def _search_locally(self, image: Image, pose: Floats) -> tuple[Floats, float, bool]:
        """The pose that mean shift reaches, its Bhattacharyya distance from the model, and whether it has a rival."""
        view = _local_view(image, pose)
        codes = self._codes(view)
        foreground = self._foreground.take(codes)
        cells = _mean_shift(foreground, view.to_cells(pose))
        distance = float(self._cue.distances(codes, cells[None])[0])
        return kept_in_frame(view.to_pixels(cells), image), distance, _has_rival(foreground, cells)

    def _search_frame(self, image: Image) -> Floats:
        """The region anywhere in the frame whose covariance is nearest to the model's."""
        rows, columns = image.shape[:2]
        frame = np.array([columns / 2, rows / 2, max(columns, self._pose[2]), max(rows, self._pose[3]), 0.0])
        view = View.around(image, frame, _search_step(image, self._pose))
        poses, distances = self._compare_regions(view, FRAME_STEPS)
        return np.asarray(poses[distances.argmin()])

    def _search_among_rivals(self, image: Image, shifted: Floats) -> Floats:
        """The same near the last pose and the `shifted` one. Of two regions that are alike, the nearer is taken."""
        stride = stride_of(self._pose)
        ends = np.array([self._pose, shifted])
        view = View.covering(image, ends, _search_step(image, self._pose), RIVAL_STRIDES * stride)
        poses, distances = self._compare_regions(view, RIVAL_STEPS)
        moves = np.hypot(*(poses - shifted)[:, :2].T) / stride
        return kept_in_frame(poses[(distances + MOVE_COST * moves).argmin()], image)

    def _compare_regions(self, view: View, steps_a_side: int) -> tuple[Floats, Floats]:
        """The poses in a view that hold the most foreground, and their distances from the covariance model."""
        weights, size = self._foreground.take(self._codes(view)), _size_in_cells(view, self._pose)
        stride = np.maximum(size // steps_a_side, 1)
        ends = np.array(weights.shape[::-1]) - size + 1
        mass = cv2.blur(weights, size.tolist(), anchor=(0, 0))[: ends[1] : stride[1], : ends[0] : stride[0]]
        likely = np.argsort(-mass, axis=None, kind="stable")[:MOST_CANDIDATES]
        likely = likely[mass.flat[likely] >= mass.max() / 2]
        corners = np.column_stack(np.unravel_index(likely, mass.shape)[::-1]) * stride
        distances = log_euclidean_distances(log_covariances(view, weights, corners, size), self._log_model)
        poses = np.tile(self._pose, (len(corners), 1))
        poses[:, :2] = view.corner[:2] + (corners + size / 2) * view.step
        return poses, distances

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


def _has_rival(foreground: Floats, pose: Floats) -> bool:
    """The distraction test: whether any of eight regions that touch the pose is nearly as full of foreground."""
    regions = pose + 0.75 * RING * (pose[2], pose[3], 0, 0, 0)
    regions[1:, 2:4] /= 2
    means = window_means(cv2.integral(foreground, sdepth=cv2.CV_64F), regions)[0]
    return bool(means[1:].max() > RIVAL_SHARE * means[0])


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
