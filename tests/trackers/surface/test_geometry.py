import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.surface_scenes import CAMERA, mesh
from edgetrackers.surface.model import Model, Pose, project, rotation_of
from edgetrackers.surface.raster import rasterise
from edgetrackers.surface.synthesis import Synthesiser

ANGLES = st.tuples(st.floats(-179, 179), st.floats(-85, 85), st.floats(-179, 179))
SQUARE = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)], float), np.array([(0, 1, 2), (0, 2, 3)])


@given(ANGLES)
def test_angles_come_back_from_their_rotation(angles):
    assert Pose(rotation_of(*angles), np.zeros(3), np.zeros(0)).angles == pytest.approx(angles, abs=1e-6)


def test_positive_angles_turn_the_front_right_and_down_and_roll_the_top_left():
    front, top = (0, 0, 1), (0, 1, 0)
    assert (rotation_of(30, 0, 0) @ front)[0] > 0 and (rotation_of(0, 30, 0) @ front)[1] > 0
    assert (rotation_of(0, 0, 30) @ top)[0] < 0


@given(ANGLES, st.floats(-1, 1), st.floats(-1, 1), st.floats(2.5, 30))
def test_a_pose_is_found_from_its_box(angles, x, y, depth):
    model, true = Model(*mesh("box", 9, 7)[:2]), Pose(rotation_of(*angles), np.array([x, y, depth]), np.zeros(0))
    found = model.pose_in(model.box(true, CAMERA), true.rotation, CAMERA)
    assert found.position == pytest.approx(true.position, abs=0.01 * depth)


@given(st.integers(0, 999))
def test_each_pixel_shows_the_nearest_point_on_its_ray(seed):
    random, camera = np.random.default_rng(seed), np.array([[12.0, 0, 8], [0, 12, 6], [0, 0, 1]])
    corners = random.uniform((-3, -3, 1), (3, 3, 5), (4, 3, 3))
    raster = rasterise(project(corners.reshape(-1, 3), camera), np.arange(12).reshape(4, 3), 16, 12)
    rays = np.stack([*np.meshgrid(np.arange(16), np.arange(12)), np.ones((12, 16))], axis=-1) @ np.linalg.inv(camera).T
    weights = np.einsum("yxk,tkc->yxtc", rays, np.linalg.inv(corners))  # A ray as a sum of each triangle's corners.
    depths = np.where((weights >= 0).all(axis=-1), 1 / weights.sum(axis=-1), np.inf)
    assert raster.depths == pytest.approx(depths.min(axis=-1))
    shown = raster.triangles >= 0
    points = np.einsum("nc,nck->nk", raster.shares[shown], corners[raster.triangles[shown]])
    assert points == pytest.approx(rays[shown] * raster.depths[shown, None])


@given(st.lists(st.tuples(*[st.floats(width=32)] * 3), min_size=3, max_size=3))
def test_any_triangle_stays_within_the_raster(corners):
    raster = rasterise(np.array(corners), np.array([(0, 1, 2)]), 5, 4)
    assert (raster.depths[raster.triangles == 0] > 0).all()


def test_a_round_thing_is_shaded_smoothly_and_a_crease_is_not():
    egg = Model(*mesh("egg")[:2])
    assert np.median(np.ptp(egg.corner_normals(np.zeros(0)), axis=1).max(axis=1)) > 0.05
    folded = Model(np.array([(0, 0, 0), (0, 1, 0), (1, 0, 0), (0, 0, 1)], float), np.array([(0, 1, 2), (1, 0, 3)]))
    assert abs(folded.corner_normals(np.zeros(0))).tolist() == [[[0, 0, 1]] * 3, [[1, 0, 0]] * 3]


def test_what_the_first_frame_did_not_show_has_no_texture():
    (corners, faces), grey = SQUARE, np.zeros((240, 320), np.uint8)
    model = Model(np.vstack([corners, 0.3 * corners + (0, 0, 1)]), np.vstack([faces, faces + 4]))
    first, turned = (Pose(rotation_of(yaw, 0, 0), np.array([0, 0, 8.0]), np.zeros(0)) for yaw in (0, 40))
    points = Synthesiser(model, CAMERA, grey, first).samples(turned, 0, model.corner_normals(first.weights)).points
    behind = points[points[:, 2] < 0]
    assert len(behind) > 1000 and abs(behind[:, :2]).max(axis=1).min() > 0.3
