import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.detections import Detections
from edgetrackers.network.carry import Carrier
from edgetrackers.picture import Picture
from edgetrackers.tracks import Tracks

SCENE = cv2.resize(np.random.default_rng(0).integers(0, 255, (15, 20), np.uint8), (160, 120))


def carried(box, image, seconds=0.2):
    carrier, found = Carrier(), Detections(np.array([box], float), np.ones(1), ("person",))
    carrier.renew(found, np.array([(0.0, 0, 160, 120)]), Picture.from_image(SCENE), 0.0, Tracks())
    return carrier.carry(Picture.from_image(image), seconds, Tracks()).boxes


@given(st.integers(-15, 15), st.integers(-15, 15))
def test_a_late_box_is_moved_to_where_its_object_is_now(across, down):
    (box,) = carried((60, 35, 32, 48), np.roll(SCENE, (down, across), (0, 1)))
    assert box == pytest.approx((60 + across, 35 + down, 32, 48), abs=1.5)


def test_a_box_is_forgotten_when_its_object_has_gone_or_it_is_old():
    assert len(carried((60, 35, 32, 48), np.full_like(SCENE, 90))) == 0
    assert len(carried((60, 35, 32, 48), SCENE, seconds=5.0)) == 0


@given(st.tuples(st.floats(-300, 300), st.floats(-300, 300), st.floats(0.01, 400), st.floats(0.01, 400)))
def test_any_box_stays_within_the_picture_s_array(box):
    assert np.isfinite(carried(box, SCENE)).all()
