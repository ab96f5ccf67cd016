"""Maximum flow and minimum cut by push-relabel (Goldberg and Tarjan, 1988).

Graphs are regular, as in Daribo et al. (2011): every vertex has the same number of edges, so that a GPU can give
each vertex a thread and run them all in step.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edgetrackers.arrays import Flags, Integers
from edgetrackers.kernel import kernel


class Network(NamedTuple):
    """A flow network. All arrays are C-contiguous int32, with a row for each vertex but the source and the sink.

    Every edge has a twin that runs the other way. A vertex with too few edges is padded with null ones, which lead
    back to itself, are their own twins and carry nothing.
    """

    heads: Integers  # vertices x degree: where each edge leads
    twins: Integers  # vertices x degree: the column, in the head's row, of the edge back
    capacities: Integers  # vertices x degree
    from_source: Integers  # the capacity of each vertex's link from the source
    to_sink: Integers  # and of its link to the sink


class Cut(NamedTuple):
    flow: int
    # The vertices from which no more flow can reach the sink. Every maximum flow gives the same set.
    source_side: Flags


Solver = Callable[[Network], Cut]


def minimum_cut(network: Network) -> Cut:
    """Solve on the CPU. The network is left as it was."""
    flow, heights = _push_relabel(*network)
    return Cut(int(flow), heights > len(heights))


@kernel
def _push_relabel(
    heads: Integers, twins: Integers, capacities: Integers, from_source: Integers, to_sink: Integers
) -> tuple[int, Integers]:
    """The flow, and each vertex's distance from the sink once it has arrived.

    Excess that cannot reach the sink stays where it is: sending it back would change neither the flow nor the cut.
    """
    count, degree = heads.shape
    room, drain = capacities.copy(), to_sink.copy()
    excess, heights = np.empty(count, np.int64), np.empty(count, np.int32)
    queue = np.empty(count, np.int32)  # A ring. A vertex joins when its excess stops being 0, so never twice.
    flow = 0
    for u in range(count):
        direct = min(from_source[u], drain[u])
        excess[u] = from_source[u] - direct
        drain[u] -= direct
        flow += direct

    while True:
        _measure_heights(heads, twins, room, drain, heights, queue)
        first = waiting = 0
        for u in range(count):
            if excess[u] > 0 and heights[u] <= count:
                queue[waiting] = u
                waiting += 1
        if waiting == 0:
            return flow, heights

        # Trapped excess climbs one step at a time, so measure afresh once relabelling has cost as much as that does.
        relabels = 0
        while waiting > 0 and 2 * relabels <= count:
            u = queue[first]
            first, waiting = (first + 1) % count, waiting - 1
            drained = min(excess[u], drain[u])
            excess[u] -= drained
            drain[u] -= drained
            flow += drained
            lowest = count
            for edge in range(degree):
                v = heads[u, edge]
                if room[u, edge] == 0 or excess[u] == 0:
                    continue
                if heights[v] >= heights[u]:
                    lowest = min(lowest, heights[v])
                    continue
                if excess[v] == 0:
                    queue[(first + waiting) % count] = v
                    waiting += 1
                pushed = min(excess[u], room[u, edge])
                room[u, edge] -= pushed
                room[v, twins[u, edge]] += pushed
                excess[u] -= pushed
                excess[v] += pushed
            if excess[u] > 0:
                heights[u] = lowest + 1
                relabels += 1
                if heights[u] <= count:
                    queue[(first + waiting) % count] = u
                    waiting += 1


@kernel
def _measure_heights(
    heads: Integers, twins: Integers, room: Integers, drain: Integers, heights: Integers, queue: Integers
) -> None:
    """Search breadth first from the sink. A vertex with no way there gets one more than the number of vertices."""
    count, degree = heads.shape
    reached = 0
    for u in range(count):
        heights[u] = count + 1
        if drain[u] > 0:
            heights[u] = 1
            queue[reached] = u
            reached += 1
    done = 0
    while done < reached:
        v = queue[done]
        done += 1
        for edge in range(degree):
            u = heads[v, edge]
            if heights[u] > count and room[u, twins[v, edge]] > 0:
                heights[u] = heights[v] + 1
                queue[reached] = u
                reached += 1
