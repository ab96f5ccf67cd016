"""Runs the box voter's network, on the active cells alone. Its weights come from `training/`, and from no footage."""

from functools import cache
from importlib import resources

import numpy as np

from edgetrackers.arrays import Array, Floats, Image, Integers
from edgetrackers.kernel import inner, kernel
from edgetrackers.voting.lanes import BLOCK, LANES, convolve_block, store_lanes
from edgetrackers.voting.layers import CELL, COARSEST, FEATURES, LAYERS, OUTPUTS, Layer

_HEAD = Layer(LAYERS[-1].outputs, LANES, side=1)
CELL_LEVEL = CELL.bit_length() - 1
# Columns of the plan, which has a row for the features and one for each layer.
START, LEVEL, CHANNELS, SIDE, STEP, JOINS, WEIGHTS = range(7)


class Network:
    """For pictures of one shape. All layers lie in one array, by row, column and channel, each in a border of zeros."""

    def __init__(self, shape: tuple[int, int], weights: Floats | None = None) -> None:
        rows, columns = (-(-length // COARSEST) * COARSEST for length in shape)
        plan, first_weight = [(0, 0, FEATURES, 0, 0, -1, 0)], 0
        end = (rows + 2) * (columns + 2) * FEATURES
        for layer in (*LAYERS, _HEAD):
            joins = -1 if layer.joins is None else layer.joins + 1
            level = plan[-1][LEVEL] + (layer.step > 1) if joins < 0 else plan[joins][LEVEL]
            plan.append((end, level, layer.outputs, layer.side, layer.step, joins, first_weight))
            end += ((rows >> level) + 2) * ((columns >> level) + 2) * layer.outputs
            first_weight += (layer.side**2 * layer.inputs + 1) * layer.outputs
        self._plan, self._weights = np.array(plan), _shipped_weights() if weights is None else _packed(weights)
        self._values = np.zeros(end, np.float32)
        self.active: Image = np.zeros((rows // CELL, columns // CELL), np.uint8)
        self._counts = np.zeros(COARSEST.bit_length(), np.int64)
        self._cells = np.zeros((len(self._counts), 4 * self.active.size, 3), np.int16)
        self.features: Floats = self._values[: plan[1][START]].reshape(rows + 2, columns + 2, -1)[1:-1, 1:-1]
        outputs = self._values[plan[-1][START] :].reshape(rows // CELL + 2, columns // CELL + 2, -1)
        self.outputs: Floats = outputs[1:-1, 1:-1, :OUTPUTS]

    def run(self) -> None:
        """From `features` and `active` to `outputs`, which hold only where `active` is set. Other features are 0."""
        _run(self._plan, self._weights, self._values, self.active, self._cells, self._counts)


@cache
def _shipped_weights() -> Floats:
    with resources.files(__package__).joinpath("weights.npy").open("rb") as file:
        return _packed(np.load(file))


def _packed(stored: Floats) -> Floats:
    """For each layer and each LANES of its outputs: their biases, then their weights for each value of a window."""
    parts = []
    for layer in (*LAYERS, _HEAD._replace(outputs=OUTPUTS)):
        taps = layer.side**2 * layer.inputs + 1
        table, stored = np.roll(stored[: taps * layer.outputs].reshape(taps, -1), 1, 0), stored[taps * layer.outputs :]
        parts.append(np.pad(table, ((0, 0), (0, -layer.outputs % LANES))).reshape(taps, -1, LANES).transpose(1, 0, 2))
    return np.concatenate([part.ravel() for part in parts]).astype(np.float32)


@kernel
def _run(plan: Integers, weights: Floats, values: Floats, active: Image, cells: Array, counts: Integers) -> None:
    """`cells` and `counts` list what the last run worked out, for each level: level n has cells of 2**n pixels."""
    columns = active.shape[1] * CELL
    _clear(plan, values, columns, cells, counts)
    _list_cells(active, cells, counts)
    starts, sums = np.empty(BLOCK, np.int64), np.empty((BLOCK, LANES), np.float32)
    for index in range(1, len(plan)):
        source, layer = plan[index - 1], plan[index]
        level, side, step, channels = layer[LEVEL], layer[SIDE], layer[STEP], layer[CHANNELS]
        source_row, row = ((columns >> source[LEVEL]) + 2) * source[CHANNELS], ((columns >> level) + 2) * channels
        # A layer that is finer than its source is worked out at the source's level, and each cell then repeated.
        finer = int(source[LEVEL] > level)
        run, floor = side * source[CHANNELS], np.float32(0 if index < len(plan) - 1 else -np.inf)
        to_joined = plan[layer[JOINS], START] - layer[START] if layer[JOINS] >= 0 else 0
        listed, count = cells[level + finer], counts[level + finer]
        for first in range(0, count, BLOCK):
            for cell in range(BLOCK):
                y, x = listed[min(first + cell, count - 1), 0], listed[min(first + cell, count - 1), 1]
                starts[cell] = source[START] + (y * step + 1 - side // 2) * source_row
                starts[cell] += (x * step + 1 - side // 2) * source[CHANNELS]
            for channel in range(0, channels, LANES):
                first_weight = layer[WEIGHTS] + channel * (side * run + 1)
                convolve_block(values, starts, side, source_row, run, weights, first_weight, sums)
                for cell in range(min(BLOCK, count - first)):
                    y, x, quarters = listed[first + cell, 0], listed[first + cell, 1], listed[first + cell, 2]
                    corner = layer[START] + ((y << finer) + 1) * row + ((x << finer) + 1) * channels + channel
                    for quarter in range(4 if finer else 1):
                        if not finer or quarters >> quarter & 1:
                            at = corner + (quarter >> 1) * row + (quarter & 1) * channels
                            store_lanes(sums, cell, values, at, to_joined, floor)


@kernel
def _list_cells(active: Image, cells: Array, counts: Integers) -> None:
    """Each row of a level is a cell's row, its column, and a bit for each of its quarters that is active."""
    quarters = active * np.uint8(15)
    for level in range(CELL_LEVEL, len(counts)):
        coarser, counts[level] = np.zeros((len(quarters) // 2 + 1, quarters.shape[1] // 2 + 1), np.uint8), 0
        for y in range(quarters.shape[0]):
            for x in range(quarters.shape[1]):
                if quarters[y, x]:
                    cell = cells[level, counts[level]]
                    cell[0], cell[1], cell[2] = y, x, quarters[y, x]
                    counts[level] += 1
                    coarser[y >> 1, x >> 1] |= 1 << (2 * (y & 1) + (x & 1))
        quarters = coarser
    counts[CELL_LEVEL - 1] = 4 * counts[CELL_LEVEL]
    for index in range(counts[CELL_LEVEL - 1]):
        cell, parent = cells[CELL_LEVEL - 1, index], cells[CELL_LEVEL, index >> 2]
        cell[0], cell[1] = 2 * parent[0] + (index >> 1 & 1), 2 * parent[1] + (index & 1)


@inner
def _clear(plan: Integers, values: Floats, columns: int, cells: Array, counts: Integers) -> None:
    for index in range(1, len(plan) - 1):
        level, channels = plan[index, LEVEL], plan[index, CHANNELS]
        for cell in range(counts[level]):
            at = ((cells[level, cell, 0] + 1) * ((columns >> level) + 2) + cells[level, cell, 1] + 1) * channels
            for channel in range(channels):
                values[np.uint64(plan[index, START] + at + channel)] = 0  # Unsigned, so that the loop vectorises.
