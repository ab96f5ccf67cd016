import cv2
import numpy as np
import pytest

from edgetrackers.detectors.travel import Travel
from edgetrackers.picture import Picture

SCENE = cv2.GaussianBlur(np.random.default_rng(0).normal(128, 300, (240, 320)), None, 3).clip(0, 255).astype(np.uint8)


def verdicts(images):
    travel = Travel()
    return [travel.update(Picture.from_image(image), index / 10) for index, image in enumerate(images)]


def driven(steps):
    return cv2.warpAffine(SCENE, cv2.getRotationMatrix2D((160, 120), 0, 1.04**steps), (320, 240))


def test_a_stream_that_begins_on_the_move_is_known_at_once_and_a_long_rest_ends_it():
    assert verdicts(driven(min(step, 5)) for step in range(14))[1::6] == [True, True, False]


def test_later_on_it_takes_a_second():
    assert verdicts(driven(max(step - 15, 0)) for step in range(28))[20::7] == [False, True]


@pytest.mark.parametrize("kind", ["shake", "someone close"])
def test_a_fixed_camera_does_not_travel(kind):
    def image(step):
        if kind == "shake":
            return np.roll(SCENE, 4 * (-1) ** step, axis=1)
        return np.hstack([driven(step)[:, :190], SCENE[:, 190:]])

    assert not any(verdicts(map(image, range(15))))
