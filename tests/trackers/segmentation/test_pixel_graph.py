import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.segmentation.max_flow import minimum_cut
from edgetrackers.segmentation.pixel_graph import cut_out, pixel_network
from tests.trackers.segmentation.networks import cut_capacity, scipy_flow


def random_picture(seed, rows, columns):
    random = np.random.default_rng(seed)
    image = random.integers(0, 256, (rows, columns, 3), np.uint8)
    return image, random.random((rows, columns)) < 0.8, *(4 * random.random((2, rows, columns)))


@given(st.integers(0, 2**32), st.integers(1, 12), st.integers(1, 12))
def test_every_edge_has_an_equal_twin_and_the_flow_is_scipys(seed, rows, columns):
    network = pixel_network(*random_picture(seed, rows, columns))
    back = network.heads, network.twins
    assert (network.heads[back] == np.arange(len(network.heads))[:, None]).all()
    assert np.array_equal(network.capacities[back], network.capacities)
    assert minimum_cut(network).flow == scipy_flow(network)


def test_no_labelling_has_less_energy_than_the_cut():
    network = pixel_network(*random_picture(3, 3, 4))
    labellings = np.array(list(itertools.product([False, True], repeat=len(network.heads))))
    least = min(cut_capacity(network, labelling) for labelling in labellings)
    assert cut_capacity(network, minimum_cut(network).source_side) == least


def test_the_cut_runs_along_an_edge_where_the_colours_say_nothing():
    image, links = np.full((10, 20), 60, np.uint8), np.zeros((2, 10, 20))
    image[:, 13:] = 90
    links[0, :, 0] = links[1, :, -1] = 10
    assert np.array_equal(cut_out(image, np.ones((10, 20), bool), *links, minimum_cut), image == 60)
