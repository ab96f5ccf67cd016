import numpy as np
import pytest

from edgetrackers.cues.similarity import GREY_BINS, MEASURES


def information(r, s):
    joint = np.histogram2d(r.ravel(), s.ravel(), GREY_BINS, [(0, 256), (0, 256)])[0] / r.size
    apart = np.outer(joint.sum(axis=1), joint.sum(axis=0))
    return (joint[joint > 0] * np.log(joint[joint > 0] / apart[joint > 0])).sum()


EQUATIONS = {
    "squared-differences": lambda r, s: -np.square(r - s).sum(),
    "correlation": lambda r, s: (r * s).sum() / np.sqrt((r * r).sum() * (s * s).sum()),
    "normalised-correlation": lambda r, s: np.corrcoef(r.ravel(), s.ravel())[0, 1],
    "absolute-differences": lambda r, s: -np.abs(r - s).sum(),
    "morphological": lambda r, s: np.minimum(r, s).sum() / ((r + s).sum() / 2),
    "mutual-information": information,
}


@pytest.mark.parametrize("name", MEASURES)
def test_each_measure_is_its_equation_at_every_offset_and_peaks_at_the_match(name):
    area = np.random.default_rng(0).integers(0, 256, (15, 20)).astype(np.float32)
    area[4, 6:8] = 0, 255
    template = area[3:12, 5:16].copy()
    plain = [[EQUATIONS[name](template, area[y : y + 9, x : x + 11]) for x in range(10)] for y in range(7)]
    scores = MEASURES[name].scores(area, template)
    assert np.allclose(scores, plain, atol=1e-4 * np.abs(plain).max())
    assert np.unravel_index(scores.argmax(), scores.shape) == (3, 5)


@pytest.mark.parametrize("name", MEASURES)
def test_black_patches_give_finite_scores(name):
    assert np.isfinite(MEASURES[name].scores(np.zeros((9, 9), np.float32), np.zeros((6, 6), np.float32))).all()
