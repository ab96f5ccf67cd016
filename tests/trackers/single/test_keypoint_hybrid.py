import numpy as np
import pytest

from edgetrackers.single import keypoint_hybrid
from tests.trackers.single.scenes import BLUE, RED, Thing, film, follow, line, target, texture

FRAMES = 30


def without_points(monkeypatch):
    detect = keypoint_hybrid.detect
    monkeypatch.setattr(keypoint_hybrid, "detect", lambda image, region: detect(np.zeros_like(image), region))


def test_the_points_carry_it_across_a_distractor_of_the_same_colours(monkeypatch):
    distractor = target(line((120, 80), (120, 80), FRAMES), size=(80, 80), seed=2)
    clip = film(target(line((40, 80), (205, 80), FRAMES), size=(40, 44)), behind=[distractor])
    run = follow("keypoint-hybrid", clip)
    assert run.overlaps.min() > 0.7
    assert follow("mean-shift", clip).lost
    without_points(monkeypatch)
    assert follow("keypoint-hybrid", clip).overlaps.min() < 0.5


def test_it_comes_out_from_behind_something_of_the_same_colours():
    passer = target(line((60, 80), (190, 80), FRAMES), size=(26, 70), seed=2)
    clip = film(target(line((120, 80), (120, 80), FRAMES), size=(40, 44)), in_front=[passer])
    assert follow("keypoint-hybrid", clip).held


@pytest.mark.parametrize("variant", ["keypoints", "particles"])
def test_the_region_turns_with_a_plain_oblong_target_where_mean_shift_stays_upright(variant):
    plain = np.full((64, 20, 3), RED, np.uint8)
    clip = film(Thing(plain, line((90, 80), (150, 80), 60), angles=np.linspace(0, np.pi / 2, 60)))
    run = follow("keypoint-hybrid", clip, variant=variant)
    assert run.boxes[-1, 2] > 1.5 * run.boxes[-1, 3]
    assert run.overlaps[-1] > 0.45
    assert follow("mean-shift", clip).overlaps[-1] < 0.3


def test_the_points_measure_a_target_that_grows_and_turns():
    changes = {"scales": np.linspace(1, 1.7, FRAMES), "angles": np.linspace(0, np.pi / 2, FRAMES)}
    clip = film(target(line((90, 80), (150, 80), FRAMES), size=(32, 48), **changes))
    assert follow("keypoint-hybrid", clip).overlaps[-1] > 0.8
    assert follow("mean-shift", clip).overlaps[-1] < 0.5


@pytest.mark.parametrize("variant", ["keypoints", "particles"])
def test_online_learning_keeps_up_with_fading_light(variant):
    clip = film(target(line((60, 80), (180, 80), 60)), gains=np.linspace(1, 0.55, 60))
    assert follow("keypoint-hybrid", clip, variant=variant, learning_rate=0.5).found.all()
    assert not follow("keypoint-hybrid", clip, variant=variant, learning_rate=0).found[-1]


def test_particles_catch_jumps_that_one_mean_shift_cannot():
    path = [(120 + 15 * (-1) ** (frame // 2), 80) for frame in range(20)]
    clip = film(Thing(texture((26, 40), BLUE), np.array(path, float)))
    assert follow("keypoint-hybrid", clip, variant="particles").overlaps.min() > 0.5
    assert follow("mean-shift", clip).overlaps.min() < 0.1
