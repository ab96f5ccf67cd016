import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.cues.ssim import C1, C2
from edgetrackers.cues.ssim_survey import likely_places, whole_patch_similarities
from edgetrackers.geometry.window import as_planes
from tests.trackers.single.scenes import texture


@given(seed=st.integers(0, 99), rows=st.integers(2, 7), columns=st.integers(2, 7))
def test_the_index_agrees_with_plain_numpy(seed, rows, columns):
    random = np.random.default_rng(seed)
    area, template = (random.uniform(0, 255, shape).astype(np.float32) for shape in ((9, 11), (rows, columns)))
    weights = np.outer(*(np.sin(np.pi * (np.arange(count) + 0.5) / count) for count in (rows, columns))).ravel()
    y, x = random.integers((10 - rows, 12 - columns))
    pair = np.array([area[y : y + rows, x : x + columns].ravel(), template.ravel()])
    (a, b), moments = np.average(pair, 1, weights), np.cov(pair, aweights=weights, bias=True)
    expected = (2 * a * b + C1) / (a**2 + b**2 + C1) * (2 * moments[0, 1] + C2) / (moments.trace() + C2)
    assert whole_patch_similarities(area, template)[y, x] == pytest.approx(expected, abs=1e-3)


@given(x=st.integers(30, 70), y=st.integers(30, 70))
def test_the_first_place_is_the_templates_own_and_the_second_is_another(x, y):
    grey = texture((100, 100), grain=2.5)[:, :, 0].copy()
    template = grey[y - 12 : y + 12, x - 10 : x + 10].astype(np.float32)
    first, second = likely_places(as_planes(grey), np.array([50.0, 50, 20, 24, 0]), template, 24.0, 2)
    assert first == pytest.approx((x, y), abs=1.1)
    assert np.abs(second - first).max() > 4
