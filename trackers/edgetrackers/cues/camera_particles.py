"""The camera's shift, turn and zoom between two frames, from a particle filter (Shao et al. 2005, section 2.4)."""

import math

import cv2
import numpy as np

from edgetrackers.arrays import Floats
from edgetrackers.cues.sampling import View, sample_patch
from edgetrackers.filters.particle import ParticleFilter
from edgetrackers.kernel import kernel

PARTICLES = 150
POINTS = 20  # across and down, at which the two frames are compared
SPAN_CELLS = 64
# Equation 5's noise: x and y in cells, the logarithm of the zoom, and the turn in radians.
NOISE = np.array([0.6, 0.6, 0.008, 0.008])
# A dim target is fainter than what a misfit of half a pixel leaves, so the particles are drawn again, ever closer.
ROUNDS = (1.0, 0.4, 0.15)
SHARPNESS = 30.0


class CameraParticles:
    def __init__(self, seed: int) -> None:
        self._particles = ParticleFilter(PARTICLES, seed)

    def estimate(self, before: View, now: View, target: Floats, rough_shift: Floats) -> Floats:
        """x, y, log zoom and turn of the background about the pose `target`, whose own pixels are left out."""
        span = np.array([*target[:2], SPAN_CELLS * before.step, SPAN_CELLS * before.step, 0.0])
        reference = np.empty((POINTS, POINTS), np.float32)
        sample_patch(_smoothed(before), before.to_cells(span), reference)
        offsets = np.abs(np.arange(POINTS) + 0.5 - POINTS / 2) * span[2] / POINTS
        counted = ((offsets > target[2] / 2) | (offsets[:, None] > target[3] / 2)).astype(np.float32)
        plane, particles = _smoothed(now), self._particles
        particles.reset(np.array([*rough_shift, 0.0, 0.0]))
        for share in ROUNDS:
            particles.resample(below=1.0)
            particles.predict(share * NOISE * (now.step, now.step, 1, 1))
            poses = span + particles.states[:, [0, 1, 2, 2, 3]] * (1, 1, span[2], span[3], 1)
            misfits = _misfits(plane, now.to_cells(poses), reference, counted, np.empty_like(reference))
            particles.weigh(-SHARPNESS * misfits / (misfits.min() + 0.05))
        return particles.mean()


def origin_of(pose: Floats, camera: Floats, about: Floats) -> Floats:
    """Where the background under `pose` was a frame ago: equation 4, inverted."""
    x, y, zoom, turn = camera.tolist()
    back = np.exp(-zoom - 1j * turn) * complex(pose[0] - about[0] - x, pose[1] - about[1] - y)
    return np.array([about[0] + back.real, about[1] + back.imag, *(pose[2:4] * math.exp(-zoom)), pose[4] - turn])


def _smoothed(view: View) -> Floats:
    """Else a sample between pixels, which averages their noise, would always fit better than one on a pixel."""
    return np.asarray(cv2.GaussianBlur(view.plane(), (5, 5), 1.0))


@kernel
def _misfits(plane: Floats, poses: Floats, reference: Floats, counted: Floats, patch: Floats) -> Floats:
    """The mean absolute difference, which lets a passer-by spoil little."""
    misfits = np.empty(len(poses))
    for index in range(len(poses)):
        sample_patch(plane, poses[index], patch)
        total = np.float32(0)
        for row in range(POINTS):
            for column in range(POINTS):
                total += counted[row, column] * abs(patch[row, column] - reference[row, column])
        misfits[index] = total / POINTS**2
    return misfits
