"""The features of `auto`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import correlate

from edgetrackers.cues import gradient_cells as gradients
from edgetrackers.cues.colour_cells import CODES, HUES, colour_cells, colour_codes
from edgetrackers.cues.colour_odds import ColourOdds
from tests.trackers.single.scenes import BLUE, GREEN, GREY, RED, texture


def plain_gradient_cells(grey):
    count, cell = gradients.DIRECTIONS, gradients.CELL_PX
    dy, dx = (2 * slope[1:-1, 1:-1] for slope in np.gradient(grey.astype(float)))
    turns = np.arctan2(dy, dx) / (2 * np.pi) * count - np.arange(count)[:, None, None]
    shares = (1 - np.abs((turns + count / 2) % count - count / 2)).clip(0)
    down, across = (
        (1 - np.abs((np.arange(1, n - 1) + 0.5) / cell + 0.5 - np.arange(n // cell + 2)[:, None])).clip(0)
        for n in grey.shape
    )
    one, other = np.split(down @ (shares * np.hypot(dx, dy)) @ across.T, 2)
    energy = correlate(((one + other) ** 2).sum(axis=0), np.outer([1, 2, 1], [1, 2, 1]) / 16)
    one, other = (half / np.sqrt(energy + (gradients.NOISE_LEVELS * cell**2) ** 2) for half in (one, other))
    cap = gradients.STRONGEST_SHARE
    sides = gradients.POLARITY_WEIGHT * (one.clip(0, cap) - other.clip(0, cap))
    return np.concatenate([(one + other).clip(0, cap), sides])[:, 1:-1, 1:-1]


@given(st.integers(1, 6), st.integers(1, 9), st.integers(1, 256), st.integers(0, 1000))
def test_gradient_cells_agree_with_plain_numpy(rows, columns, levels, seed):
    grey = np.random.default_rng(seed).integers(0, levels, (4 * rows, 4 * columns), np.uint8)
    assert gradients.gradient_cells(grey) == pytest.approx(plain_gradient_cells(grey), abs=0.015)


def test_gradient_cells_hardly_change_with_contrast():
    strong, faint = (texture((32, 32), GREY, contrast)[:, :, 0].copy() for contrast in (45, 15))
    assert np.abs(gradients.gradient_cells(strong) - gradients.gradient_cells(faint)).mean() < 0.015


def hues_of(colour):
    return colour_cells(colour_codes(np.full((2, 2, 3), colour, np.uint8)), 1)[:HUES, 0, 0]


def test_a_hue_is_the_same_in_shadow_and_grey_has_none():
    assert len({hues_of(colour).argmax() for colour in (RED, GREEN, BLUE)}) == 3
    assert hues_of(np.array(RED) // 2) == pytest.approx(hues_of(RED), abs=0.2)
    assert hues_of(GREY).max() < 0.01


def test_every_corner_of_the_colour_cube_has_a_code():
    corners = (np.indices((2, 2, 2)).reshape(3, 1, 8).T * 255).astype(np.uint8).copy()
    assert len(np.unique(colour_codes(corners))) == 8
    assert colour_codes(corners).max() < CODES


def test_odds_are_high_for_the_targets_own_colour_even_for_a_shared_one_and_nil_for_an_unseen_one():
    codes, odds = np.full((64, 64), 1, np.uint16), ColourOdds()
    codes[22:42, 22:42], codes[:32] = 2, 3
    odds.learn(codes, np.array([32.0, 32.0]), np.array([20.0, 20.0]), 1.0)
    assert odds.odds[1:5] == pytest.approx([0, 1, 0.5, 0], abs=0.01)
