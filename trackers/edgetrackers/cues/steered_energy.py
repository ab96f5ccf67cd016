"""Motion energy from oriented filters in x, y and time (Zhou et al. 2014, equation 3; Freeman and Adelson 1991).

Along a unit direction n, with u = n . (x, y, t), the filters are a Gaussian times 2u^2 - 1 (G2) and times u^3 - 2.254u
(H2, its Hilbert transform). Multiplied out, they are sums of 6 and of 10 separable filters, whatever the direction.
"""

import math
from functools import cache
from itertools import product

import cv2
import numpy as np

from edgetrackers.arrays import Array, Floats
from edgetrackers.cues.motion_energy import MotionEnergy

FRAMES = 5
FRAME_SPACING, CELL_SPACINGS = (
    0.9,
    (0.67, 0.335),
)  # of the taps, in units of the Gaussian; a cell spacing for each scale
_S = math.sqrt(0.5)
# For the axes x and y: still structure, and what moves forward and backward. A pattern f(x - t) varies along (1, -1).
DIRECTIONS = np.array([[[1, 0, 0], [_S, 0, -_S], [_S, 0, _S]], [[0, 1, 0], [0, _S, -_S], [0, _S, _S]]])
GAINS = {2: 2 * 0.9213, 3: 0.978}  # by order; they give G2 and H2 the same energy


class SteeredEnergy(MotionEnergy):
    """The filters reach as far ahead as back, so the energy is that of `lag` frames ago."""

    frames, lag = FRAMES, FRAMES // 2

    def _oriented(self, frames: list[Array]) -> Floats:
        block = np.array(frames[::-1], np.float32)
        responses = (
            steered(block, DIRECTIONS.reshape(-1, 3), order, cell) for order in GAINS for cell in CELL_SPACINGS
        )
        return np.asarray(sum(response**2 for response in responses)).reshape(2, 3, *block.shape[1:])


def steered(block: Floats, directions: Floats, order: int, cell_spacing: float) -> Floats:
    """The response of G2 (order 2) or H2 (order 3) in the middle one of FRAMES frames, for each row of x, y and t."""
    in_time = np.tensordot(_factors(order, FRAME_SPACING, FRAMES // 2), block, 1)
    in_space = _factors(order, cell_spacing, math.ceil(2.6 / cell_spacing))
    powers = np.array([each for each in product(range(order + 1), repeat=3) if sum(each) == order])
    counts = [math.factorial(order) / math.prod(map(math.factorial, each)) for each in powers.tolist()]
    weights = (GAINS[order] * np.prod(directions[:, None] ** powers, axis=2) * counts).astype(np.float32)
    needed = weights.any(axis=0)
    basis = [cv2.sepFilter2D(in_time[t], -1, in_space[x], in_space[y]) for x, y, t in powers[needed].tolist()]
    return np.tensordot(weights[:, needed], np.array(basis), 1)


@cache
def _factors(order: int, spacing: float, reach: int) -> Floats:
    """A row of taps for each power of one axis in the filter of that order."""
    x = np.arange(-reach, reach + 1) * spacing
    bell = np.exp(-(x**2)) / np.exp(-(x**2)).sum()
    # G2's 1/2 is the bell's variance. That of the sampled bell is used, so that plain brightness gives no response.
    constant = bell @ x**2 if order == 2 else 2.254 / 3
    return np.asarray(np.array([x**0, x, x**2 - constant, x**3 - 3 * constant * x])[: order + 1] * bell, np.float32)
