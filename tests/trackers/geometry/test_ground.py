import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.geometry.ground import GroundView, apply, fit_projections
from edgetrackers.geometry.least_median import Pairs, fit_rigid, least_median
from edgetrackers.geometry.lens import Lens
from edgetrackers.geometry.pace import Paces

LENS = Lens(Lens.ideal((640, 480), 500).matrix, np.array([-0.3, 0.1, 0.002, 0, 0]), (640, 480))
# Level, 2 m up, and looking along y.
LEVEL = GroundView(LENS, np.array([[1.0, 0, 0, 0], [0, 0, -1, 2], [0, 1, 0, 0]]))


@given(st.floats(0, 639), st.floats(0, 479))
def test_a_pixel_comes_back_from_its_ray_and_scales_with_the_picture(x, y):
    rays = LENS.rays(np.array([x, y]))
    assert LENS.pixels(rays)[0] == pytest.approx((x, y), abs=0.01)
    assert LENS.resized((1280, 960)).pixels(rays)[0] == pytest.approx((2 * x + 0.5, 2 * y + 0.5), abs=0.02)


@given(st.floats(-2, 2), st.floats(5, 30), st.floats(0.2, 3))
def test_a_full_camera_gives_place_and_height(x, y, height):
    foot, top = LENS.pixels(apply(LEVEL.projection, np.array([(x, y, 0), (x, y, height)])))[:, None]
    assert LEVEL.on_ground(foot)[0] == pytest.approx((x, y), abs=0.01)
    assert LEVEL.heights(np.array([(x, y)]), top)[0] == pytest.approx(height, abs=0.01)


def test_the_sky_is_not_on_the_ground():
    assert np.isnan(LEVEL.on_ground(np.array([(320, 100.0)]))).all()


@pytest.mark.parametrize(("fit", "size"), [(fit_rigid, 3), (fit_projections, 4)])
def test_least_median_survives_45_percent_wrong_pairs(fit, size):
    random, truth = np.random.default_rng(1), np.array([[0.6, -0.8, 1], [0.8, 0.6, -2], [0, 0, 1]])
    known, rows = random.uniform(0, 5, (200, 2)), np.arange(200)
    seen = apply(truth, known) + random.normal(0, 0.01, (200, 2))
    seen[:90] = seen[90:180] + 0.5
    matrix, agreed = least_median(Pairs(known, seen, rows, 0 * rows), fit, size)
    assert apply(matrix, known) == pytest.approx(apply(truth, known), abs=0.015)
    assert agreed.min() >= 90


def test_a_pace_needs_a_little_time_and_forgets_the_past():
    paces = Paces()
    found = [paces.add(1, t, 2 * min(t, 2), -t) for t in np.arange(0, 3.5, 0.1)]
    assert (found[1], found[15], found[-1]) == (None, pytest.approx((2, -1, 0)), pytest.approx((0, -1, 0)))
