import numpy as np
import pytest

from benchmarks.surface import car_overlaps
from benchmarks.surface_scenes import CAMERA, DEFORMING, Turn, behind_a_bar, mesh
from edgetrackers.surface import lighting
from edgetrackers.surface.model import Model
from edgetrackers.surface.synthesis import Pyramid, Synthesiser
from edgetrackers.surface.tracker import SurfaceTracker, linearise, stepped


@pytest.fixture(scope="module")
def estimates():
    return DEFORMING.follow()


def test_a_turn_of_forty_degrees_under_a_moving_light_is_held_to_two(estimates):
    assert all(each.found for each in estimates)
    assert DEFORMING.errors(estimates).max() < 2
    assert estimates[-1].pose.angles == pytest.approx((40, 0, 0), abs=2)
    assert estimates[-1].pose.position == pytest.approx(DEFORMING.pose(len(estimates)).position, abs=0.05)


def test_the_modes_weights_are_found(estimates):
    truth = [DEFORMING.pose(frame).weights for frame in range(1, DEFORMING.frames)]
    assert np.array([each.pose.weights for each in estimates]) == pytest.approx(np.array(truth), abs=0.2)


def test_the_light_is_found_where_it_is_and_where_it_was(estimates):
    now, first = estimates[-1].light[1:4], estimates[-1].light[4:]
    assert now @ DEFORMING.light(len(estimates)) / np.linalg.norm(now) > np.cos(np.radians(15))
    assert first @ DEFORMING.light(0) / np.linalg.norm(first) > np.cos(np.radians(15))


def test_a_covered_mesh_is_lost_and_comes_back_to_its_first_pose_with_no_drift():
    first, second, third = DEFORMING.images[:3]
    covers = np.full_like(first, 90), np.roll(first, 120, axis=0)[::-1, ::-1]
    estimates = DEFORMING.follow([first, second, third, *covers, second, first])
    assert [each.found for each in estimates] == [True, True, False, False, True, True]
    assert estimates[3].pose is estimates[1].pose
    assert estimates[-1].pose.angles == pytest.approx((0, 0, 0), abs=0.1)


def test_a_bar_in_front_does_not_drag_the_mesh():
    assert DEFORMING.errors(DEFORMING.follow(behind_a_bar(DEFORMING.images[:4]))).max() < 2


def test_the_slopes_are_those_of_the_residuals():
    y, x = np.mgrid[:240, :320]
    smooth = 120 + 50 * np.sin(x / 19) * np.cos(y / 23)
    model, pose, light = (
        Model(*mesh("egg")),
        Turn(deforms=True).pose(5),
        np.array([0.8, 0.4, -0.2, -0.6, -0.3, 0.1, -0.5]),
    )
    samples = Synthesiser(model, CAMERA, smooth, pose).samples(pose, 1, model.corner_normals(pose.weights))
    # The slopes leave out what a turn does to the shading, which the light's own numbers take up.
    for columns, lit in (range(8), lighting.unchanged(0)), (range(8, 15), light):
        _, slopes = linearise(Pyramid(smooth), 0, samples, pose, lit, CAMERA)
        for column in columns:
            steps = np.outer((0.02, -0.02), np.eye(15)[column])
            more, less = (
                linearise(Pyramid(smooth), 0, samples, stepped(pose, s), lit + s[8:], CAMERA)[0] for s in steps
            )
            assert np.linalg.norm((more - less) / 0.04 - slopes[:, column]) < 0.1 * np.linalg.norm(slopes[:, column])


def test_a_blank_picture_or_a_speck_is_refused():
    model, pose = Model(*mesh("egg")), DEFORMING.pose(0)
    with pytest.raises(ValueError, match="blank"):
        SurfaceTracker(model, CAMERA, np.full((240, 320), 90, np.uint8), pose)
    with pytest.raises(ValueError, match="pixels of the mesh face the camera"):
        SurfaceTracker(model, CAMERA, DEFORMING.images[0], pose._replace(position=np.array([0, 0, 90.0])))


def test_the_back_of_a_real_car_is_held_as_a_flat_mesh(data):
    assert car_overlaps(data, 30, 70).min() > 0.75
