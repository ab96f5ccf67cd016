import cv2
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.segmentation.silhouette import MOST_CORNERS, centre_and_spread, outline_of


def test_a_rectangle_has_four_corners_on_its_edge():
    mask = np.zeros((30, 30), bool)
    mask[4:24, 10:16] = True
    assert np.allclose(sorted(outline_of(mask).tolist()), [[10, 4], [10, 24], [16, 4], [16, 24]], atol=0.2)
    assert np.allclose(centre_and_spread(mask), [[13, 14], np.array([6, 20]) / np.sqrt(12)])


def test_one_outline_holds_two_separate_parts():
    mask = np.zeros((30, 30), bool)
    mask[2:10, 2:10] = mask[18:28, 16:28] = True
    polygon = outline_of(mask).astype(np.float32)
    assert [cv2.pointPolygonTest(polygon, point, False) for point in [(6, 6), (22, 23), (22, 6)]] == [1, 1, -1]


@given(st.integers(0, 2**32), st.floats(0, 1))
def test_any_silhouette_has_a_short_outline_within_the_image(seed, share):
    mask = np.random.default_rng(seed).random((20, 25)) < share
    mask[7, 7] = True
    outline = outline_of(mask)
    assert 3 <= len(outline) <= MOST_CORNERS
    assert ((outline >= 0) & (outline <= (25, 20))).all()
