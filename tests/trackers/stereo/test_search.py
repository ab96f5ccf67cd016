import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.stereo import middlebury_errors
from edgetrackers.geometry.lens import Lens, homogeneous
from edgetrackers.picture import Picture
from edgetrackers.stereo.alignment import check_alignment
from edgetrackers.stereo.probes import PROBES, find_changed, find_flow, find_surface, seek_edges
from edgetrackers.stereo.rig import Rectified, Rig
from edgetrackers.stereo.search import EpipolarSearch

SIZE = 240, 160
LENS = Lens.ideal(SIZE, 200)
PLAIN = Rig(LENS, LENS, np.eye(3), np.array([-0.1, 0, 0]))
SEARCH = EpipolarSearch(Rectified(PLAIN))
TEXTURE = (
    cv2.GaussianBlur(np.random.default_rng(0).normal(128, 120, (600, 600)), None, 1.2).clip(0, 255).astype(np.uint8)
)
GRID = np.array([(x, y) for y in range(50, 111, 20) for x in range(80, 161, 20)])


def shifted(across, down=0.0):
    return cv2.warpAffine(TEXTURE, np.array([[1, 0, across - 100], [0, 1, down - 100.0]]), SIZE, flags=cv2.INTER_CUBIC)


def match(left, right, points=GRID, search=SEARCH):
    return search.match(Picture.from_image(left), Picture.from_image(right), points, np.full(len(points), search.most))


def wall_seen_by(rig, depth):
    """Both pictures of a textured wall that faces the left camera."""
    pixels, images = np.stack(np.meshgrid(*map(np.arange, SIZE)), axis=-1), []
    for lens, turn, centre in (rig.left, np.eye(3), np.zeros(3)), (rig.right, rig.rotation, rig.right_centre):
        rays = homogeneous(lens.rays(pixels)) @ turn
        hits = (centre + rays * (depth - centre[2]) / rays[:, 2:])[:, :2] * 200 / depth + 300
        images.append(cv2.remap(TEXTURE, hits.reshape(pixels.shape).astype(np.float32), None, cv2.INTER_CUBIC))
    return images


@given(st.floats(0, 48))
def test_a_disparity_is_found_to_a_fraction_of_a_pixel(disparity):
    assert np.median(np.abs(match(shifted(0), shifted(-disparity)) - disparity)) < 0.08


def test_gain_and_offset_between_the_cameras_do_not_matter():
    assert match(shifted(0), shifted(-9) // 2 + 60) == pytest.approx(9, abs=0.15)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        pytest.param(*[np.full(SIZE[::-1], 90, np.uint8)] * 2, id="blank"),
        pytest.param(*[np.tile(TEXTURE[:160, :1], (1, 240))] * 2, id="stripes along the rows"),
        pytest.param(*[np.tile(TEXTURE[:160, :12], (1, 20))] * 2, id="a pattern that repeats"),
        pytest.param(shifted(0), shifted(-9, 40), id="two different things"),
    ],
)
def test_what_cannot_be_told_has_no_disparity(left, right):
    assert np.isnan(match(left, right)).mean() >= 0.9


def test_a_point_that_the_right_camera_cannot_see_fails_the_check_back():
    left, right = shifted(0), shifted(-10)
    # A worn copy of the patch at 100 stands at 130, and what is really behind it is hidden from the right.
    left[70:90, 120:140] = left[70:90, 90:110] * 0.75 + TEXTURE[:20, :20] * 0.25
    original, copy = match(left, right, np.array([(100, 80), (130, 80)]))
    assert original == pytest.approx(10, abs=0.1)
    assert np.isnan(copy)


BENT = Lens(LENS.matrix + np.array([[6, 0, 5], [0, 4, -7], [0, 0, 0]]), np.array([-0.25, 0.05, 0.002, 0, 0]), SIZE)
FISHEYE = Lens(LENS.matrix, np.array([0.03, -0.01, 0, 0]), SIZE, fisheye=True)
TURN = cv2.Rodrigues(np.array([0.02, -0.03, 0.015]))[0]
RIGS = {
    "bent and turned": Rig(BENT, LENS, TURN, np.array([-0.1, 0.004, 0.003])),
    "right on the left": Rig(LENS, BENT, TURN, np.array([0.1, 0.004, 0.003])),
    "one above the other": Rig(BENT, BENT, TURN, np.array([0.002, -0.1, 0])),
    "fisheye": Rig(FISHEYE, FISHEYE, TURN, np.array([-0.1, 0, 0])),
}


@pytest.mark.parametrize("name", RIGS)
def test_raw_pictures_give_places_in_the_left_cameras_axes(name):
    rig, views = RIGS[name], Rectified(RIGS[name])
    points = np.rint(views.from_picture(GRID)).astype(np.int64)
    found = match(*wall_seen_by(rig, 1.5), points, EpipolarSearch(views))
    places = np.array([views.triangulate(*point, disparity) for point, disparity in zip(points, found, strict=True)])
    assert places @ views.axes == pytest.approx(1.5 * homogeneous(rig.left.rays(GRID)), abs=0.025)


def test_the_alignment_check_tells_a_swap_from_a_knock():
    rig = RIGS["bent and turned"]
    left, right = wall_seen_by(rig, 1.5)
    assert check_alignment(rig, left, right)[::2] == (False, True)
    assert check_alignment(rig, right, left)[::2] == (True, True)
    assert check_alignment(rig, left, np.roll(right, 6, axis=0)) == (False, pytest.approx(6, abs=0.6), False)
    assert check_alignment(rig, left, 0 * right) is None


@given(
    st.lists(st.tuples(st.integers(-30, 270), st.integers(-30, 190)), min_size=PROBES, max_size=PROBES),
    st.integers(-300, 300),
)
def test_points_anywhere_stay_within_the_pictures(points, guess):
    points, left, nodes = np.array(points), shifted(0), SEARCH.views.maps[0]
    found = match(left, shifted(-6), points)
    assert (np.isnan(found) | ((found > -3) & (found <= SEARCH.most))).all()
    seek_edges(left, SIZE[0], nodes, points[None].copy(), np.array([abs(guess) + 0.5]))
    assert not find_changed(left, left, SIZE[0], nodes, points).any()
    flow = find_flow(left, left, SIZE[0], nodes, points, np.ones(PROBES, np.bool_), (guess, guess))
    assert np.isnan(flow[0]) or abs(flow[0] - guess) < 8


@given(st.floats(-5, 5), st.floats(-2.4, 2.4))
def test_the_flow_of_a_surface_is_found_near_its_guess(across, down):
    points, members = np.resize(GRID, (PROBES, 2)), np.ones(PROBES, np.bool_)
    flow = find_flow(shifted(20 + across, down), shifted(0), SIZE[0], SEARCH.views.maps[0], points, members, (20, 0))
    assert flow == pytest.approx((20 + across, down), abs=0.2)


@pytest.mark.parametrize(
    ("rows", "moving", "expected"),
    [
        pytest.param([10, 20, 20, 20, 10], [1] * 5, 20, id="the nearest"),
        pytest.param([20, 20, 20, 40, 40], [1, 1, 1, 0, 0], 20, id="not what stands still before it"),
        pytest.param([10, np.nan, np.nan, np.nan, 10], [0] * 5, np.nan, id="not the ground around a blank thing"),
        pytest.param([1.2] * 5, [1] * 5, np.nan, id="not what is too far to tell"),
    ],
)
def test_which_surface_is_the_objects(rows, moving, expected):
    disparities, members = np.tile(np.array(rows, float), 5), np.zeros(PROBES, np.bool_)
    disparities[0] = 90  # One probe alone is a mismatch.
    found, _ = find_surface(disparities, np.tile(np.array(moving, bool), 5), 60.0, 0.0, np.inf, members)
    assert found == pytest.approx(expected, nan_ok=True)


def test_the_middlebury_motorcycle(data):
    errors = middlebury_errors(data / "stereo")
    assert np.isfinite(errors).mean() >= 0.7
    assert np.nanmedian(errors) <= 0.3
