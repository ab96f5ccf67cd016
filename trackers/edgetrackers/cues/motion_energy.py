"""Oriented spatio-temporal energy (Adelson and Bergen 1985; Zhou et al. 2014).

In space, each filter is a Gaussian's second derivative and its Hilbert transform. In time it is one-sided, since a
tracker cannot wait for frames to come.
"""

from collections import deque
from functools import cache

import cv2
import numpy as np

from edgetrackers.arrays import Array, Floats
from edgetrackers.cues.sampling import View

SCALES = (1.2, 2.4)  # of the Gaussians, in cells. The coarse one sees speeds at which the fine one aliases.
FRAME_WEIGHTS = np.array([0.45, 0.4, 0.15])  # the newest first
_PHASES = np.pi / 2 * np.arange(len(FRAME_WEIGHTS))
# Columns: the filter for what stands still, and the quadrature pair for what moves a quarter of a wave in a frame.
TEMPORAL = (FRAME_WEIGHTS * [np.ones_like(_PHASES), np.cos(_PHASES), np.sin(_PHASES)]).T.astype(np.float32)
NOISE_GAIN, LEAST_NOISE = 3.0, 1.0  # nu, and a floor for the variance in grey levels squared
LEVELS = 5  # odd, so that no motion lies in the middle of a bin
MOTION_BINS = LEVELS**3
CODE_GAIN = 3.0  # The filters are broad, so a difference of shares seldom passes a third either way.


class MotionEnergy:
    """Keeps the last few views of a target's surroundings."""

    frames, lag = len(FRAME_WEIGHTS), 0

    def __init__(self) -> None:
        self._past: deque[View] = deque(maxlen=self.frames - 1)

    @property
    def ready(self) -> bool:
        return len(self._past) == self._past.maxlen

    def remember(self, view: View) -> None:
        self._past.appendleft(view._replace(pixels=view.grey()))

    def energies(self, view: View) -> Floats:
        """For the axes x and y, a plane each for still, forward and backward structure; together under 1 (eq. 4)."""
        now = view.grey()
        frames = [now, *(past.on_cells_of(view, now) for past in self._past)]
        energies = self._oriented(frames + frames[-1:] * (self.frames - len(frames)))
        return np.asarray(energies / (energies.sum(axis=(0, 1)) + NOISE_GAIN * _noise_variance(frames[0])))

    def codes(self, view: View) -> Array:
        """For each cell: how it moves across, how it moves down, and which way its texture runs."""
        energies = self.energies(view)
        across, down = energies[:, 1] - energies[:, 2]
        grain = (energies[0].sum(axis=0) - energies[1].sum(axis=0)) / CODE_GAIN
        levels = (
            ((np.array([across, down, grain]) * CODE_GAIN + 1) * (LEVELS / 2)).clip(0, LEVELS - 1).astype(np.uint16)
        )
        return np.asarray((levels[0] * LEVELS + levels[1]) * LEVELS + levels[2])

    def _oriented(self, frames: list[Array]) -> Floats:
        """Equation 3, from frames with the newest first."""
        filtered = np.dstack(frames).astype(np.float32) @ TEMPORAL
        energies = np.zeros((2, 3, *filtered.shape[:2]), np.float32)
        for scale in SCALES:
            smooth, *pair = _spatial_taps(scale)
            for axis in (0, 1):
                even, odd = (
                    cv2.split(cv2.sepFilter2D(filtered, -1, *((smooth, taps) if axis else (taps, smooth))))
                    for taps in pair
                )
                energies[axis, 0] += even[0] ** 2 + odd[0] ** 2
                energies[axis, 2] += (even[1] + odd[2]) ** 2 + (odd[1] - even[2]) ** 2
                energies[axis, 1] += (even[1] - odd[2]) ** 2 + (odd[1] + even[2]) ** 2
        return energies


@cache
def _spatial_taps(scale: float) -> tuple[Floats, Floats, Floats]:
    """The Gaussian, its second derivative, and Freeman and Adelson's fit to the Hilbert transform of that."""
    x = np.arange(-np.ceil(3.5 * scale), np.ceil(3.5 * scale) + 1) / (scale * np.sqrt(2))
    bell = np.exp(-(x**2)) / np.exp(-(x**2)).sum()
    even = 0.9213 * (2 * x**2 - 1) * bell
    return bell, even - even.sum() * bell, 0.978 * (x**3 - 2.254 * x) * bell


def _noise_variance(grey: Array) -> float:
    """From the second differences both ways, in which a picture leaves little but its noise (Immerkær 1996)."""
    taps = np.array([1.0, -2.0, 1.0])
    return max(float(np.abs(cv2.sepFilter2D(grey, cv2.CV_32F, taps, taps)).mean() / 6) ** 2 * np.pi / 2, LEAST_NOISE)
