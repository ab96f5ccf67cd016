"""Brightness transfer functions: for each colour channel, the level in a second camera of each level in a first.

A function is given at the edges of the histograms' bins, as an array of channels x (bins + 1), in units of bins.
"""

import numpy as np

from edgetrackers.arrays import Floats
from edgetrackers.handover.signature import BINS, CHANNELS, normalised

_EDGES = np.arange(BINS + 1.0)
NO_TRANSFER = np.tile(_EDGES, (CHANNELS, 1))
# A little of every level is mixed in, so that levels which nobody wore still get a rising function.
_FLOOR = 0.002 / BINS


def cumulative_transfer(before: Floats, after: Floats) -> Floats:
    """From two stacks of signatures of the same objects, pooled first (Prosser et al., 2008; eq. 22)."""
    source, target = (_cumulative(normalised(stack.mean(axis=(0, 1)) + _FLOOR)) for stack in (before, after))
    return np.array([np.interp(source[channel], target[channel], _EDGES) for channel in range(CHANNELS)])


def mean_transfer(before: Floats, after: Floats) -> Floats:
    """The mean of the functions of the single pairs (eq. 20 and 21)."""
    each = [cumulative_transfer(one[None], other[None]) for one, other in zip(before, after, strict=True)]
    return np.asarray(np.mean(each, axis=0))


def transferred(signatures: Floats, transfer: Floats) -> Floats:
    """The signatures as the second camera would see them. Each bin is spread over the bins that it maps onto."""
    low, high = transfer[:, :-1, None], np.maximum(transfer[:, 1:, None], transfer[:, :-1, None] + 1e-6)
    shares = np.diff(((_EDGES - low) / (high - low)).clip(0, 1), axis=-1)
    return normalised(np.einsum("...cv,cvw->...cw", signatures, shares))


def _cumulative(histograms: Floats) -> Floats:
    return np.pad(np.cumsum(histograms, axis=-1), ((0, 0), (1, 0)))
