"""Push-relabel with all vertices in step (Daribo et al. 2011).

One block solves the whole network in one launch: a cut takes hundreds of rounds, and a launch for each would cost
more than the work. In a round all vertices push, and then all collect and relabel, so no two write to one place.
"""

import logging
import threading
from collections.abc import Callable

import numpy as np
from numba import cuda

from edgetrackers.arrays import Integers
from edgetrackers.backend import falls_back
from edgetrackers.cuda.device import Buffer, Kernel, on_device, usual
from edgetrackers.segmentation import max_flow
from edgetrackers.segmentation.max_flow import Cut, Network, Solver

log = logging.getLogger(__name__)

# Trapped excess climbs one step a round, so the heights are measured afresh this often.
ROUNDS = 16
# A launch cannot be interrupted, and a driver resets a GPU that is busy for seconds. So the kernel gives up after this
# many sweeps over the vertices, or this many visits to them in all, and the CPU makes that cut.
MOST_SWEEPS, MOST_VISITS = 20_000, 50_000_000


class _Memory(threading.local):
    def __init__(self) -> None:
        self.network, self.work, self.answer = Buffer(np.int32), Buffer(np.int64), Buffer(np.int32)


_memory = _Memory()


@falls_back(max_flow.minimum_cut)
def minimum_cut(network: Network) -> Cut:
    """Solve on the device. The network is left as it was."""
    count, degree = network.heads.shape
    if not network.heads.size:
        return max_flow.minimum_cut(network)
    given = _memory.network.put(np.column_stack(network))
    work, answer = _memory.work.shaped(count, 2 * degree + 1), _memory.answer.shaped(2, count + 1)
    _push_relabel.launch(1, given, min(MOST_SWEEPS, MOST_VISITS // count), work, answer)
    drain, heights = _memory.answer.get()
    if not heights[count]:
        log.debug("a cut of %d vertices took the GPU too long, and is made on the CPU", count)
        return max_flow.minimum_cut(network)
    return Cut(int((network.to_sink - drain[:count]).sum()), heights[:count] > count)


@on_device
def _measure_heights(heads: Integers, room: Integers, drain: Integers, heights: Integers, sweeps: int) -> int:
    """Each vertex's distance from the sink; one more than the number of vertices if it has no way there.

    Heights only fall, so it does not matter whether a thread reads a neighbour's old one or its new one.
    Returns how many of `sweeps` are left, or 0 if they were too few.
    """
    count = len(heights)
    for u in range(cuda.threadIdx.x, count, cuda.blockDim.x):
        heights[u] = 1 if drain[u] > 0 else count + 1
    fell, left = 1, sweeps
    while cuda.syncthreads_or(fell) and left > 0:
        fell, left = 0, left - 1
        for u in range(cuda.threadIdx.x, count, cuda.blockDim.x):
            height = _above_lowest(heads, room, heights, u)
            if height < heights[u]:
                heights[u], fell = height, 1
    return left


@on_device
def _above_lowest(heads: Integers, room: Integers, heights: Integers, u: int) -> int:
    """One more than the height of the lowest neighbour that has room."""
    lowest = len(heights)
    for edge in range(len(heads[u])):
        if room[u, edge] > 0:
            lowest = min(lowest, heights[heads[u, edge]])
    return lowest + 1


@Kernel
def _push_relabel(network: Integers, most_sweeps: int, work: Integers, answer: Integers) -> None:
    """`network` has the columns of a `Network`, side by side.

    `answer` gets a row of what is left of each link to the sink, and a row of heights, which ends in 1 if it is done.
    """
    count, degree = len(work), len(work[0]) // 2
    heads, twins = network[:, :degree], network[:, degree : 2 * degree]
    room, arrived, excess = work[:, :degree], work[:, degree : 2 * degree], work[:, 2 * degree]
    drain, heights = answer[0, :count], answer[1, :count]
    for u in range(cuda.threadIdx.x, count, cuda.blockDim.x):
        excess[u], drain[u] = network[u, 3 * degree], network[u, 3 * degree + 1]
        for edge in range(degree):
            room[u, edge], arrived[u, edge] = network[u, 2 * degree + edge], 0
    if cuda.threadIdx.x == 0:
        answer[0, count] = answer[1, count] = 0
    sweeps = most_sweeps
    while True:
        sweeps = _measure_heights(heads, room, drain, heights, sweeps) - ROUNDS
        if sweeps < 0:
            return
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
                    answer[1, count] = 1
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


def _ring(count: int, strides: list[int]) -> Network:
    """Each vertex is joined to those that are these strides from it, either way round."""
    random, steps = np.random.default_rng(0), [*strides, *(-stride for stride in reversed(strides))]
    heads, twins = (np.arange(count)[:, None] + steps) % count, np.tile(np.arange(len(steps))[::-1], (count, 1))
    links = random.integers(40, size=(2, count)) * (random.random((2, count)) < 0.4)
    return Network(
        *(np.asarray(part, np.int32) for part in (heads, twins, random.integers(9, size=heads.shape), *links))
    )


def trial() -> bool:
    network = _ring(24, [1, 5])
    ours, theirs = minimum_cut(network), max_flow.minimum_cut(network)
    return ours.flow == theirs.flow and np.array_equal(ours.source_side, theirs.source_side)


def workload(solve: Solver) -> Callable[[], object]:
    """A grid with diagonals, of about the size that `graph-cut` has by default."""
    side = usual(50)
    network = _ring(side * side, [1, side - 1, side, side + 1])
    networks = [network, network._replace(from_source=network.to_sink, to_sink=network.from_source)]

    def work() -> None:
        networks.reverse()
        solve(networks[0])

    return work
