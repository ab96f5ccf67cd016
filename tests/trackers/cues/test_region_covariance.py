import numpy as np
import pytest
from scipy.linalg import expm, logm

from edgetrackers.cues.region_covariance import NOISE_VARIANCE, log_covariances, matrix_logarithms
from edgetrackers.cues.sampling import View
from edgetrackers.cues.selected_features import FEATURES, feature_bins, ranked_features, variance_ratio

RANDOM = np.random.default_rng(0)
POSE = np.array([30.0, 30.0, 20.0, 20.0, 0.0])


def view_of(pixels):
    return View(pixels, np.zeros(5), np.ones(5))


def test_matrix_logarithms_agree_with_scipy():
    matrices = np.array([np.cov(RANDOM.normal(size=(7, 30))) for _ in range(4)])
    assert matrix_logarithms(matrices) == pytest.approx(np.array([logm(matrix) for matrix in matrices]))


def test_a_regions_colours_are_weighted_by_the_foreground_as_numpy_does_it():
    pixels, weights = RANDOM.integers(0, 256, (30, 40, 3), np.uint8), RANDOM.random((30, 40))
    logarithm = log_covariances(view_of(pixels), weights, np.array([[5, 9]]), np.array([12, 8]))[0]
    plain = np.cov(pixels[9:17, 5:17].reshape(-1, 3).T, aweights=weights[9:17, 5:17].ravel(), bias=True)
    assert expm(logarithm)[2:5, 2:5] == pytest.approx(plain + NOISE_VARIANCE * np.eye(3), abs=0.1)


def test_the_variance_ratio_is_nil_for_like_classes_and_grows_as_they_part():
    ratios = [variance_ratio(np.array([p, 1 - p]), np.array([1 - p, p])) for p in (0.5, 0.7, 0.95)]
    assert 0 == ratios[0] < ratios[1] < ratios[2]


def test_a_target_that_differs_only_in_its_stripes_is_told_by_orientation():
    stripes = np.tile((128 + 60 * np.sin(np.arange(60) * 1.1)).astype(np.uint8), (60, 1))
    image = stripes.copy()
    image[20:40, 20:40] = stripes.T[20:40, 20:40]
    assert FEATURES[ranked_features(feature_bins(view_of(image)), POSE)[0]] == "orientation"
