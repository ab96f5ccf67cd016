import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

import edgetrackers
from edgetrackers.cues.pixel_features import TERNARY_LEVELS, texture_features
from edgetrackers.single.co_training import CoTraining, unanimous_vote
from tests.trackers.single.scenes import BLUE, GREY, RED, SIZE, Thing, blended, film, follow, line, target, texture


def test_the_ternary_patterns_agree_with_plain_numpy():
    bgr = np.random.default_rng(0).integers(120, 140, (9, 11, 3), np.uint8)
    bgr[2, 3], bgr[0, 0] = 255, 0
    windows = sliding_window_view(np.pad(bgr.astype(int), ((1, 1), (1, 1), (0, 0)), "edge"), (3, 3), axis=(0, 1))
    differences = np.delete(windows.reshape(9, 11, 1, 3, 9), 4, axis=-1) - bgr[..., None, None]
    expected = 9 * (differences >= TERNARY_LEVELS).sum(axis=-1) + (differences <= -TERNARY_LEVELS).sum(axis=-1)
    assert np.array_equal(texture_features(bgr), expected.reshape(9, 11, 9).transpose(2, 0, 1))


def test_by_the_papers_vote_a_pixel_is_the_targets_only_if_both_classifiers_say_so():
    assert unanimous_vote(np.array([1, 3, -1, -2]), np.array([2, -1, 4, -3])).tolist() == [2, -3, -4, -3]


def test_texture_finds_a_target_with_the_backdrops_colours():
    fine = Thing(texture((32, 36), GREY, 30, 0.7, seed=1), line((50, 60), (190, 100), 40))
    clip = film(fine, backdrop=texture(SIZE, GREY, 30, 5, seed=9))
    assert follow("co-training", clip).overlaps.min() > 0.7
    assert follow("co-training", clip, unanimous=True).overlaps.min() > 0.7
    assert follow("mean-shift", clip).lost


class Untaught(CoTraining):
    def learn(self, image, box):
        pass


def test_the_classifiers_teach_each_other_a_target_whose_colour_and_then_texture_change():
    path, backdrop = line((50, 60), (190, 100), 70), texture(SIZE, GREY, 30, 5, seed=9)
    looks = [texture((32, 36), RED, 25, 0.7, 1), texture((32, 36), BLUE, 25, 0.7, 1), texture((32, 36), BLUE, 10, 5, 2)]
    decoy = Thing(looks[0], np.tile((150, 100), (70, 1)))  # It looks as the target did at first.
    films = [film(Thing(look, path), backdrop=backdrop, behind=[decoy]) for look in looks]
    clip = blended(films, np.interp(range(70), (5, 60), (0, 2)))
    assert follow("co-training", clip).overlaps.min() > 0.6
    assert follow(edgetrackers.Tracker(Untaught()), clip).lost
    assert follow("mean-shift", clip).lost


@pytest.mark.parametrize("seed", range(3))
def test_evolution_makes_ten_particles_precise(seed):
    clip = film(target(line((60, 60), (180, 100), 30) + np.random.default_rng(0).uniform(-6, 6, (30, 2))))
    bred = follow("co-training", clip, seed=seed, particles=10)
    plain = follow("co-training", clip, seed=seed, particles=10, resampling="systematic")
    assert bred.overlaps.mean() > plain.overlaps.mean() + 0.1


def test_texture_vouches_for_a_colour_that_is_new_at_a_stroke_and_that_colour_then_for_a_new_texture():
    path, backdrop = line((50, 60), (190, 100), 45), texture(SIZE, GREY, 30, 5, seed=9)
    fine = texture((32, 36), GREY, 20, 0.7, 1)
    looks = [fine // 2 + (0, 0, 90), fine // 2 + (140, 0, 0), np.full((36, 32, 3), (200, 60, 60))]
    films = [film(Thing(look.astype(np.uint8), path), backdrop=backdrop) for look in looks]
    assert follow("co-training", blended(films, np.repeat([0, 1, 2], (5, 25, 15)))).held
