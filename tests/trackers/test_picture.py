import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.picture import Picture

IMAGE = np.random.default_rng(0).integers(0, 255, (31, 45, 3), np.uint8)


def padded():
    """The image as a decoder would hand it over."""
    plain = Picture.from_image(IMAGE)
    y, u, v = (np.pad(plane, ((0, 0), (0, 9))) for plane in (plain.y, plain.u, plain.v))
    return Picture(y, plain.width, u, v)


@given(st.floats(-60, 60), st.floats(-60, 60), st.floats(1, 80), st.floats(1, 80))
def test_a_crop_is_that_part_of_the_whole_picture_and_covers_the_box(x, y, w, h):
    crop, (left, top) = padded().crop((x, y, w, h))
    rows, columns = crop.shape[:2]
    assert np.array_equal(crop, padded().bgr()[top : top + rows, left : left + columns])
    if x < 45 and y < 31 and x + w > 0 and y + h > 0:
        assert left <= max(x, 0) and left + columns >= min(x + w, 45)
        assert top <= max(y, 0) and top + rows >= min(y + h, 31)
    else:
        assert not crop.size
