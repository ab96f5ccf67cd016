import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from edgetrackers.cues.body_colours import body_colours, similarity
from edgetrackers.cues.pisc import BITS, BLOCK, MATCHING_BITS, SPACING, PiscCue, sign_codes

GREY = np.random.default_rng(0).integers(0, 100, (30, 37), np.uint8)


def plain_signs(grey):
    blocks = sliding_window_view(grey, (BLOCK, BLOCK)).reshape(len(grey) - BLOCK + 1, -1, BLOCK**2)
    return np.delete(blocks >= blocks[:, :, BITS // 2, None], BITS // 2, axis=2)


def test_the_codes_are_the_packed_signs():
    assert np.array_equal(sign_codes(GREY), plain_signs(GREY) @ 2 ** np.arange(BITS)[::-1])


def test_light_that_keeps_the_order_keeps_the_codes():
    assert np.array_equal(sign_codes(GREY + GREY.astype(np.uint8) // 2 + 40), sign_codes(GREY))


@pytest.mark.parametrize(("columns", "rows"), [(9, 12), (6, 7), (33, 26)])
def test_the_search_agrees_with_plain_numpy(columns, rows):
    cue, signs = PiscCue(columns, rows), plain_signs(GREY)
    cue.learn(sign_codes(GREY)[-rows:, -columns:].copy())
    places = sliding_window_view(signs, (rows, columns), axis=(0, 1))[..., ::SPACING, ::SPACING]
    correlations = (places == places[-1, -1]).sum(axis=2)
    expected = (correlations - MATCHING_BITS).clip(0).mean(axis=(2, 3)) / (BITS - MATCHING_BITS)
    assert cue.search(sign_codes(GREY)) == pytest.approx(expected, abs=1e-6)


def test_a_bit_changes_only_when_it_has_mostly_changed():
    cue, ones = PiscCue(2, 2), np.full((2, 2), 2**BITS - 1, np.uint32)
    cue.learn(ones)
    blocks = []
    for _ in range(3):
        cue.learn(0 * ones, 0.25)
        blocks.append(cue.blocks.item())
    assert blocks == [2**BITS - 1, 2**BITS - 1, 0]


def test_people_are_told_apart_by_upper_and_lower_colours_and_not_by_the_head():
    def likeness(head, shirt, trousers, x=10.0):
        image = np.array([[head] * 300] * 10 + [[shirt] * 300] * 30 + [[trousers] * 300] * 30, np.uint8)
        pose = np.array([x, 35, 20, 70, 0])
        return body_colours(image, pose), pose, image

    red, blue, pale = (0, 0, 200), (200, 0, 0), (180, 180, 220)
    known = likeness(pale, red, blue)[:2]
    others = (blue, red, blue), (pale, red, red), (pale, blue, red), (pale, red, blue, 200.0)
    scores = [similarity(colours, pose, *known, image) for colours, pose, image in (likeness(*each) for each in others)]
    assert scores == pytest.approx([1, 0.8, 0.6, 0.8])
