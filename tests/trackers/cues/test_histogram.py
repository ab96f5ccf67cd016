import numpy as np
import pytest

from edgetrackers.cues.histogram import EDGE_BINS, POINTS_ACROSS, HistogramCue, edge_codes, rgb_codes

CODES = np.random.default_rng(0).integers(0, 16, (80, 80), np.uint16)


def cells_pose(left, top):
    """A pose whose points fall one on each cell."""
    return np.array([left + POINTS_ACROSS / 2, top + POINTS_ACROSS / 2, POINTS_ACROSS, POINTS_ACROSS, 0.0])


def plain_histogram(left, top, bands):
    y, x = (np.indices((POINTS_ACROSS, POINTS_ACROSS)) + 0.5) / POINTS_ACROSS
    weights = (1 - (2 * x - 1) ** 2 - (2 * y - 1) ** 2).clip(0)
    codes = CODES[top : top + POINTS_ACROSS, left : left + POINTS_ACROSS] + 16 * (y * bands).astype(int)
    return np.bincount(codes.ravel(), weights.ravel(), 16 * bands) / weights.sum()


@pytest.mark.parametrize("bands", [1, 3])
def test_histograms_and_distances_agree_with_plain_numpy(bands):
    cue = HistogramCue(16, bands)
    cue.learn(CODES, cells_pose(5, 9))
    assert cue.model == pytest.approx(plain_histogram(5, 9, bands), abs=1e-6)
    corners = [(5, 9), (8, 10), (50, 40)]
    coefficients = [np.sqrt(plain_histogram(*corner, bands) * cue.model).sum() for corner in corners]
    distances = cue.distances(CODES, np.array([cells_pose(*corner) for corner in corners]))
    assert 1 - distances**2 == pytest.approx(coefficients, abs=1e-5)


def test_a_turned_pose_counts_the_turned_picture():
    cue, upright = HistogramCue(16, 3), np.array([40.01, 40.01, 22, 44.5, 0])
    turned = cue.histogram(np.rot90(CODES, -1).copy(), np.array([39.99, 40.01, 22, 44.5, np.pi / 2]))
    assert turned == pytest.approx(cue.histogram(CODES, upright), abs=1e-6)


def test_a_pose_outside_the_codes_counts_their_edge():
    assert HistogramCue(16).histogram(CODES, cells_pose(-500, 900))[CODES[-1, 0]] == pytest.approx(1, abs=1e-5)


def test_mean_shift_climbs_to_the_model():
    codes = np.zeros((80, 80), np.uint16)
    codes[30:52, 30:52] = 1 + np.arange(22)[:, None] // 11 + 2 * (np.arange(22) // 11)
    cue = HistogramCue(16)
    cue.learn(codes, cells_pose(30, 30))
    assert cue.mean_shift(codes, cells_pose(37, 24)) == pytest.approx(cells_pose(30, 30), abs=1.5)


def test_each_channel_has_eight_levels():
    pixels = np.array([[[0, 0, 31], [0, 0, 32], [0, 32, 0], [32, 0, 0], [255, 255, 255]]], np.uint8)
    assert rgb_codes(pixels).tolist() == [[0, 1, 8, 64, 511]]


def test_an_edge_has_one_code_whichever_side_is_bright():
    upright = np.tile(np.array([0, 0, 0, 200, 200, 200], np.uint8), (6, 1))
    codes = edge_codes(upright)
    assert codes[3, 0] == 0
    assert 0 < codes[3, 3] == edge_codes(200 - upright)[3, 3] != edge_codes(upright.T.copy())[3, 3] < EDGE_BINS
