"""What each cell looks like when nothing is in front of it: the per-cell work of the background detector.

The GPU runs these same kernels, a cell to a thread: so they make no array, and treat every cell alike.
"""

import math

import cv2
import numpy as np

from edgetrackers.arrays import Array, Floats, Image
from edgetrackers.detectors.detector import FOREGROUND
from edgetrackers.kernel import kernel

# Planes of the state.
Y, U, V, SPREAD, SUPPORT, RIVAL, RIVAL_SECONDS = range(7)
# Planes of the reference: Y, U and V again, then the least change that counts.
LIMIT = 3

SHADOW = 60  # in a mask: changed, but only as a shadow would change it
COLOUR_WEIGHT = 2  # Colour differences are small numbers, but neither shadows nor noise make them.
SPREADS = 3.0  # A change counts from this many times a cell's usual one, above the floor.
MEMORY_SECONDS = 4.0  # of the mean and the spread
# Whatever keeps still becomes background after this long, or after as long as the old background had been seen.
ABSORB_SECONDS = 4.0
HELD_SECONDS = 180.0  # The same for a tracked object: longer than a red light.
TRUSTED_SECONDS = 1.5  # A background seen for less may be someone who was there at the start, and is not held.
FIRST_PATIENCE_SECONDS = 0.2  # at the least
RESTLESS_RATE = 0.04  # a second, at which the spread follows changes that no track explains
HELD_RATE = 0.1  # of the usual rate of learning, in the gaps of a tracked object's box
WHITE = 230  # A camera may clip at any level from here up.
# A shadow keeps at least this many sixteenths of the light.
DARKEST_SHADOW = 8

# A cell's evidence is 0 to 3 for changes of under 1/2, 1/2 to 1, 1 to 3/2 and over 3/2 times its limit, with the same
# again in the upper bits if no shadow explains it. The sum over 3x3 cells decides.
ENOUGH_EVIDENCE = 15
SOLID = 32

FREE, HOLD = range(2)  # the orders for a cell
GAIN_ONE = 64  # Gains are whole numbers, in which this stands for 1.
GAIN_ROWS = 8  # rows of cells that share a row of gains

f32, i16 = np.float32, np.int16


class BackgroundModel:
    """`compare` reads bytes only, and runs at every frame. `learn` does the arithmetic, a few times a second.

    `gains` and `offsets` say how the lighting differs from the reference's: see `Lighting`.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        self.reference: Image = np.zeros((4, *shape), np.uint8)
        self._state: Floats = np.zeros((7, *shape), np.float32)
        self._scratch: Floats = np.zeros((2, shape[1]), np.float32)
        self._evidence: Array = np.zeros((shape[0] + 2, shape[1] + 2), np.uint16)

    def reset(self, cells: Image, floor: float, noise: float) -> None:
        """Take `cells` as the background, with no trust in it yet. Cells that were restless stay so."""
        spread = np.maximum(self._state[SPREAD], noise, out=self._state[SPREAD])
        self._state[:3], self._state[SUPPORT:] = cells, 0
        self.reference[:3], self.reference[LIMIT] = cells, np.hypot(floor, SPREADS * spread).clip(max=255)

    def move(self, matrix: Floats) -> None:
        """The camera has drifted: take each cell to where this affine matrix puts it."""
        size = self._state.shape[:0:-1]
        for plane in Y, U, V, SPREAD, SUPPORT:
            border = cv2.BORDER_CONSTANT if plane == SUPPORT else cv2.BORDER_REPLICATE  # New ground is not yet trusted.
            self._state[plane] = cv2.warpAffine(self._state[plane], matrix, size, borderMode=border)
        self.reference[:3] = self._state[:3] + 0.5

    def compare(self, cells: Image, gains: Array, offsets: Array, mask: Image) -> None:
        """Overwrite `mask` with 0, SHADOW or FOREGROUND."""
        weigh_evidence(cells, self.reference, gains, offsets, self._evidence)
        vote(self._evidence, mask)

    def learn(
        self, cells: Image, gains: Array, offsets: Array, mask: Image, orders: Image, elapsed: float, floor: float
    ) -> None:
        """Take in the lighting and `elapsed` seconds of `cells`. `orders` has one for each cell."""
        learn(cells, gains, offsets, mask, orders, f32(elapsed), f32(floor), self._state, self.reference, self._scratch)


@kernel
def weigh_evidence(cells: Image, reference: Image, gains: Array, offsets: Array, evidence: Array) -> None:
    """All in 16 bits, so that a vector holds many cells."""
    lift, tint_u, tint_v = i16(offsets[0]), i16(offsets[1] + 128), i16(offsets[2] + 128)
    for y in range(cells.shape[1]):
        gain_row, out = gains[y // GAIN_ROWS], evidence[y + 1, 1:]
        for x in range(cells.shape[2]):
            gain, level = i16(gain_row[x]), i16(cells[Y, y, x])
            lit = i16(np.uint16(np.uint16(reference[Y, y, x]) * np.uint16(gain)) >> 6)
            expected = min(i16(lit + lift), max(level, i16(WHITE)))
            u = i16(i16(i16(i16(reference[U, y, x]) - 128) * gain) >> 6)
            v = i16(i16(i16(i16(reference[V, y, x]) - 128) * gain) >> 6)
            du, dv = i16(i16(cells[U, y, x]) - tint_u - u), i16(i16(cells[V, y, x]) - tint_v - v)
            colour = i16(COLOUR_WEIGHT * max(i16(abs(du)), i16(abs(dv))))
            change, limit = i16(2 * (i16(abs(i16(level - expected))) + colour)), i16(reference[LIMIT, y, x])
            weight = i16(i16(change > limit) + i16(change > i16(2 * limit)) + i16(change > i16(3 * limit)))
            shaded = (
                (i16(16 * level) >= i16(DARKEST_SHADOW * expected))
                & (level < expected)
                & (colour <= i16(limit + i16(i16(abs(u)) + i16(abs(v))) // 2))
            )
            out[x] = weight if shaded else i16(weight * (SOLID + 1))


@kernel
def vote(evidence: Array, mask: Image) -> None:
    """A cell goes with its neighbours, which removes specks and streaks of rain and fills pinholes."""
    for y in range(mask.shape[0]):
        above, here, below, out = evidence[y], evidence[y + 1], evidence[y + 2], mask[y]
        for x in range(mask.shape[1]):
            total = i16(above[x] + above[x + 1] + above[x + 2] + here[x] + here[x + 1] + here[x + 2])
            total = i16(total + below[x] + below[x + 1] + below[x + 2])
            changed, solid = i16(total & (SOLID - 1)), i16(total >> 5)
            kind = np.uint8(FOREGROUND) if i16(3 * solid) >= changed else np.uint8(SHADOW)
            out[x] = kind if changed >= i16(ENOUGH_EVIDENCE) else np.uint8(0)


@kernel
def learn(
    cells: Image,
    gains: Array,
    offsets: Array,
    mask: Image,
    orders: Image,
    elapsed: np.float32,
    floor: np.float32,
    state: Floats,
    reference: Image,
    scratch: Floats,
) -> None:
    """A running mean where the ground shows; elsewhere a rival value, which takes over if it lasts.

    Several short loops a row, since the compiler vectorises only those that write to few arrays.
    """
    columns = cells.shape[2]
    # Covered cells follow the light too. Slowly, or the errors of its measurement would pile up in them.
    relighting = elapsed / (f32(MEMORY_SECONDS) + elapsed)
    rates, changes = scratch[0], scratch[1]
    for y in range(cells.shape[1]):
        level, covered, order, gain = cells[Y, y], mask[y], orders[y], gains[y // GAIN_ROWS]
        spread, support, limit = state[SPREAD, y], state[SUPPORT, y], reference[LIMIT, y]
        rival, lasted = state[RIVAL, y], state[RIVAL_SECONDS, y]
        for x in range(columns):
            steady = (covered[x] != 0) & (abs(f32(level[x]) - rival[x]) < f32(0.7) * f32(limit[x]))
            lasted[x] = (lasted[x] + elapsed) * f32(steady)
            rival[x] = f32(level[x]) + (rival[x] - f32(level[x])) * f32(0.8) * f32(steady)
        for x in range(columns):
            seen, still, held, clear = support[x], lasted[x], order[x] == HOLD, f32(covered[x] == 0)
            patience = min(seen + f32(FIRST_PATIENCE_SECONDS), f32(ABSORB_SECONDS))
            patience += f32(HELD_SECONDS) * f32(held & (seen >= f32(TRUSTED_SECONDS)))
            rate = min(elapsed / (min(seen, f32(MEMORY_SECONDS)) + elapsed), f32(0.5))
            rate *= clear * (f32(1) - f32(1 - HELD_RATE) * f32(held))
            rates[x] = max(rate, f32(still > patience))
        for x in range(columns):
            still = lasted[x]
            seen = min(support[x] + elapsed * f32((covered[x] == 0) & (order[x] == FREE)), f32(HELD_SECONDS))
            support[x], changes[x] = still if rates[x] == f32(1) else seen, f32(0)
        for plane in range(3):
            now, mean, rounded = cells[plane, y], state[plane, y], reference[plane, y]
            zero, weight = (f32(0), f32(1)) if plane == Y else (f32(128), f32(0.6 * COLOUR_WEIGHT))
            offset = zero + f32(offsets[plane])
            for x in range(columns):
                factor = f32(gain[x]) * f32(1 / GAIN_ONE)
                lit = min(max((mean[x] - zero) * factor + offset, f32(0)), f32(255))
                change = f32(now[x]) - lit
                changes[x] += weight * abs(change)
                moved = mean[x] + relighting * (lit - mean[x]) + rates[x] * change / max(factor, f32(0.25))
                mean[x] = min(max(moved, f32(0)), f32(255))
            for x in range(columns):
                rounded[x] = np.int32(mean[x] + f32(0.5))
        for x in range(columns):
            # Leaves keep a cell covered, yet never steady. Let its spread creep up, unless a track explains it.
            restless = f32(RESTLESS_RATE) * elapsed * f32(order[x] == FREE) * f32(lasted[x] == 0)
            rate = rates[x] * f32(rates[x] < 1) if covered[x] == 0 else restless
            spread[x] += rate * (min(changes[x], f32(1.5) * f32(limit[x])) - spread[x])
        for x in range(columns):
            wide = f32(SPREADS) * spread[x]
            limit[x] = np.int32(min(f32(math.sqrt(floor * floor + wide * wide)), f32(255)))
