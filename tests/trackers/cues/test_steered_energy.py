import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.cues.steered_energy import FRAME_SPACING, FRAMES, steered


@given(turn=st.floats(0, 6.3), tilt=st.floats(-1.5, 1.5), order=st.sampled_from([2, 3]))
def test_the_separable_filters_add_up_to_the_oriented_one(turn, tilt, order):
    direction = np.array([np.cos(turn) * np.cos(tilt), np.sin(turn) * np.cos(tilt), np.sin(tilt)])
    block = np.random.default_rng(0).standard_normal((FRAMES, 9, 9)).astype(np.float32)
    t, y, x = np.meshgrid((np.arange(FRAMES) - 2) * FRAME_SPACING, *[np.arange(-4, 5) * 0.67] * 2, indexing="ij")
    u, bell = np.tensordot(direction, [x, y, t], 1), np.exp(-(x**2 + y**2 + t**2))
    oriented = (0.9213 * (2 * u**2 - 1) if order == 2 else 0.978 * (u**3 - 2.254 * u)) * bell / bell.sum()
    assert steered(block, direction[None], order, 0.67)[0, 4, 4] == pytest.approx((oriented * block).sum(), abs=2e-3)
