import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.cues.surround import standing_out, window_means


@given(x=st.integers(0, 40), y=st.integers(0, 30), across=st.sampled_from([5, 10]), down=st.sampled_from([5, 10]))
def test_the_means_agree_with_plain_numpy_up_to_the_planes_edge(x, y, across, down):
    plane = np.random.default_rng(0).random((30, 40))
    rows, columns = np.indices(plane.shape) + 0.5
    distance = np.maximum(np.abs(columns - x) / across, np.abs(rows - y) / down)
    expected = plane[distance < 1].mean(), plane[(distance > 1) & (distance < 1.4)].mean()
    means = window_means(cv2.integral(plane), np.array([[x, y, 2.0 * across, 2 * down, 0]]))
    assert means[:, 0] == pytest.approx(expected)


def test_a_spot_of_the_targets_size_stands_out_more_than_a_brighter_expanse():
    plane = np.zeros((40, 60), np.float32)
    plane[:, 35:], plane[10:17, 12:17] = 1.0, 0.9
    assert standing_out(plane, np.array([5.0, 7.0]), 2)[0] == pytest.approx((14.5, 13.5))
