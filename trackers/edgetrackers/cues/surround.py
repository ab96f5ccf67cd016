"""How far a region stands out from what is round it, in a plane that says how like the target each cell is."""

import cv2
import numpy as np

from edgetrackers.arrays import Array, Floats
from edgetrackers.kernel import kernel

SURROUND_SIDES = 1.4  # the outer edge of the frame round a region
SURROUND_WEIGHT = 0.7  # Under 1, so that a target is still found where it touches something like it.
RATE = 0.04
RARE_SHARE = 2e-3  # A code with less than this share of either region has hardly been seen.


class CodeOdds:
    """For each code of a histogram, the chance that a cell with it is the target's and not its surroundings'."""

    def __init__(self, bins: int) -> None:
        self._bins = bins
        self._surround: Floats = np.zeros(bins)
        self._odds: Floats = np.zeros(bins, np.float32)

    def learn(self, model: Floats, codes: Array, pose: Floats) -> None:
        """`model` is the target's histogram, in any number of bands. All of `codes` outside `pose` is background."""
        x, y, w, h, _ = pose.tolist()
        inside = codes[max(round(y - h / 2), 0) : round(y + h / 2), max(round(x - w / 2), 0) : round(x + w / 2)]
        counts = np.bincount(codes.ravel(), minlength=self._bins) - np.bincount(inside.ravel(), minlength=self._bins)
        shares = counts / max(codes.size - inside.size, 1) + 1e-12  # never a slow, denormal number
        self._surround += (RATE if self._surround.any() else 1.0) * (shares - self._surround)
        target = model.reshape(-1, self._bins).sum(axis=0)
        self._odds = (target / (target + self._surround + RARE_SHARE)).astype(np.float32)

    def plane(self, codes: Array) -> Floats:
        return self._odds.take(codes)

    def contrasts(self, codes: Array, poses: Floats) -> Floats:
        """From -1 to 1. It is highest where a pose holds all of the target and nothing else."""
        inside, around = window_means(cv2.integral(self.plane(codes), sdepth=cv2.CV_64F), poses)
        return np.asarray(inside - around)


@kernel
def window_means(sums: Floats, poses: Floats) -> Floats:
    """From an integral image: a row of the means within each pose, and a row of those in the frame round it."""
    means = np.empty((2, len(poses)))
    for index in range(len(poses)):
        inner, inner_area = _window_sum(sums, poses[index], 0.5)
        outer, outer_area = _window_sum(sums, poses[index], 0.5 * SURROUND_SIDES)
        means[0, index], means[1, index] = inner / max(inner_area, 1), (outer - inner) / max(outer_area - inner_area, 1)
    return means


@kernel
def _window_sum(sums: Floats, pose: Floats, half: float) -> tuple[float, int]:
    (rows, columns), across, down = sums.shape, half * pose[2], half * pose[3]
    left, right = min(max(round(pose[0] - across), 0), columns - 1), min(max(round(pose[0] + across), 0), columns - 1)
    top, bottom = min(max(round(pose[1] - down), 0), rows - 1), min(max(round(pose[1] + down), 0), rows - 1)
    total = sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left]
    return total, (right - left) * (bottom - top)


def standing_out(plane: Floats, size: Floats, count: int) -> Floats:
    """The centres, in cells, of the `count` separate regions of about `size` that stand out most, the best first."""
    inner, outer = ((2 * np.rint(share * size) + 1).astype(int).tolist() for share in (0.4, 0.9))
    contrast = cv2.blur(plane, inner) - SURROUND_WEIGHT * cv2.blur(plane, outer)
    across, down, centres = inner[0] // 2 + 1, inner[1] // 2 + 1, []
    for _ in range(count):
        row, column = divmod(int(contrast.argmax()), contrast.shape[1])
        centres.append((column + 0.5, row + 0.5))
        contrast[max(row - down, 0) : row + down + 1, max(column - across, 0) : column + across + 1] = -np.inf
    return np.array(centres)
