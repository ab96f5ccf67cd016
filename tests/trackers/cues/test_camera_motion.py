import cv2
import numpy as np
import pytest

from edgetrackers.cues.camera_motion import SceneShift
from edgetrackers.cues.camera_particles import CameraParticles, origin_of
from edgetrackers.cues.sampling import View
from tests.trackers.single.scenes import GREY, SIZE, texture

GROUND = texture(SIZE, GREY, 25)
TARGET = np.array([120.0, 80.0, 8.0, 8.0, 0.0])


def moved(x, y, zoom=0.0, turn=0.0):
    """The ground, zoomed and turned clockwise about the target, and then shifted."""
    matrix = cv2.getRotationMatrix2D((TARGET[:2] - 0.5).tolist(), -np.degrees(turn), np.exp(zoom))
    return cv2.warpAffine(GROUND, matrix + np.array([[0, 0, x], [0, 0, y]]), SIZE, borderMode=cv2.BORDER_REFLECT)


@pytest.mark.parametrize("shift", [(0, 0), (3.4, -1.2), (-25, 14)])
def test_the_scenes_shift_is_measured(shift):
    measured = SceneShift(GROUND, TARGET[:2], TARGET[2:4]).measure(moved(*shift), TARGET[:2], TARGET[2:4])
    assert measured == pytest.approx(shift, abs=0.6)


@pytest.mark.parametrize("other", [texture(SIZE, GREY, 25, seed=3), np.zeros_like(GROUND)])
def test_a_cut_to_another_scene_is_no_shift(other):
    assert not SceneShift(GROUND, TARGET[:2], TARGET[2:4]).measure(other, TARGET[:2], TARGET[2:4]).any()


def test_particles_refine_a_rough_shift_and_find_the_zoom_and_the_turn():
    before, now = (View.around(image, TARGET, 1.0, 40) for image in (GROUND, moved(2.3, -1.4, 0.012, -0.01)))
    camera = CameraParticles(0).estimate(before, now, TARGET, np.array([3.0, -1.0]))
    assert camera[:2] == pytest.approx([2.3, -1.4], abs=0.1)
    assert camera[2:] == pytest.approx([0.012, -0.01], abs=0.003)


def test_the_origin_of_a_place_undoes_the_cameras_motion():
    camera = np.array([5.0, 1.0, np.log(2), np.pi / 2])  # takes a point 10 to the right to one 20 below
    origin = origin_of(np.array([125.0, 101.0, 8.0, 6.0, 0.0]), camera, TARGET)
    assert origin == pytest.approx([130, 80, 4, 3, -np.pi / 2])
