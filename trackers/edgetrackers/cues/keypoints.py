"""SIFT points on a target and around it, kept up from frame to frame (Gu and Khan, 2011, sections 4.1 and 5.1)."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from edgetrackers.arrays import Flags, Floats, Image, Integers
from edgetrackers.cues.sampling import View, step_for, stride_of
from edgetrackers.geometry.ellipse import Ellipse

TARGET_CELLS = 46**2  # SIFT doubles the view itself, and its cost goes with the area.
SEARCH_STRIDES = 0.5
# All three are more lenient than Lowe's, since a target this small has few points.
CONTRAST_THRESHOLD, EDGE_THRESHOLD, BLUR_CELLS = 0.01, 20, 1.1
MOST_DETECTED = 250
MOST_ON_TARGET, MOST_AROUND = 300, 450
LEAST_LIKENESS = 0.85  # The cosine between two descriptors of one point.
INLIER_STRIDES = 0.08
LEAST_CONSENSUS = 4  # Any two points agree on a similarity, and a third may by chance.
TARGET_SCALE = 0.9  # The rim of the region is mostly background.
AROUND_SCALE = 1.4  # The corners of the target's box may be its own, so the background starts past them.
ANCHOR_RATE = 0.1  # How fast the points' idea of the target's middle gives way to the region that was chosen.
DESCRIPTOR_LENGTH = 128


class Keypoints(NamedTuple):
    points: Floats  # rows of x and y, in the frame's pixels
    descriptors: Floats  # rows of length 1


class Consensus(NamedTuple):
    """How one frame's keypoints relate to the sets. `seen` numbers keypoints, and `known` the target's points."""

    keypoints: Keypoints
    region: Ellipse | None  # where the target's points agree that it is
    agreed_known: Integers
    agreed_seen: Integers
    outliers_known: Integers
    strays_known: Integers  # the target's points that turned out to be background
    around_seen: Integers  # like a background point
    around_known: Integers  # and that point's number in the background set


def detect(image: Image, region: Ellipse) -> Keypoints:
    """The SIFT points in and around a region."""
    pose = np.array(region)
    view = View.around(image, pose, step_for(pose, TARGET_CELLS), SEARCH_STRIDES * stride_of(pose))
    sift = cv2.SIFT.create(
        MOST_DETECTED,
        contrastThreshold=CONTRAST_THRESHOLD,
        edgeThreshold=EDGE_THRESHOLD,
        sigma=BLUR_CELLS,
        enable_precise_upscale=True,
    )
    found, descriptors = sift.detectAndCompute(view.grey(), None)
    if not found:
        return Keypoints(np.zeros((0, 2)), np.zeros((0, DESCRIPTOR_LENGTH), np.float32))
    points = view.corner[:2] + (np.array([each.pt for each in found]) + 0.5) * view.step
    return Keypoints(points, descriptors / (np.linalg.norm(descriptors, axis=1, keepdims=True) + 1e-6))


class KeypointSets:
    """The target's points, each with a place on it and a weight; and the background's, newest first."""

    def __init__(self, use_background: bool = True) -> None:
        self._most_around = MOST_AROUND if use_background else 0
        self.places: Floats = np.zeros((0, 2))
        self.weights: Floats = np.zeros(0)
        self.on_target = self.around = np.zeros((0, DESCRIPTOR_LENGTH), np.float32)

    def match(self, keypoints: Keypoints, last: Ellipse) -> Consensus:
        """Pair each keypoint with its nearest known point, and find the similarity that most of the pairs agree on."""
        known, likeness = _nearest(keypoints.descriptors, self.on_target)
        around_known, around_likeness = _nearest(keypoints.descriptors, self.around)
        is_around = (around_likeness >= LEAST_LIKENESS) & (around_likeness > likeness)
        is_known = likeness >= LEAST_LIKENESS
        paired = np.flatnonzero(is_known & ~is_around)
        region, agrees = _fit(self.places[known[paired]], keypoints.points[paired], last)
        return Consensus(
            keypoints,
            region,
            agreed_known=known[paired[agrees]],
            agreed_seen=paired[agrees],
            outliers_known=known[paired[~agrees]],
            strays_known=known[is_known & is_around],
            around_seen=np.flatnonzero(is_around),
            around_known=around_known[is_around],
        )

    def learn(self, consensus: Consensus, region: Ellipse) -> None:
        """Update both sets from the last `match`. `region` is where the target was finally taken to be."""
        self._learn_background(consensus, region)
        self._learn_target(consensus, region)

    def _learn_background(self, consensus: Consensus, region: Ellipse) -> None:
        """Section 5.1.2. Points stay known while they pass in front of the target, so they are never taken for it."""
        points, descriptors = consensus.keypoints
        fresh = ~region.holds(points, AROUND_SCALE)
        fresh[consensus.agreed_seen] = False
        renewed = consensus.around_known[fresh[consensus.around_seen]]
        self.around = np.concatenate([descriptors[fresh], np.delete(self.around, renewed, axis=0)])[: self._most_around]

    def _learn_target(self, consensus: Consensus, region: Ellipse) -> None:
        """Section 5.1.1: reward, add and prune."""
        points, descriptors = consensus.keypoints
        new = np.setdiff1d(np.arange(len(points)), consensus.around_seen)
        frame = region
        if consensus.region is not None:
            frame = consensus.region.towards(region, ANCHOR_RATE)
            self.places = frame.to_own(consensus.region.from_own(self.places))
            self.weights[consensus.agreed_known] += 2
            new = np.setdiff1d(new, consensus.agreed_seen)
        self.weights[consensus.outliers_known] -= 1
        new = new[region.holds(points[new], TARGET_SCALE)]
        kept = frame.holds(frame.from_own(self.places), AROUND_SCALE)
        kept[consensus.strays_known] = False
        median = float(np.median(self.weights)) if len(self.weights) else 0.0
        weights = np.concatenate([np.full(len(new), median), self.weights[kept]])
        best = np.argsort(-weights, kind="stable")[:MOST_ON_TARGET]
        self.weights = weights[best]
        self.places = np.concatenate([frame.to_own(points[new]), self.places[kept]])[best]
        self.on_target = np.concatenate([descriptors[new], self.on_target[kept]])[best]


def _nearest(descriptors: Floats, known: Floats) -> tuple[Integers, Floats]:
    if not len(known):
        return np.zeros(len(descriptors), np.int64), np.zeros(len(descriptors))
    likeness = descriptors @ known.T
    return likeness.argmax(axis=1), likeness.max(axis=1)


def _fit(places: Floats, points: Floats, last: Ellipse) -> tuple[Ellipse | None, Flags]:
    """RANSAC on eq. 2: the region, if enough pairs agree on one, and which of them do."""
    if len(points) >= LEAST_CONSENSUS:
        matrix, agrees = cv2.estimateAffinePartial2D(
            places * last.size, points, ransacReprojThreshold=INLIER_STRIDES * stride_of(np.array(last)), maxIters=200
        )
        agrees = np.ravel(agrees if matrix is not None else []) > 0
        # SIFT lists a point once for each of its orientations, which is no further evidence.
        if matrix is not None and np.isfinite(matrix).all() and len(np.unique(points[agrees, 0])) >= LEAST_CONSENSUS:
            (cos, _, x), (sin, _, y) = matrix.tolist()
            scale, turn = math.hypot(cos, sin), math.remainder(math.atan2(sin, cos) - last.angle, math.tau)
            if scale > 0.1:
                return Ellipse(x, y, scale * last.width, scale * last.height, last.angle + turn), agrees
    return None, np.zeros(len(points), np.bool_)
