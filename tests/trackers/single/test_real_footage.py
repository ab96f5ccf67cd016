"""A floor for each tracker, on the first frames of two clips in which a box that stood still would score 0.25."""

import numpy as np
import pytest

import edgetrackers
from benchmarks.follow_starts import auc, read_clip

CLIPS, FRAMES = ("otb-crossing", "otb-human7"), 60
# The mean AUC as measured. Raise a figure when its tracker gets better.
RECORDED_AUC = {
    "auto": 0.82,
    "dssim": 0.78,
    "ssim-pf": 0.76,
    "ssim-hybrid": 0.79,
    "pisc": 0.79,
    "colour-pf": 0.7,
    "flow": 0.67,
    "mean-shift": 0.67,
    "colour-motion-pf": 0.67,
    "dim-target": 0.74,
    "co-training": 0.59,
    "keypoint-hybrid": 0.74,
    "covariance": 0.64,
    "graph-cut": 0.7,
    "mesh": 0.52,
    "template": 0.7,
}
MARGIN = 0.1  # Another processor rounds differently, which acts on a particle filter as another seed would.


@pytest.fixture(scope="module")
def clips(data):
    return [read_clip(data / "follow" / name, FRAMES) for name in CLIPS]


@pytest.mark.parametrize("name", edgetrackers.names())
def test_accuracy_is_no_lower_than_recorded(clips, name):
    assert np.mean([auc(name, images, truth, truth[0]) for images, truth in clips]) > RECORDED_AUC[name] - MARGIN
