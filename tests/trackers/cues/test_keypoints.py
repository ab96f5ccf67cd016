import numpy as np
import pytest

from edgetrackers.cues.keypoints import MOST_AROUND, MOST_ON_TARGET, Keypoints, KeypointSets, detect
from edgetrackers.geometry.ellipse import Ellipse
from tests.trackers.single.scenes import film, line, target

REGION = Ellipse(100, 80, 40, 60)


def scatter(seed, count, across=0.0):
    """Points unlike any others, within a region `across` sizes to the right of the target's."""
    random = np.random.default_rng(seed)
    descriptors = random.normal(size=(count, 128)).astype(np.float32)
    points = REGION.from_own(random.uniform(-0.25, 0.25, (count, 2)) + np.array([across, 0]))
    return Keypoints(points, descriptors / np.linalg.norm(descriptors, axis=1, keepdims=True))


def joined(*groups):
    return Keypoints(*map(np.concatenate, zip(*groups, strict=True)))


def moved(keypoints, x):
    return keypoints._replace(points=keypoints.points + np.array([x, 0]))


def step(sets, keypoints):
    consensus = sets.match(keypoints, REGION)
    sets.learn(consensus, REGION)
    return consensus


def test_sift_points_give_the_shift_scale_and_turn_of_a_textured_target():
    changes = {"scales": np.array([1, 1.1]), "angles": np.array([0, 0.3])}
    first, second = film(target(line((100, 80), (108, 75), 2), size=(40, 60), **changes)).frames
    sets = KeypointSets()
    step(sets, detect(first, REGION))
    found = sets.match(detect(second, REGION), REGION).region
    assert found.corner_distance(Ellipse(108, 75, 44, 66, 0.3)) < 0.02


def test_points_that_agree_gain_two_outliers_lose_one_and_new_ones_get_the_median():
    sets, steady, wild = KeypointSets(), scatter(0, 8), scatter(1, 1)
    step(sets, joined(steady, wild))
    consensus = step(sets, joined(steady, moved(wild, 40), scatter(2, 1)))
    assert consensus.region == pytest.approx(REGION, abs=1e-3)
    assert sets.weights.tolist() == [2] * 9 + [-1]


@pytest.mark.parametrize(("use_background", "x"), [(True, 100), (False, 105)])
def test_the_background_set_keeps_the_points_of_an_occluder_from_outvoting_the_targets(use_background, x):
    sets, own, passer = KeypointSets(use_background), scatter(0, 8), scatter(1, 20, across=1)
    step(sets, joined(own, passer))
    step(sets, joined(own, moved(passer, -REGION.size)))
    assert sets.match(joined(own, moved(passer, 5 - REGION.size)), REGION).region.x == pytest.approx(x, abs=0.01)


def test_a_point_of_the_target_that_is_left_behind_becomes_background():
    sets, own, ground = KeypointSets(), scatter(0, 8), scatter(1, 1)
    step(sets, joined(own, ground))
    changed = ground.descriptors + 0.3 * scatter(2, 1).descriptors
    for _ in range(2):
        step(sets, joined(own, Keypoints(moved(ground, 50).points, changed / np.linalg.norm(changed))))
    assert (sets.on_target @ ground.descriptors[0]).max() < 0.5
    assert len(sets.around) == 1


def test_the_sets_stay_bounded_and_keep_the_points_that_have_served():
    sets, own = KeypointSets(), scatter(0, 8)
    for seed in range(1, 12):
        step(sets, joined(own, scatter(seed, 50), scatter(100 + seed, 50, across=1)))
    assert (len(sets.on_target), len(sets.around)) == (MOST_ON_TARGET, MOST_AROUND)
    assert np.allclose((sets.on_target @ own.descriptors.T).max(axis=0), 1)
