"""The search by peripheral increment sign correlation, with a thread for each place."""

from collections.abc import Callable

import numpy as np
from numba import cuda

from edgetrackers.arrays import Array, Floats
from edgetrackers.backend import falls_back
from edgetrackers.cuda.device import Buffer, Kernel, blocks_for, usual
from edgetrackers.cues import pisc
from edgetrackers.cues.pisc import BITS, MATCHING_BITS, SPACING, PiscCue

# Fewer places than this, as in a trial of another size, are less work than a launch.
FEWEST_PLACES = 64


class CudaPiscCue(PiscCue):
    """The blocks are learned on the CPU, and sent when they have changed."""

    def __init__(self, columns: int, rows: int) -> None:
        super().__init__(columns, rows)
        self._codes, self._blocks, self._counts = Buffer(np.uint32), Buffer(np.uint32), Buffer(np.int32)

    @falls_back(PiscCue.search)
    def search(self, codes: Array) -> Floats:
        down, across = len(codes) - self.rows + 1, codes.shape[1] - self.columns + 1
        if down * across < FEWEST_PLACES:
            return super().search(codes)
        inputs = self._codes.put(codes), self._blocks.put(self.blocks)
        _count_matches.launch(blocks_for(down * across), *inputs, self._counts.shaped(down, across))
        return self._counts.get() * np.float32(1 / (self.blocks.size * (BITS - MATCHING_BITS)))


@Kernel
def _count_matches(codes: Array, blocks: Array, counts: Array) -> None:
    (rows, columns), (down, across) = blocks.shape, counts.shape
    for place in range(cuda.grid(1), down * across, cuda.gridsize(1)):
        y, x, total = place // across, place % across, 0
        for row in range(rows):
            for column in range(columns):
                wrong = cuda.popc(codes[y + row * SPACING, x + column * SPACING] ^ blocks[row, column])
                total += max(BITS - MATCHING_BITS - int(wrong), 0)
        counts[y, x] = total


TWIN, TASK = CudaPiscCue, "the PISC search"


def trial() -> bool:
    codes = pisc.sign_codes(np.random.default_rng(0).integers(0, 256, (18, 21), np.uint8))
    results = []
    for cue in PiscCue(8, 7), CudaPiscCue(8, 7):
        for left, rate in (3, 1.0), (4, 0.3), (5, 0.4):
            cue.learn(codes[2:9, left : left + 8].copy(), rate)
        results.append(cue.search(codes))
    return np.array_equal(results[0], results[1])


def workload(kind: type[PiscCue]) -> Callable[[], object]:
    """The first round of the search for a target of 800 cells."""
    random, side = np.random.default_rng(0), usual(28)
    cue, codes = kind(side, side), random.integers(1 << BITS, size=(side + 20, side + 20), dtype=np.uint32)

    def work() -> None:
        window = np.roll(codes, random.integers(codes.size))
        cue.search(window)
        cue.learn(window[:side, :side].copy(), 0.5)

    return work
