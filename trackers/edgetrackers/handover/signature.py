"""Positional histograms: the colours of an object, part by part, with no picture in them."""

from typing import NamedTuple

import numpy as np

from edgetrackers.arrays import Box, Floats, Image, Integers
from edgetrackers.picture import Picture


class Partition(NamedTuple):
    code: int  # the first byte of a packed signature
    bands: int = 1
    sectors: int = 1
    rings: int = 1

    @property
    def parts(self) -> int:
        return self.bands * self.sectors * self.rings


# The first is ours, and the others are the chapter's, whose left and right swap whenever someone turns round.
PARTITIONS = {
    "bands": Partition(1, bands=4),
    "sectors": Partition(2, sectors=4),
    "rings": Partition(3, rings=2),
    "circular-sectors": Partition(4, sectors=4, rings=2),
}
_BANDS = PARTITIONS["bands"]
CHANNELS = 3
BINS = 48

_ROWS, _COLUMNS = 32, 16
_DOWN, _ACROSS = np.meshgrid((np.arange(_ROWS) + 0.5) / _ROWS, (np.arange(_COLUMNS) + 0.5) / _COLUMNS, indexing="ij")
# The corners of a box are mostly background, so only the ellipse inside it is sampled.
_IN_ELLIPSE = np.hypot(_DOWN - 0.5, _ACROSS - 0.5) < 0.5
_DOWN, _ACROSS = _DOWN[_IN_ELLIPSE], _ACROSS[_IN_ELLIPSE]


def colour_counts(picture: Picture, box: Box, moving: Image | None = None, partition: Partition = _BANDS) -> Floats:
    """Counts of the sampled pixels of `box`. `moving`, a mask of the whole picture at any size, leaves out the rest."""
    image, (left, top) = picture.crop(box)
    x, y = box[0] + _ACROSS * box[2], box[1] + _DOWN * box[3]
    used = np.flatnonzero((x >= left) & (x < left + image.shape[1]) & (y >= top) & (y < top + image.shape[0]))
    if moving is not None:
        rows, columns = y[used] * moving.shape[0] / picture.height, x[used] * moving.shape[1] / picture.width
        used = used[moving[rows.astype(np.int64), columns.astype(np.int64)] > 0]
    levels = image[y[used].astype(np.int64) - top, x[used].astype(np.int64) - left].astype(np.int64)
    bins = (_parts(partition, *box[2:])[used, None] * CHANNELS + np.arange(CHANNELS)) * BINS + levels * BINS // 256
    counts = np.bincount(bins.ravel(), minlength=partition.parts * CHANNELS * BINS)
    return counts.reshape(-1, CHANNELS, BINS).astype(np.float64)


def _parts(partition: Partition, width: float, height: float) -> Integers:
    """Each sample's. Equations 17 to 19: equal angles about the centre, and equal shares of half the diagonal."""
    offsets = (_ACROSS - 0.5) * width + 1j * (_DOWN - 0.5) * height
    shares = _DOWN, np.angle(offsets) / (2 * np.pi) % 1, 2 * abs(offsets) / max(np.hypot(width, height), 1e-9)
    indices = [(share * count).astype(np.int64) for share, count in zip(shares, partition[1:], strict=True)]
    return np.asarray(np.ravel_multi_index(indices, partition[1:], mode="clip"))


def normalised(counts: Floats) -> Floats:
    """Each histogram sums to 1; one with no counts becomes flat."""
    counts = counts + 1e-9
    return np.asarray(counts / counts.sum(axis=-1, keepdims=True))


def pack(counts: Floats, partition: Partition = _BANDS) -> bytes:
    """A byte a bin. It holds the square root, which is what the distance compares, so thin tails keep their detail."""
    return bytes([partition.code, *np.rint(255 * np.sqrt(normalised(counts))).astype(np.uint8).ravel().tolist()])


def partition_of(packed: bytes) -> str:
    for name, partition in PARTITIONS.items():
        if len(packed) == 1 + partition.parts * CHANNELS * BINS and packed[0] == partition.code:
            return name
    raise ValueError("the signature is damaged, or of a later format")


def unpack(packed: bytes) -> Floats:
    shape = PARTITIONS[partition_of(packed)].parts, CHANNELS, BINS
    return normalised(np.frombuffer(packed, np.uint8, offset=1).reshape(shape).astype(np.float64) ** 2)


def distances(first: Floats, second: Floats) -> Floats:
    """The mean Bhattacharyya distance of the signatures' histograms, broadcast over any leading axes."""
    overlap = np.einsum("...v,...v->...", np.sqrt(first), np.sqrt(second))
    return np.asarray(np.sqrt((1 - overlap).clip(0)).mean(axis=(-2, -1)))
