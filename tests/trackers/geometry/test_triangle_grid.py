import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.geometry.triangle_grid import TriangleGrid

grids = st.builds(TriangleGrid, st.integers(3, 8), st.integers(3, 8))


@given(grids, st.floats(0, 1), st.floats(0, 1))
def test_a_point_is_the_weighted_mean_of_the_triangle_around_it(grid, x, y):
    (corners,), (weights,) = grid.anchor(np.array([[x, y]]))
    assert weights.min() >= 0
    assert np.allclose(weights @ grid.flat((5, 7, 40, 20))[corners], (5 + 40 * x, 7 + 20 * y))


@given(grids)
def test_affine_maps_and_no_others_are_free_of_bending(grid):
    flat, laplacian = grid.flat((5, 7, 40, 20)), grid.laplacian()
    assert np.allclose(laplacian @ (flat @ [[1, 2], [-3, 0.5]] + 9), 0)
    assert np.linalg.matrix_rank(laplacian) == grid.count - 3


def test_a_fold_has_a_negative_area():
    grid = TriangleGrid(3, 3)
    vertices = grid.flat((0, 0, 4, 4))
    assert (grid.areas(vertices) == 2).all()
    vertices[4] = 5, 2
    assert grid.areas(vertices).min() < 0
