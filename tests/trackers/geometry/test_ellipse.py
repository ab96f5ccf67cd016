import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.geometry.ellipse import Ellipse

ellipses = st.builds(Ellipse, *[st.floats(-99, 99)] * 2, *[st.floats(2, 99)] * 2, st.floats(-7, 7))
CIRCLE = np.stack([np.cos(np.radians(np.arange(360))), np.sin(np.radians(np.arange(360)))], axis=1)


@given(ellipses)
def test_its_rim_touches_its_box_and_bounds_what_it_holds(ellipse):
    rim = CIRCLE @ ellipse.axes.T + ellipse[:2]
    assert ellipse.box() == pytest.approx([*rim.min(axis=0), *np.ptp(rim, axis=0)], abs=0.01)
    assert ellipse.holds(rim, 1.01).all()
    assert not ellipse.holds(rim, 0.99).any()
    assert np.allclose(ellipse.from_own(ellipse.to_own(rim)), rim)


@given(ellipses, ellipses)
def test_it_takes_any_bandwidth_with_the_least_turn(ellipse, other):
    fitted = ellipse.with_bandwidth(other.axes @ other.axes.T)
    assert np.allclose(fitted.axes @ fitted.axes.T, other.axes @ other.axes.T, atol=1e-6)
    assert abs(fitted.angle - ellipse.angle) <= np.pi / 4 + 1e-9
