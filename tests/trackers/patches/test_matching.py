import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.patches.envelope import MARGIN, RADIUS, REACH_ACROSS, REACH_ALONG, Envelope, Strip
from edgetrackers.patches.matching import GroundPatches

SHAPE = (4 * RADIUS + 2 * REACH_ACROSS, 2 * MARGIN)
TEXTURE = cv2.GaussianBlur(np.random.default_rng(0).uniform(0, 255, SHAPE).astype(np.float32), (3, 3), 0)
RED, BLUE = (80, 90, 220), (200, 220, 100)


def strip(down, along=0, colour=RED):
    return Strip(np.full((4 * RADIUS, SHAPE[1], 3), colour, np.uint8), np.roll(TEXTURE, (down, along), (0, 1)))


def occupying(side):
    foreground = np.zeros((4 * RADIUS, SHAPE[1]), bool)
    foreground[2 * RADIUS * side : 2 * RADIUS * (side + 1)] = True
    return foreground


@given(st.integers(-REACH_ACROSS, REACH_ACROSS), st.integers(-REACH_ALONG, REACH_ALONG))
def test_the_search_finds_any_shift_within_its_reach(down, along):
    readings = GroundPatches(1).read(strip(down, along), strip(0), occupying(0), 0.0)
    assert readings.shifts == pytest.approx([down], abs=0.25)


@pytest.mark.parametrize(
    ("first_shift", "then_shift", "colour", "seconds", "hit"),
    [
        pytest.param(4, 4, RED, 0.3, True, id="the same thing going on"),
        pytest.param(4, 4, BLUE, 0.3, False, id="another colour"),
        pytest.param(4, -4, RED, 0.3, False, id="coming towards the line"),
        pytest.param(-4, -4, RED, 0.3, False, id="going on, but towards the line"),
        pytest.param(-4, 4, RED, 0.3, False, id="it was going the other way"),
        pytest.param(4, 4, RED, 10.0, False, id="too long ago"),
    ],
)
def test_a_hit_needs_the_same_colour_and_heading_on_the_other_side(first_shift, then_shift, colour, seconds, hit):
    patches = GroundPatches(1)
    assert not patches.read(strip(first_shift), strip(0), occupying(0), 0.0).hits.any()
    assert patches.read(strip(then_shift, colour=colour), strip(0), occupying(1), seconds).hits.tolist() == [hit]


def test_a_line_of_no_length_is_refused():
    with pytest.raises(ValueError, match="two different points"):
        Envelope(np.array([(0.5, 0.5), (0.5, 0.5)]), (320, 240), 8.0)
