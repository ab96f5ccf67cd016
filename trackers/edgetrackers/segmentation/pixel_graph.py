"""A picture as a flow network, whose minimum cut is a silhouette (Boykov and Funka-Lea, 2006)."""

import numpy as np

from edgetrackers.arrays import Flags, Floats, Image, Integers
from edgetrackers.kernel import kernel
from edgetrackers.segmentation.max_flow import Network, Solver

# Capacities are whole numbers, so that every solver finds the very same cut. This many make an energy of 1.
UNITS = 256
NEIGHBOURS = 8
LEAST_CONTRAST = 3.0  # Grey levels. A step no larger than sensor noise is no edge, even in a picture with no other.


def cut_out(image: Image, focus: Flags, as_object: Floats, as_background: Floats, solve: Solver) -> Flags:
    """Which pixels are the object. Only those in `focus` enter the graph; the rest are background.

    `as_object` and `as_background` are each pixel's links to the source and the sink, where a link between two
    neighbours of one colour is 1.
    """
    silhouette = np.zeros(focus.shape, np.bool_)
    silhouette[focus] = solve(pixel_network(image, focus, as_object, as_background)).source_side
    return silhouette


def pixel_network(image: Image, focus: Flags, as_object: Floats, as_background: Floats) -> Network:
    """A vertex for each pixel in `focus`, row by row, joined to its eight neighbours."""
    count = int(np.count_nonzero(focus))
    numbers = np.full(focus.shape, -1, np.int32)
    numbers[focus] = np.arange(count)
    colours = np.ascontiguousarray(image, np.float32).reshape(*focus.shape, -1)
    steps = np.diff(colours, axis=0), np.diff(colours, axis=1)
    contrast = max(
        float(np.sqrt(np.mean([np.square(step).mean() for step in steps if step.size] or 0))), LEAST_CONTRAST
    )
    heads, twins, capacities, outward = _link_neighbours(colours, numbers, count, contrast)
    from_source, to_sink = (np.rint(UNITS * link[focus]).astype(np.int32) for link in (as_object, as_background))
    return Network(heads, twins, capacities, from_source, to_sink + outward)


@kernel
def _link_neighbours(
    colours: Floats, numbers: Integers, count: int, contrast: float
) -> tuple[Integers, Integers, Integers, Integers]:
    """Eq. 8 of Daribo et al., in units of the picture's contrast. Links that leave the focus are summed apart."""
    rows, columns, channels = colours.shape
    heads, twins = np.empty((count, NEIGHBOURS), np.int32), np.empty((count, NEIGHBOURS), np.int32)
    capacities, outward = np.zeros((count, NEIGHBOURS), np.int32), np.zeros(count, np.int32)
    for y in range(rows):
        for x in range(columns):
            u = numbers[y, x]
            if u < 0:
                continue
            for edge in range(NEIGHBOURS):
                place = edge + edge // 4  # In the 3 by 3 block, less its centre; so opposite edges sum to 7.
                down, across = place // 3 - 1, place % 3 - 1
                heads[u, edge], twins[u, edge] = u, edge
                if not (0 <= y + down < rows and 0 <= x + across < columns):
                    continue
                v = numbers[y + down, x + across]
                if 0 <= v < u:
                    capacity = capacities[v, NEIGHBOURS - 1 - edge]
                else:
                    squares = 0.0
                    for channel in range(channels):
                        squares += (colours[y, x, channel] - colours[y + down, x + across, channel]) ** 2
                    likeness = np.exp(-np.sqrt(squares / channels) / contrast)
                    capacity = int(UNITS * likeness / np.sqrt(down * down + across * across) + 0.5)
                if v < 0:
                    outward[u] += capacity
                else:
                    heads[u, edge], twins[u, edge], capacities[u, edge] = v, NEIGHBOURS - 1 - edge, capacity
    return heads, twins, capacities, outward
