import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.handover.odds import match_chances
from edgetrackers.handover.signature import BINS, colour_counts, distances, normalised, pack, unpack
from edgetrackers.handover.transfer import NO_TRANSFER, cumulative_transfer, mean_transfer, transferred
from edgetrackers.picture import Picture

BOX = (0, 0, 32, 64)


def dressed(upper, lower, seed=0):
    image = np.repeat(np.array([upper, lower], float), 32, axis=0)[:, None] + np.zeros((64, 32, 3))
    return (image + np.random.default_rng(seed).normal(0, 15, image.shape)).clip(0, 255).astype(np.uint8)


def signature(image, box=BOX, moving=None):
    return normalised(colour_counts(Picture.from_image(image), box, moving))


def test_the_same_colours_the_other_way_up_are_someone_else():
    red, blue = (40, 40, 200), (200, 60, 40)
    one = signature(dressed(red, blue))
    assert (
        distances(one, signature(dressed(red, blue, seed=1)))
        < 0.25
        < 0.7
        < distances(one, signature(dressed(blue, red)))
    )


def test_what_does_not_move_is_left_out():
    image, moving = dressed((40, 40, 40), (40, 40, 40)), np.array([[255, 0]], np.uint8)
    image[:, 16:] = 250
    assert signature(image, moving=moving)[..., BINS // 2 :].sum() < 1e-6 < signature(image)[..., -2:].sum()


@given(st.floats(-80, 80), st.floats(-80, 80), st.floats(0.5, 120), st.floats(0.5, 120))
def test_any_box_packs_to_under_a_kilobyte_of_text_and_back(x, y, w, h):
    original = signature(dressed((40, 40, 200), (200, 60, 40)), (x, y, w, h), np.ones((5, 7), np.uint8))
    assert len(pack(original)) * 4 / 3 < 1000
    assert distances(unpack(pack(original)), original) < 0.01


@pytest.mark.parametrize("learn", [cumulative_transfer, mean_transfer])
def test_a_learned_transfer_undoes_another_cameras_gamma_and_white_balance(learn):
    def elsewhere(image):
        return (255 * (image / 255) ** 0.7 * (0.8, 0.9, 1.0)).astype(np.uint8)

    random = np.random.default_rng(0)
    people = [dressed(*random.uniform(20, 220, (2, 3)), seed) for seed in range(25)]
    here, there = (np.array([signature(see(person)) for person in people]) for see in (np.asarray, elsewhere))
    corrected = transferred(here[20:], learn(here[:20], there[:20]))
    assert distances(corrected, there[20:]).mean() < 0.7 * distances(here[20:], there[20:]).mean()
    assert transferred(here, NO_TRANSFER) == pytest.approx(here, abs=1e-6)


def test_the_chances_of_a_chain_of_rivals_are_the_exact_ones():
    odds, exits, arrivals = np.array([8.0, 3.0, 5.0, 0.5]), np.array([0, 0, 1, 1]), np.array([0, 1, 1, 2])
    choices = [np.array(choice) for choice in itertools.product([False, True], repeat=4)]
    possible = [c for c in choices if len(set(exits[c])) == len(set(arrivals[c])) == c.sum()]
    exact = np.average(possible, axis=0, weights=[odds[choice].prod() for choice in possible])
    assert match_chances(odds, exits, arrivals) == pytest.approx(exact)
