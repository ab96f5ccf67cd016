import numpy as np
import pytest

from edgetrackers.cues.density import density_along


@pytest.mark.parametrize(("gain", "ratio"), [(1.0, 0.5), (0.5, 0.5), (0.6, 1.5)])
@pytest.mark.parametrize("rise", [0, 30])
def test_a_bar_reads_its_width_times_the_log_of_its_contrast_whatever_the_light(gain, ratio, rise):
    x = np.arange(60) + 0.5
    row = gain * (160 + x) * np.where(np.abs(x - 30) < 5, ratio, 1)
    image = np.tile(np.rint(row).astype(np.uint8), (50, 1))
    ends = np.array([[10.0, 10], [50, 10 + rise]])
    expected = 10 * np.hypot(1, rise / 40) * np.log(ratio)
    assert density_along(image, ends) == pytest.approx(expected, rel=0.04)
    assert density_along(np.dstack([image] * 3), ends[::-1]) == pytest.approx(expected, rel=0.04)


def test_black_reads_zero_and_a_line_that_leaves_the_image_reads_nothing():
    black = np.zeros((10, 10), np.uint8)
    assert density_along(black, np.array([[0.0, 0], [10, 10]])) == 0
    assert density_along(black, np.array([[0.0, 0], [10.5, 10]])) is None
