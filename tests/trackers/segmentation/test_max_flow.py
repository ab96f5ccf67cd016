import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from edgetrackers.segmentation.max_flow import Network, minimum_cut
from tests.trackers.segmentation.networks import cut_capacity, random_network, scipy_flow


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.integers(1, 120), st.integers(1, 8), st.sampled_from([1, 20, 100_000]))
def test_the_flow_is_scipys_and_the_cut_costs_the_same(seed, vertices, degree, largest):
    network = random_network(seed, vertices, degree, largest)
    cut = minimum_cut(network)
    assert cut.flow == scipy_flow(network) == cut_capacity(network, cut.source_side)


def test_flow_runs_the_whole_length_of_a_chain_and_is_cut_at_its_narrowest():
    count = 50
    every = np.arange(count, dtype=np.int32)
    heads = np.stack([np.maximum(every - 1, 0), np.minimum(every + 1, count - 1)], axis=1)
    twins = np.where(heads == every[:, None], [0, 1], [1, 0]).astype(np.int32)
    capacities = np.where(heads > every[:, None], 9, 0).astype(np.int32)
    capacities[20, 1] = 4
    links = np.zeros((2, count), np.int32)
    links[0, 0] = links[1, -1] = 100
    cut = minimum_cut(Network(heads, twins, capacities, *links))
    assert cut.flow == 4
    assert np.array_equal(cut.source_side, every <= 20)


def test_the_network_is_left_as_it_was():
    network = random_network(1, 60, 4)
    assert minimum_cut(network).flow > 0
    assert all(map(np.array_equal, network, random_network(1, 60, 4)))


def test_a_network_with_no_vertices_carries_nothing():
    cut = minimum_cut(Network(*np.zeros((3, 0, 4), np.int32), *np.zeros((2, 0), np.int32)))
    assert (cut.flow, len(cut.source_side)) == (0, 0)
