"""Least median of squares (Rousseeuw, 1984): a fit that is right while under half of the pairs are wrong."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from edgetrackers.arrays import Floats, Integers
from edgetrackers.geometry.ground import apply

Fit = Callable[[Floats, Floats], Floats]  # stacks of known and seen points -> a stack of matrices from one to the other

# With half of the pairs wrong, one sample of six in 64 is clean; this many leave room for bystanders as well.
TRIALS, TRIALS_AT_ONCE = 2000, 100
# Of errors that are normal in two axes, one in 500 is over three times their median.
INLIER_MEDIANS = 3.0
REFITS = 4


@dataclass(frozen=True)
class Pairs:
    """Columns, with a row for each pairing of a known position with something that was seen at that moment."""

    known: Floats
    seen: Floats
    moments: Integers  # Rows with one number are rivals for one known position: at most one of them is right.
    tracks: Integers  # which track each was seen on

    def __len__(self) -> int:
        return len(self.moments)


def least_median(pairs: Pairs, fit: Fit, sample_size: int, layers: Integers | None = None) -> tuple[Floats, Integers]:
    """The best matrix, and the rows that agree with it. It must fit each of the `layers`, however few rows one has."""
    order = np.argsort(pairs.moments, kind="stable")
    known, seen, tracks = pairs.known[order], pairs.seen[order], pairs.tracks[order]
    _, starts, moment_of = np.unique(pairs.moments[order], return_index=True, return_inverse=True)
    layer_of = np.zeros(len(starts), np.int64) if layers is None else layers[order][starts]

    def misses(matrices: Floats) -> Floats:
        return np.asarray(np.nan_to_num(np.linalg.norm(apply(matrices, known) - seen, axis=-1), nan=np.inf))

    def medians(row_misses: Floats) -> Floats:
        best = np.minimum.reduceat(row_misses, starts, axis=-1)
        return np.asarray(np.max([np.median(best[..., layer_of == k], axis=-1) for k in np.unique(layer_of)], axis=0))

    samples = _samples(tracks, sample_size)
    matrices = fit(known[samples], seen[samples])
    scores = [medians(misses(matrices[start : start + TRIALS_AT_ONCE])) for start in range(0, TRIALS, TRIALS_AT_ONCE)]
    matrix = matrices[np.concatenate(scores).argmin()]
    # A fit to a few noisy pairs is itself noisy, so it only picks the pairs for a least-squares one.
    missed = misses(matrix)
    typical = medians(missed)
    for _ in range(REFITS):
        agreed = (missed <= INLIER_MEDIANS * typical + 1e-9) & (
            missed == np.minimum.reduceat(missed, starts)[moment_of]
        )
        matrix = fit(known[agreed], seen[agreed])
        missed = misses(matrix)
        typical = min(medians(missed), np.median(missed[agreed]) * 1.2)
    return matrix, order[agreed]


def _samples(tracks: Integers, size: int) -> Integers:
    """Half are drawn from all rows, and half from one track each: among bystanders, those are far likelier clean."""
    random = np.random.default_rng(0)
    samples = random.integers(len(tracks), size=(TRIALS, size))
    rows = {track: np.flatnonzero(tracks == track) for track in np.unique(tracks).tolist()}
    for sample in samples[::2]:
        sample[:] = random.choice(rows[tracks[sample[0]]], size)
    return samples


def fit_rigid(source: Floats, target: Floats) -> Floats:
    """The turn and shift in the plane that best take `source` to `target`, or else the mirroring and shift."""
    source_mean, target_mean = source.mean(axis=-2, keepdims=True), target.mean(axis=-2, keepdims=True)
    left, _, right = np.linalg.svd((target - target_mean).mT @ (source - source_mean))
    matrices = np.zeros((*source.shape[:-2], 3, 3))
    matrices[..., :2, :2] = turn = left @ right
    matrices[..., :2, 2:], matrices[..., 2, 2] = target_mean.mT - turn @ source_mean.mT, 1.0
    return matrices
