"""Positional histograms: the colours of an object, part by part, with no picture in them."""

import numpy as np

from edgetrackers.arrays import Box, Floats, Image
from edgetrackers.picture import Picture

# Bands from top to bottom, and not the chapter's sectors: left and right swap whenever someone turns round.
BANDS = 4
CHANNELS = 3
BINS = 48
SHAPE = (BANDS, CHANNELS, BINS)
FORMAT = 1  # the first byte of a packed signature

_ROWS, _COLUMNS = 32, 16
_DOWN, _ACROSS = np.meshgrid((np.arange(_ROWS) + 0.5) / _ROWS, (np.arange(_COLUMNS) + 0.5) / _COLUMNS, indexing="ij")
# The corners of a box are mostly background, so only the ellipse inside it is sampled.
_IN_ELLIPSE = np.hypot(_DOWN - 0.5, _ACROSS - 0.5) < 0.5
_DOWN, _ACROSS = _DOWN[_IN_ELLIPSE], _ACROSS[_IN_ELLIPSE]
_FIRST_BIN = ((_DOWN * BANDS).astype(np.int64)[:, None] * CHANNELS + np.arange(CHANNELS)) * BINS


def colour_counts(picture: Picture, box: Box, moving: Image | None = None) -> Floats:
    """Counts of the sampled pixels of `box`. `moving`, a mask of the whole picture at any size, leaves out the rest."""
    image, (left, top) = picture.crop(box)
    x, y = box[0] + _ACROSS * box[2], box[1] + _DOWN * box[3]
    used = np.flatnonzero((x >= left) & (x < left + image.shape[1]) & (y >= top) & (y < top + image.shape[0]))
    if moving is not None:
        rows, columns = y[used] * moving.shape[0] / picture.height, x[used] * moving.shape[1] / picture.width
        used = used[moving[rows.astype(np.int64), columns.astype(np.int64)] > 0]
    levels = image[y[used].astype(np.int64) - top, x[used].astype(np.int64) - left].astype(np.int64)
    bins = _FIRST_BIN[used] + levels * BINS // 256
    return np.bincount(bins.ravel(), minlength=BANDS * CHANNELS * BINS).reshape(SHAPE).astype(np.float64)


def normalised(counts: Floats) -> Floats:
    """Each histogram sums to 1; one with no counts becomes flat."""
    counts = counts + 1e-9
    return np.asarray(counts / counts.sum(axis=-1, keepdims=True))


def pack(counts: Floats) -> bytes:
    """A byte a bin. It holds the square root, which is what the distance compares, so thin tails keep their detail."""
    return bytes([FORMAT, *np.rint(255 * np.sqrt(normalised(counts))).astype(np.uint8).ravel().tolist()])


def unpack(packed: bytes) -> Floats:
    if len(packed) != 1 + BANDS * CHANNELS * BINS or packed[0] != FORMAT:
        raise ValueError("the signature is damaged, or of a later format")
    return normalised(np.frombuffer(packed, np.uint8, offset=1).reshape(SHAPE).astype(np.float64) ** 2)


def distances(first: Floats, second: Floats) -> Floats:
    """The mean Bhattacharyya distance of the signatures' histograms, broadcast over any leading axes."""
    overlap = np.einsum("...v,...v->...", np.sqrt(first), np.sqrt(second))
    return np.asarray(np.sqrt((1 - overlap).clip(0)).mean(axis=(-2, -1)))
