"""A region as the covariance of its pixels' features (Porikli et al. 2006).

Between matrix logarithms, distance is the Euclidean one and the geometric mean is the plain mean (Arsigny et al. 2005).
"""

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgetrackers.arrays import Floats, Integers
from edgetrackers.cues.sampling import View

# Added to each variance, in squared grey levels: noise then does not count, and a flat or grey region has a logarithm.
NOISE_VARIANCE = 9.0
POSITION_LEVELS = 64.0  # A region's side counts as this many grey levels, so that layout and colour weigh alike.


def log_covariances(view: View, weights: Floats, corners: Integers, size: Integers) -> Floats:
    """One matrix for each region of `size` cells (width, height) whose first cell is a row (x, y) of `corners`.

    The features are x, y, the three colours and the two gradients. `weights` says how far each cell is foreground.
    """
    grey = view.grey()
    slopes = (np.abs(cv2.Scharr(grey, cv2.CV_32F, dx, 1 - dx, scale=1 / 16)) for dx in (1, 0))
    planes = cv2.merge([view.bgr().astype(np.float32), *slopes, weights.astype(np.float32)])
    width, height = size.tolist()
    regions = sliding_window_view(planes, (height, width), axis=(0, 1))[corners[:, 1], corners[:, 0]]
    regions = regions.reshape(len(corners), planes.shape[2], -1)
    places = np.indices((height, width)).reshape(2, -1) * POSITION_LEVELS / [[height], [width]]
    features = np.concatenate([np.broadcast_to(places, (len(corners), *places.shape)), regions[:, :-1]], axis=1)
    shares = regions[:, -1:] + 1e-6
    shares /= shares.sum(axis=2, keepdims=True)
    features -= (features * shares).sum(axis=2, keepdims=True)
    covariances = (features * shares) @ features.transpose(0, 2, 1)
    return matrix_logarithms(covariances + NOISE_VARIANCE * np.eye(features.shape[1]))


def matrix_logarithms(matrices: Floats) -> Floats:
    """Of symmetric, positive definite matrices."""
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray((vectors * np.log(values)[:, None]) @ vectors.transpose(0, 2, 1))


def log_euclidean_distances(logarithms: Floats, model: Floats) -> Floats:
    return np.asarray(np.linalg.norm(logarithms - model, axis=(1, 2)))
