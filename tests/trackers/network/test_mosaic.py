from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.detections import Detections
from edgetrackers.geometry.boxes import shared_areas
from edgetrackers.network.mosaic import Mosaic, Tile, mosaic_within, smallest_mosaic
from edgetrackers.picture import Picture

# A region in the middle of a 400x300 picture at half size, beside one in its corner at double size.
MOSAIC = Mosaic([Tile((100, 100, 80, 120), (40, 60)), Tile((370, 0, 30, 30), (60, 60))], [(0, 0), (40, 0)], (128, 64))


@given(st.lists(st.tuples(st.integers(1, 200), st.integers(1, 200)), min_size=1, max_size=12))
def test_tiles_never_overlap_or_leave_the_input(sizes):
    mosaic = smallest_mosaic([Tile((0, 0, 2, 2), size) for size in sizes])
    places = np.hstack([mosaic.corners, sizes]).astype(float)
    assert mosaic.size[0] % 32 == mosaic.size[1] % 32 == 0
    assert (places[:, :2] + places[:, 2:] <= mosaic.size).all()
    assert not any(shared_areas(a[None], b[None]).any() for a, b in combinations(places, 2))


def test_tiles_that_do_not_fit_a_fixed_input_give_no_mosaic():
    tiles = [Tile((0, 0, 2, 2), (40, 40))] * 5
    assert mosaic_within(tiles[:4], (96, 96)).size == (96, 96)
    assert mosaic_within(tiles, (96, 96)) is None


def test_what_is_drawn_in_a_tile_is_located_where_it_was_in_the_picture():
    image = np.zeros((300, 400, 3), np.uint8)
    image[120:200, 120:160] = 255
    rows, columns = np.nonzero(MOSAIC.render(Picture.from_image(image))[:, :, 0] > 200)
    box = np.array([[columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1]], float)
    assert MOSAIC.locate(Detections(box, np.ones(1), ("a",)), (400, 300)).boxes.tolist() == [[120, 120, 40, 80]]


@pytest.mark.parametrize(
    ("box", "located"),
    [
        pytest.param((20, 10, 20, 30), [], id="cut by its tile"),
        pytest.param((20, 10, 40, 30), [], id="across two tiles"),
        pytest.param((105, 10, 20, 30), [], id="in the padding"),
        pytest.param((80, -2, 22, 32), [[390, 0, 10, 15]], id="cut by the picture"),
    ],
)
def test_a_box_that_a_tile_has_cut_is_dropped(box, located):
    found = Detections(np.array([box], float), np.ones(1), ("a",))
    assert MOSAIC.locate(found, (400, 300)).boxes.tolist() == located
