import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import map_coordinates

from edgetrackers.geometry.peak import peak_of
from edgetrackers.geometry.window import cut_window

NOISE = np.random.default_rng(0).integers(0, 256, (120, 160, 3), np.uint8)


@given(st.floats(-300, 400), st.floats(-300, 400), st.floats(1, 40), st.floats(1, 30))
def test_a_window_is_bilinear_sampling_with_the_edge_repeated(x, y, w, h):
    window = cut_window(NOISE, np.array([x, y]), np.array([w, h]), 16, 12)
    rows, columns = np.mgrid[:12, :16] + 0.5
    places = [y + (rows / 12 - 0.5) * h - 0.5, x + (columns / 16 - 0.5) * w - 0.5]
    for channel in range(3):
        plain = map_coordinates(NOISE[:, :, channel].astype(float), places, order=1, mode="nearest")
        assert np.abs(window[:, :, channel] - plain).max() < 4.5  # Weights come in steps of 1/64.


def test_a_grey_view_gives_the_same_as_its_channel_and_stays_writable():
    grey, place = NOISE[:, :, 1], (np.array([70.3, 50.8]), np.array([300.0, 90.0]), 20, 10)
    assert np.array_equal(cut_window(grey, *place), cut_window(NOISE, *place)[:, :, 1])
    assert grey.flags.writeable
    assert NOISE.flags.writeable


def test_a_coarse_window_keeps_its_place():
    ramp = np.tile(np.arange(160, dtype=np.uint8), (120, 1))
    window = cut_window(ramp, np.array([80.5, 60.0]), np.array([140.0, 70.0]), 10, 5)
    assert window[0].tolist() == list(range(17, 150, 14))


def test_a_peak_is_placed_between_samples_and_at_the_edge():
    rows, columns = np.mgrid[:9, :12]
    assert peak_of(-((columns - 7.3) ** 2) - (rows - 2.6) ** 2)[0] == pytest.approx([7.3, 2.6])
    assert peak_of(columns - rows * 1.0)[0].tolist() == [11, 0]
