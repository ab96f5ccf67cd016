import numpy as np
import pytest

from edgetrackers.geometry.lens import Lens
from edgetrackers.stereo.coupled import CoupledFilter
from edgetrackers.stereo.rig import Rectified, Rig

LENS = Lens.ideal((640, 480), 500)
VIEWS = Rectified(Rig(LENS, LENS, np.eye(3), np.array([-0.12, 0, 0])))
POINT, STEP, WALK = np.array([0.0, 0.0, 4.0]), 0.2, np.array([1.0, 0.0, 0.2])


def after(velocities):
    motion = CoupledFilter(VIEWS)
    for velocity in velocities:
        motion.advance(STEP, POINT, None if velocity is None else STEP * velocity)
    return motion


def test_a_steady_walk_is_carried_on_unseen():
    assert after([WALK] * 10 + [None] * 7).velocity == pytest.approx(WALK, abs=0.01)


def test_a_turn_is_carried_on_better_than_by_its_last_velocity():
    turn = [np.array([np.cos(0.1 * step), 0, np.sin(0.1 * step)]) for step in range(21)]
    missed = np.linalg.norm(after(turn[:15] + [None] * 5).forecast - turn[20])
    assert missed < 0.4 * np.linalg.norm(turn[14] - turn[20])


@pytest.mark.parametrize(
    "false", [np.zeros(3), np.array([1.0, 0.0, -2.0])], ids=["an obstacle's edge", "a false depth"]
)
def test_a_sudden_change_is_refused_at_first_and_believed_if_it_lasts(false):
    assert after([WALK] * 10 + [false]).velocity == pytest.approx(WALK, abs=0.01)
    assert after([WALK] * 10 + [false] * 8).velocity == pytest.approx(false, abs=0.05)


def test_a_target_at_rest_may_set_off():
    assert after([np.zeros(3)] * 10 + [WALK * share for share in (0.2, 0.4, 0.6)]).velocity[0] > 0.25


def test_there_is_no_velocity_before_one_is_measured():
    assert after([None] * 3).velocity is None
