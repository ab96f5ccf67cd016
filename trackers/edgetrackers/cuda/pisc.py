"""The search by peripheral increment sign correlation, with a thread for each place."""

import numpy as np
from numba import cuda
from numba.cuda import to_device

from edgetrackers.arrays import Array, Floats
from edgetrackers.cuda.device import Buffer, Kernel, blocks_for, borrowed
from edgetrackers.cues import pisc
from edgetrackers.cues.pisc import BITS, MATCHING_BITS, SPACING, PiscCue

_vote = borrowed(pisc._vote)


class CudaPiscCue(PiscCue):
    """The blocks and their votes stay on the device. Of `blocks` here, only the shape counts."""

    def __init__(self, columns: int, rows: int) -> None:
        super().__init__(columns, rows)
        self._blocks, self._shares = to_device(self.blocks), to_device(self._shares)
        self._codes, self._counts = Buffer(np.uint32), Buffer(np.int32)

    def learn(self, codes: Array, rate: float = 1.0) -> None:
        _learn.launch(
            blocks_for(self.blocks.size), self._codes.put(codes), self._shares, np.float32(rate), self._blocks
        )

    def search(self, codes: Array) -> Floats:
        counts = self._counts.shaped(len(codes) - self.rows + 1, codes.shape[1] - self.columns + 1)
        _count_matches.launch(blocks_for(counts.size), self._codes.put(codes), self._blocks, counts)
        return self._counts.get() * np.float32(1 / (self.blocks.size * (BITS - MATCHING_BITS)))


@Kernel
def _learn(codes: Array, shares: Floats, rate: np.float32, blocks: Array) -> None:
    rows, columns = blocks.shape
    for block in range(cuda.grid(1), rows * columns, cuda.gridsize(1)):
        y, x = block // columns, block % columns
        code = codes[y * SPACING : y * SPACING + 1, x * SPACING : x * SPACING + 1]
        _vote(code, shares[y : y + 1, x : x + 1], rate, blocks[y : y + 1, x : x + 1])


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
