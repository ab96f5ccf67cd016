"""Random flow networks, and SciPy's answer for them."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from edgetrackers.segmentation.max_flow import Network


def random_network(seed, vertices, degree, largest=20):
    """Edges anywhere, with unequal capacities each way, some of them 0; spare places hold null edges."""
    random = np.random.default_rng(seed)
    heads = np.repeat(np.arange(vertices, dtype=np.int32)[:, None], degree, axis=1)
    twins = np.tile(np.arange(degree, dtype=np.int32), (vertices, 1))
    capacities = np.zeros((vertices, degree), np.int32)
    used = np.zeros(vertices, int)
    for u, v in random.integers(vertices, size=(vertices * degree // 2, 2)):
        if u != v and used[u] < degree and used[v] < degree:
            for tail, head in (u, v), (v, u):
                heads[tail, used[tail]], twins[tail, used[tail]] = head, used[head]
                capacities[tail, used[tail]] = random.integers(largest + 1)
            used[[u, v]] += 1
    links = random.integers(3 * largest + 1, size=(2, vertices)) * (random.random((2, vertices)) < 0.3)
    return Network(heads, twins, capacities, *links.astype(np.int32))


def scipy_flow(network):
    count, degree = network.heads.shape
    every = np.arange(count)
    tails = np.concatenate([np.repeat(every, degree), np.full(count, count), every])
    heads = np.concatenate([network.heads.ravel(), every, np.full(count, count + 1)])
    capacities = np.concatenate([network.capacities.ravel(), network.from_source, network.to_sink])
    graph = csr_array((capacities, (tails.astype(np.int32), heads.astype(np.int32))), shape=(count + 2, count + 2))
    return maximum_flow(graph, count, count + 1).flow_value


def cut_capacity(network, source_side):
    severed = source_side[:, None] & ~source_side[network.heads]
    return (
        network.capacities[severed].sum() + network.from_source[~source_side].sum() + network.to_sink[source_side].sum()
    )
