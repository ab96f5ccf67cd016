"""Peripheral increment sign correlation (Satoh et al. 2001; Sugandi et al. 2011).

A block of 5 by 5 cells becomes 24 bits: whether each cell is at least as bright as the middle one. Light that keeps the
order of the grey levels leaves the bits alone, and two blocks are compared by one XOR and a count.
"""

import numpy as np

from edgetrackers.arrays import Array, Floats, Image
from edgetrackers.kernel import inner, kernel

BLOCK = 5
BITS = BLOCK**2 - 1
SPACING = 2  # cells between the model's blocks
MATCHING_BITS = 17  # A block matches with more bits than this in agreement, and counts for more with each further one.
BACKGROUND = 1 << BITS
# A block that has lately been background in three frames of four gets bits that no code has, too many for a match.
MOSTLY, MATCHES_NOTHING = 0.5, 0xFF << BITS


@kernel
def sign_codes(grey: Image) -> Array:
    """The bits of every whole block, at the place of its first cell."""
    return wrapped_sign_codes(grey)[:, : grey.shape[1] - BLOCK + 1].copy()


@kernel
def wrapped_sign_codes(grey: Image) -> Array:
    """The same, as wide as `grey`: the last few columns mean nothing. One long row vectorises best."""
    width, flat = grey.shape[1], grey.ravel()
    codes = np.zeros((grey.shape[0] - BLOCK + 1, width), np.uint32)
    out, middle = codes.ravel()[: codes.size - BLOCK + 1], flat[BLOCK // 2 * (width + 1) :]
    for cell in range(BLOCK**2):
        if cell != BITS // 2:
            others = flat[cell // BLOCK * width + cell % BLOCK :]
            for x in range(len(out)):
                out[x] = out[x] << np.uint32(1) | np.uint32(others[x] >= middle[x])
    return codes


class PiscCue:
    """The blocks of a target of so many cells. Each bit is the one that it has mostly been of late."""

    def __init__(self, columns: int, rows: int) -> None:
        self.columns, self.rows = columns, rows
        self.blocks: Array = np.zeros((-(-rows // SPACING), -(-columns // SPACING)), np.uint32)
        self._shares = np.zeros((*self.blocks.shape, BITS + 1), np.float32)

    def learn(self, codes: Array, rate: float = 1.0) -> None:
        """`codes` has one for each cell of the target. Those that do not lie on it may have the bit BACKGROUND."""
        _vote(codes, self._shares, np.float32(rate), self.blocks)

    def search(self, codes: Array) -> Floats:
        """How well the blocks match, from 0 to 1, with the target's first cell at each place where it fits."""
        counts = np.zeros((len(codes) - self.rows + 1, codes.shape[1] - self.columns + 1), np.int32)
        _count_matches(codes, self.blocks, counts)
        return counts * np.float32(1 / (self.blocks.size * (BITS - MATCHING_BITS)))


@kernel
def _vote(codes: Array, shares: Floats, rate: np.float32, blocks: Array) -> None:
    for row in range(blocks.shape[0]):
        for column in range(blocks.shape[1]):
            code, share, block = codes[row * SPACING, column * SPACING], shares[row, column], 0
            for bit in range(BITS + 1):
                # Votes are -1 or 1, so that none decays into a slow, denormal number.
                share[bit] += rate * (np.float32(2 * (code >> bit & 1) - 1) - share[bit])
                block |= int(share[bit] > 0) << bit
            blocks[row, column] = block | MATCHES_NOTHING if share[BITS] > MOSTLY else block & (BACKGROUND - 1)


@kernel
def _count_matches(codes: Array, blocks: Array, counts: Array) -> None:
    # One long row, so that the inner loop vectorises well. Places that wrap from row to row are dropped at the end.
    flat, width = codes.ravel(), codes.shape[1]
    totals = np.zeros((len(counts) - 1) * width + counts.shape[1], np.int32)
    for row in range(blocks.shape[0]):
        for column in range(blocks.shape[1]):
            block, seen = blocks[row, column], flat[(row * width + column) * SPACING :]
            for i in range(len(totals)):
                totals[i] += max(np.int32(np.int32(BITS - MATCHING_BITS) - ones(seen[i] ^ block)), np.int32(0))
    for y in range(counts.shape[0]):
        for x in range(counts.shape[1]):
            counts[y, x] = totals[y * width + x]


@inner
def ones(bits: np.uint32) -> np.int32:
    """The number of set bits, summed in pairs, then in fours, then in bytes."""
    pairs = np.uint32(bits - (bits >> 1 & 0x55555555))
    fours = np.uint32((pairs & 0x33333333) + (pairs >> 2 & 0x33333333))
    return np.int32(np.uint32(np.uint32((fours + (fours >> 4)) & 0x0F0F0F0F) * 0x01010101) >> 24)
