"""The particle filter with a motion model for a pose: position, size, proportions and angle."""

import math
from typing import NamedTuple

import numpy as np

from edgetrackers.arrays import Box, Floats, Image
from edgetrackers.cues.sampling import box_of, kept_in_frame, pose_of, stride_of
from edgetrackers.filters.particle import ParticleFilter

MOST_PARTICLES = 10_000
FARTHEST_STRIDES = 2.0  # from the estimate; it bounds the search for a hidden target, and so its cost
VELOCITY_RATE = 0.3
COASTING = 0.95  # the share of its velocity that a hidden target keeps in each frame
# A state holds x, y, the logarithms of the mean side and of the width's share in it, and the angle.
POSE = np.s_[:5]
SIDES = np.array([[1.0, 1.0], [1.0, -1.0]])


class Motion(NamedTuple):
    """Standard deviations of the change in one frame."""

    position: float  # in strides
    size: float  # as a share
    proportions: float = 0.0
    angle: float = 0.0  # radians
    momentum: float = 1.0  # the share of the velocity that is carried on: 0 makes it a random walk
    # In strides, on top of `position`, for every other particle. Most frames need fine steps and a few a long one.
    jolt: float = 0.0


def poses_of(states: Floats) -> Floats:
    poses = states[..., POSE].copy()
    poses[..., 2:4] = np.exp(states[..., 2:4] @ SIDES)
    return poses


def state_of(pose: Floats) -> Floats:
    x, y, w, h, angle = pose.tolist()
    return np.array([x, y, math.log(w * h) / 2, math.log(w / h) / 2, angle])


class PoseParticles(ParticleFilter):
    """A frame takes `advance`; then `update` and `settle` if the target shows, or `coast` if it does not."""

    def __init__(self, count: int, seed: int, motion: Motion, resampling: str = "systematic") -> None:
        super().__init__(count, seed, resampling)
        self._motion = motion

    def start(self, pose: Floats) -> None:
        self.reseed()
        self.move_to(pose)

    def move_to(self, pose: Floats) -> None:
        """The velocity goes too: it was measured from an estimate that has just been overruled."""
        self.pose, self.velocity = pose, np.zeros(5)
        self.reset(state_of(pose))

    def pose_in(self, box: Box) -> Floats:
        """The pose that an upright box stands for. A box says nothing of a turned target's angle or proportions."""
        pose = pose_of(box)
        if self.pose[4]:
            _, _, w, h = box_of(self.pose)
            pose[2:] = *(self.pose[2:4] * math.sqrt(pose[2] * pose[3] / (w * h))), self.pose[4]
        return pose

    def noise(self) -> Floats:
        position = self._motion.position * stride_of(self.pose)
        return np.array([position, position, *self._motion[1:4]])

    def drift(self) -> Floats:
        return self._motion.momentum * self.velocity

    def advance(self) -> Floats:
        """Predict, and return the particles' poses."""
        self.predict(self.noise(), self.drift())
        stride, places = stride_of(self.pose), self.states[:, :2]
        if self._motion.jolt:
            places[1::2] += self._motion.jolt * stride * self.random.standard_normal((self.count // 2, 2))
        reach = FARTHEST_STRIDES * stride
        np.minimum(np.maximum(places, self.pose[:2] - reach), self.pose[:2] + reach, out=places)
        return poses_of(self.states)

    def settle(self, image: Image) -> None:
        """Take the posterior mean as the estimate. The caller then resamples."""
        mean = self.mean()
        pose = kept_in_frame(poses_of(mean), image)
        self.states += state_of(pose) - mean
        self.velocity[:2] += VELOCITY_RATE * (pose[:2] - self.pose[:2] - self.velocity[:2])
        self.pose = pose

    def coast(self, image: Image) -> None:
        """Carry the estimate on unseen. The particles go on spreading, but a hidden target keeps its size."""
        self.pose = kept_in_frame(self.pose + self.drift(), image)
        self.velocity *= COASTING
        self.states[:, 2:] = state_of(self.pose)[2:]


def adaptive_log_likelihoods(distances: Floats, sharpness: float, floor: float) -> Floats:
    """A Gaussian whose width follows the best particle's distance, so that it tells good from bad in any light.

    `floor` is the distance that noise alone gives; a perfect match would otherwise make the width 0.
    """
    return -sharpness * (distances / max(float(distances.min()), floor)) ** 2
