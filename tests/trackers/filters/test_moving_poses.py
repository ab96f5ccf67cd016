import numpy as np
import pytest

from edgetrackers.filters.moving_poses import MovingPoseParticles
from edgetrackers.filters.poses import Motion

IMAGE, START = np.zeros((400, 400), np.uint8), np.array([50.0, 200, 20, 20, 0])


def started(count=300):
    particles = MovingPoseParticles(count, 0, Motion(position=0.1, size=0.015))
    particles.start(START)
    return particles


def test_the_particles_come_to_foresee_a_steady_movement_and_growth():
    particles = started()
    for frame in range(1, 61):
        x, side, poses = 50 + 4 * frame, 20 * 1.015**frame, particles.advance()
        particles.weigh(-(((poses[:, 0] - x) / 1.0) ** 2) - (np.log(poses[:, 2] / side) / 0.01) ** 2)
        particles.settle(IMAGE)
        particles.resample(below=1.0)
    foreseen = particles.advance().mean(axis=0)
    assert foreseen[0] - particles.pose[0] == pytest.approx(4, abs=1)
    assert foreseen[2] / particles.pose[2] > 1.004


def test_the_estimate_takes_all_of_a_step_in_place_and_only_part_of_one_in_size():
    particles = started()
    particles.states[:, [0, 2]] += 6, np.log(1.2)
    particles.settle(IMAGE)
    assert particles.pose[0] == pytest.approx(56)
    assert 20.5 < particles.pose[2] < 22.5
