"""Push-relabel with all vertices in step (Daribo et al. 2011).

One block solves the whole network in one launch: a cut takes hundreds of rounds, and a launch for each would cost
more than the work. In a round all vertices push, and then all collect and relabel, so no two write to one place.
"""

import numpy as np
from numba import cuda
from numba.cuda import to_device

from edgetrackers.arrays import Integers
from edgetrackers.cuda.device import Kernel, on_device
from edgetrackers.segmentation import max_flow
from edgetrackers.segmentation.max_flow import Cut, Network

# Trapped excess climbs one step a round, so the heights are measured afresh this often.
ROUNDS = 16


def minimum_cut(network: Network) -> Cut:
    """Solve on the device. The network is left as it was."""
    count = len(network.heads)
    if not network.heads.size:
        return max_flow.minimum_cut(network)
    # One transfer for the edges and one for the vertices: see the kernel for their rows.
    edges = np.array([network.heads, network.twins, network.capacities, np.zeros_like(network.heads)], np.int32)
    vertices = to_device(np.array([network.from_source, network.to_sink, np.zeros(count)], np.int64))
    _push_relabel.launch(1, to_device(edges), vertices)
    _, drain, heights = vertices.copy_to_host()
    return Cut(int((network.to_sink - drain).sum()), heights > count)


@on_device
def _measure_heights(heads: Integers, room: Integers, drain: Integers, heights: Integers) -> None:
    """Each vertex's distance from the sink; one more than the number of vertices if it has no way there.

    Heights only fall, so it does not matter whether a thread reads a neighbour's old one or its new one.
    """
    count = len(heights)
    for u in range(cuda.threadIdx.x, count, cuda.blockDim.x):
        heights[u] = 1 if drain[u] > 0 else count + 1
    fell = 1
    while cuda.syncthreads_or(fell):
        fell = 0
        for u in range(cuda.threadIdx.x, count, cuda.blockDim.x):
            height = _above_lowest(heads, room, heights, u)
            if height < heights[u]:
                heights[u], fell = height, 1


@on_device
def _above_lowest(heads: Integers, room: Integers, heights: Integers, u: int) -> int:
    """One more than the height of the lowest neighbour that has room."""
    lowest = len(heights)
    for edge in range(len(heads[u])):
        if room[u, edge] > 0:
            lowest = min(lowest, heights[heads[u, edge]])
    return lowest + 1


@Kernel
def _push_relabel(edges: Integers, vertices: Integers) -> None:
    heads, twins, room, arrived = edges[0], edges[1], edges[2], edges[3]
    excess, drain, heights = vertices[0], vertices[1], vertices[2]
    count, degree = heads.shape
    while True:
        _measure_heights(heads, room, drain, heights)
        for done in range(ROUNDS):
            active = 0
            for u in range(cuda.threadIdx.x, count, cuda.blockDim.x):
                if excess[u] > 0 and heights[u] <= count:
                    active, drained = 1, min(excess[u], drain[u])
                    drain[u] -= drained
                    left = excess[u] - drained
                    for edge in range(degree):
                        v = heads[u, edge]
                        if left > 0 and heights[v] < heights[u]:
                            pushed = min(left, room[u, edge])
                            room[u, edge] -= pushed
                            arrived[v, twins[u, edge]] = pushed
                            left -= pushed
                    excess[u] = left
            if not cuda.syncthreads_or(active):
                if done == 0:  # The heights are exact, so they show the cut.
                    return
                break
            for u in range(cuda.threadIdx.x, count, cuda.blockDim.x):
                for edge in range(degree):
                    if arrived[u, edge]:
                        excess[u] += arrived[u, edge]
                        room[u, edge] += arrived[u, edge]
                        arrived[u, edge] = 0
                # Heights only rise here, so a neighbour's old one is as safe a bound as its new one.
                if excess[u] > 0 and drain[u] == 0 and heights[u] <= count:
                    heights[u] = _above_lowest(heads, room, heights, u)
            cuda.syncthreads()


TWIN, TASK = minimum_cut, "the graph cut"


def trial() -> bool:
    """On a ring, in which each vertex is also joined to the fifth from it."""
    random, count = np.random.default_rng(0), 24
    heads = (np.arange(count)[:, None] + [1, 5, -5, -1]) % count
    links = random.integers(40, size=(2, count)) * (random.random((2, count)) < 0.4)
    parts = heads, np.tile([3, 2, 1, 0], (count, 1)), random.integers(9, size=heads.shape), *links
    network = Network(*(part.astype(np.int32) for part in parts))
    ours, theirs = minimum_cut(network), max_flow.minimum_cut(network)
    return ours.flow == theirs.flow and np.array_equal(ours.source_side, theirs.source_side)
