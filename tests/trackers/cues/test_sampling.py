import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import map_coordinates

from edgetrackers.cues.sampling import MOST_CELLS, View, box_of, plane_around, pose_of, sample_patch
from edgetrackers.geometry.window import as_planes

poses = st.tuples(*[st.floats(-200, 200)] * 2, *[st.floats(0.1, 200)] * 2, st.floats(-7, 7)).map(np.array)


@given(poses)
def test_a_patch_is_the_bilinear_samples_with_the_edge_repeated(pose):
    plane = np.random.default_rng(0).uniform(0, 255, (30, 40)).astype(np.float32)
    patch = np.empty((5, 7), np.float32)
    sample_patch(plane, pose, patch)
    down, across = np.meshgrid(*((np.arange(n) + 0.5) / n - 0.5 for n in patch.shape), indexing="ij")
    places = pose[0] + 1j * pose[1] + (across * pose[2] + 1j * down * pose[3]) * np.exp(1j * pose[4])
    assert patch == pytest.approx(
        map_coordinates(plane, [places.imag - 0.5, places.real - 0.5], order=1, mode="nearest"), abs=0.6
    )


@pytest.mark.parametrize("step", [0.5, 1.0, 2.7])
def test_a_view_knows_where_its_cells_are(step):
    ramp = np.tile(np.arange(200, dtype=np.uint8), (100, 1))
    pose = pose_of((60.3, 20, 30, 40))
    view = View.around(ramp, pose, step, reach=5)
    middle = np.empty((1, 1), np.float32)
    sample_patch(view.plane(), view.to_cells(pose), middle)
    assert middle.item() == pytest.approx(pose[0] - 0.5, abs=0.5)
    assert view.to_pixels(view.to_cells(pose)) == pytest.approx(pose)


@given(st.lists(poses, min_size=1, max_size=4).map(np.array))
def test_a_view_covers_every_pose_at_a_bounded_cost(some):
    view = View.covering(np.zeros((20, 20), np.uint8), some, 0.5)
    boxes = np.array([box_of(pose) for pose in view.to_cells(some)])
    assert (boxes[:, :2] >= 0).all()
    assert (boxes[:, :2] + boxes[:, 2:] <= view.pixels.shape[::-1]).all()
    assert view.pixels.size < 1.1 * MOST_CELLS


@pytest.mark.parametrize("shape", [(60, 80, 3), (60, 80)])
def test_the_plane_cut_in_a_kernel_is_that_of_the_view(shape):
    image, pose = np.random.default_rng(0).integers(0, 256, shape, np.uint8), np.array([70.3, 20.6, 21.0, 30.0, 0.0])
    view = View.around(image, pose, 1.7, 5.0)
    plane, left, top, step = plane_around(as_planes(image), pose, 1.7, 5.0)
    assert np.abs(plane - view.plane()).max() <= 1
    assert (left, top, step) == pytest.approx((*view.corner[:2], view.step))
