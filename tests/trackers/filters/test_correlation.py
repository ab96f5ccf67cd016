import cv2
import numpy as np
import pytest

from edgetrackers.cues.colour_cells import CODES
from edgetrackers.filters import correlation
from edgetrackers.filters.correlation import FINE, CorrelationFilter
from edgetrackers.filters.size import SizeFilter
from edgetrackers.geometry.peak import peak_of
from tests.trackers.single.scenes import GREY, texture

RANDOM = np.random.default_rng(0)


def test_the_filter_is_the_least_squares_one_worked_out_in_space():
    channels, cells, target, offset = 2, 8, np.array([3.0, 4.0]), np.array([0.4, -0.7])
    samples = RANDOM.standard_normal((3, channels, cells, cells)).astype(np.float32)
    ours = CorrelationFilter(channels, cells, target)
    ours.add(ours.spectrum(samples[0]), offset, 1.0)
    ours.add(ours.spectrum(samples[1]), -offset, 0.25)
    ours.solve(200)

    # Every frequency but the highest, as a complex unknown; w multiplies the filter on a grid in space.
    places = np.arange(cells)
    down, across = (axis.ravel() for axis in np.mgrid[-3:4, -3:4])

    def waves(y, x):
        return np.exp(2j * np.pi / cells * (np.multiply.outer(y, down)[:, None] + np.multiply.outer(x, across)[None]))

    taper = np.sin(np.pi * (places + 0.5) / cells) ** 2
    spectra = np.einsum("scyx,y,x,yxk->sck", samples, taper, taper, waves(places, places).conj()) / cells**2
    width = correlation.PEAK_WIDTH_SIDES * np.sqrt(target.prod()) / cells
    peak = 2 * np.pi * width**2 * np.exp(-2 * (np.pi * width) ** 2 * (down**2 + across**2))
    x_squared, y_squared = (2 * np.sin(np.pi * places / cells) * cells / np.pi / target[:, None]) ** 2
    w = correlation.PENALTY_AT_CENTRE + correlation.PENALTY_AT_EDGE * (x_squared + y_squared[:, None])
    penalty = np.einsum("yxj,yx,yxk->jk", waves(places, places).conj(), w, waves(places, places)) / cells**2
    rows, wanted = [np.kron(np.eye(channels), penalty)], [np.zeros(channels * len(peak))]
    for spectrum, (x, y), share in ((spectra[0], 3.5 + offset, 0.75), (spectra[1], 3.5 - offset, 0.25)):
        rows.append(share**0.5 * np.hstack([np.diag(channel) for channel in spectrum]))
        wanted.append(share**0.5 * peak * waves(np.array([y]), np.array([x]))[0, 0].conj())
    plain = np.linalg.lstsq(np.vstack(rows), np.concatenate(wanted))[0].reshape(channels, -1)

    fine = (np.arange(FINE * cells) + 0.5) / FINE - 0.5
    response = (waves(fine, fine) @ (plain * spectra[2]).sum(axis=0)).real
    assert ours.respond(ours.spectrum(samples[2]), ours.weights) == pytest.approx(response, abs=0.002 * response.max())


def test_the_response_peaks_where_the_target_has_moved_to():
    features, ours = RANDOM.standard_normal((4, 32, 32)).astype(np.float32), CorrelationFilter(4, 32, np.full(2, 8.0))
    ours.add(ours.spectrum(features), np.zeros(2), 1.0)
    ours.solve(40)
    place, _ = peak_of(ours.respond(ours.spectrum(np.roll(features, (-2, 5), axis=(1, 2))), ours.weights))
    assert (place + 0.5) / FINE - 16 == pytest.approx([5, -2], abs=0.1)


def test_a_flat_window_leaves_the_filter_at_nothing():
    ours = CorrelationFilter(2, 8, np.full(2, 3.0))
    ours.add(ours.spectrum(np.zeros((2, 8, 8), np.float32)), np.zeros(2), 1.0)
    ours.solve(5)
    assert not ours.weights.any()


@pytest.mark.parametrize("stretch", [(1.1, 1.1), (0.9, 0.9), (1.08, 0.93)])
def test_the_size_filter_settles_on_a_new_scale_or_aspect(stretch):
    image, centre, size, odds = (
        texture((200, 200), GREY, 40, 4),
        np.full(2, 100.0),
        np.array([40.0, 50.0]),
        np.zeros(CODES, np.float32),
    )
    sizer, wanted = SizeFilter(image, centre, size, odds), size * stretch
    stretched = cv2.resize(image, None, fx=stretch[0], fy=stretch[1])
    for _ in range(8):
        size = sizer.measure(sizer.sample(stretched, centre * stretch, size, odds), size, 1.0)
    assert size == pytest.approx(wanted, rel=0.025)
