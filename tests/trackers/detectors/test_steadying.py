import cv2
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.detectors.background import BackgroundDetector
from edgetrackers.detectors.steadying import Steadying
from edgetrackers.picture import Picture

SIZE = 224, 160
WORLD = cv2.resize(np.random.default_rng(0).integers(30, 220, (24, 32), np.uint8), SIZE, interpolation=cv2.INTER_CUBIC)
INSIDE = np.s_[12:-12, 12:-12]


def seen(across, down, degrees, zoom=1.0):
    matrix = cv2.getRotationMatrix2D((112, 80), degrees, zoom) + np.array([[0, 0, across], [0, 0, down]])
    return cv2.warpAffine(WORLD, matrix, SIZE, flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)


@given(st.floats(1, 3), st.floats(-3, 3), st.floats(-0.9, 0.9), st.floats(0.995, 1.005))
def test_a_shifted_and_turned_picture_is_laid_over_the_reference(across, down, degrees, zoom):
    steadying, reference = Steadying(WORLD.shape), np.array([WORLD] * 3)
    steadying.set_reference(WORLD, np.zeros_like(WORLD), 1.0)
    for _ in range(2):
        cells = np.array([seen(across, down, degrees, zoom)] * 3)
        steadying.steady(cells, reference)
    assert cv2.absdiff(cells[0], WORLD)[INSIDE].mean() < 3


def test_the_background_follows_a_camera_that_drifts_and_turns_far():
    detector, changed = BackgroundDetector(SIZE), []
    for index in range(120):
        share = max(index - 20, 0) / 100
        picture = Picture.from_image(seen(15 * share, -6 * share, 6 * share))
        detector.detect(picture, index / 10, np.zeros((0, 4)))
        changed.append(np.count_nonzero(detector.mask[INSIDE]) / detector.mask.size)
        assert not detector.scene
    assert max(changed) < 0.02
