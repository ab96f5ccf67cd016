import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.cues.line_flow import flow_across, probes_along
from edgetrackers.cues.texture import LEAST_MATCH, find_texture

GROUND = cv2.resize(np.random.default_rng(0).integers(40, 200, (40, 50), np.uint8), (150, 120))
BOX = 50.0, 40.0, 24.0, 30.0


def moved(across, down):
    return cv2.warpAffine(GROUND, np.array([[1, 0, across], [0, 1, down]], float), (150, 120))


@given(st.floats(-5, 5), st.floats(-5, 5), st.floats(0.6, 1.2))
def test_a_move_is_found_to_within_a_cell_in_any_light(across, down, gain):
    *found, match = find_texture(GROUND, cv2.convertScaleAbs(moved(across + 9, down), alpha=gain), BOX, (9.0, 0.0), 6.0)
    assert found == pytest.approx([across, down], abs=0.8) and match > LEAST_MATCH


def test_another_texture_is_no_match():
    assert find_texture(GROUND, GROUND[::-1].copy(), BOX, (0.0, 0.0), 6.0)[2] < LEAST_MATCH


@given(st.tuples(*[st.floats(-400, 400)] * 2, *[st.floats(0, 400)] * 2), st.floats(0, 500))
def test_any_box_stays_within_the_arrays(box, reach):
    assert np.isfinite(find_texture(GROUND, GROUND, box, (-50.0, 900.0), reach)).all()


@pytest.mark.parametrize(("move", "area"), [((0, 3), 240), ((2, -2), -160), ((3, 0), 0)])
def test_the_flow_is_the_area_that_passes_the_line_inwards(move, area):
    probes, mask = probes_along(np.array([(30.0, 60), (110, 60)])), np.full_like(GROUND, 255)
    assert flow_across(probes, GROUND, moved(*move), mask, 255).sum() == pytest.approx(area, abs=20)


def test_a_pool_of_light_does_not_flow():
    y, x = np.indices(GROUND.shape)
    before, now = ((GROUND * (0.5 + 0.7 * np.exp(-((y - at) ** 2 + (x - 70) ** 2) / 500))) for at in (44, 48))
    probes, mask = probes_along(np.array([(30.0, 60), (110, 60)])), np.full_like(GROUND, 255)
    assert np.abs(flow_across(probes, before.astype(np.uint8), now.astype(np.uint8), mask, 255)).sum() < 10
