"""Particles that each carry a velocity and a rate of growth of their own (Sugandi et al. 2011, equations 10 and 15)."""

import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.cues.sampling import kept_in_frame, stride_of
from edgetrackers.filters.poses import COASTING, POSE, PoseParticles, poses_of, state_of

# A state is that of `PoseParticles`, and then what its first three numbers (x, y and the size) gain in a frame.
MOVING, RATES = np.s_[:3], np.s_[5:]
ACCELERATION_STRIDES, GROWTH_NOISE = 0.015, 0.001  # standard deviations of the rates' change in a frame
# The alphas of equation 15: the particles' share in the estimate, and a step's share in the estimate's rates.
# A histogram says much less about size than about place, so the size is smoothed and the place is not.
POSE_SHARES, RATE_SHARES = np.array([1.0, 1.0, 0.4, 0.4, 1.0]), np.array([0.3, 0.3, 0.05])
# One frame's likelihood says nothing of the rates, so their spread about the estimate's would only grow.
RATE_MEMORY = 0.9


class MovingPoseParticles(PoseParticles):
    def move_to(self, pose: Floats) -> None:
        self.pose, self.velocity = pose, np.zeros(5)
        self.reset(np.concatenate([state_of(pose), self.velocity[MOVING]]))

    def noise(self) -> Floats:
        acceleration = ACCELERATION_STRIDES * stride_of(self.pose)
        return np.array([*super().noise(), acceleration, acceleration, GROWTH_NOISE])

    def drift(self) -> Floats:
        drift = np.zeros_like(self.states)
        drift[:, MOVING] = self.states[:, RATES]
        return drift

    def settle(self, image: Image) -> None:
        last, mean = state_of(self.pose), self.mean()
        self.pose = kept_in_frame(poses_of(last + POSE_SHARES * (mean[POSE] - last)), image)
        state = state_of(self.pose)
        self.velocity[MOVING] += RATE_SHARES * (state - last - self.velocity)[MOVING]
        self.states[:, POSE] += state - mean[POSE]
        self.states[:, RATES] = self.velocity[MOVING] + RATE_MEMORY * (self.states[:, RATES] - mean[RATES])

    def coast(self, image: Image) -> None:
        self.velocity[2:] = 0
        self.pose = kept_in_frame(self.pose + self.velocity, image)
        self.velocity *= COASTING
        self.states[:, RATES] *= (COASTING, COASTING, 0)
        self.states[:, 2:5] = state_of(self.pose)[2:]
