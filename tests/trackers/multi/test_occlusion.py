"""Texture and occlusion control in the multi-target tracker, and in the methods that carry its tracks."""

import cv2
import numpy as np
import pytest

from edgetrackers.detections import Detections
from edgetrackers.detectors.background import BackgroundDetector
from edgetrackers.detectors.detector import Change
from edgetrackers.multi.carriers import Carriers
from edgetrackers.multi.tracker import MultiTracker
from edgetrackers.picture import Picture
from edgetrackers.single.method import Match, Method
from edgetrackers.single.occlusion import OcclusionControl

SIZE, FPS = (240, 120), 10
RANDOM = np.random.default_rng(0)
GROUND, COAT, FENCE = (
    cv2.resize(RANDOM.integers(30, 220, (rows // 3, columns // 3), np.uint8), (columns, rows))
    for columns, rows in (SIZE, (18, 42), (60, 120))
)


def boxed(left):
    return Detections(np.array([(left, 40, 18, 42)], float), np.full(1, 0.9))


def draw_coat(image, left):
    image[40:82, left : left + 18] = COAT


def follow(lefts, detected, draw=draw_coat):
    tracker, before, history = MultiTracker(SIZE), GROUND, []
    for index, left in enumerate(lefts):
        now = GROUND.copy()
        draw(now, left)
        tracker.predict(index / FPS)
        tracker.follow_textures(Change(before, now, now, 1.0))
        history.append(tracker.update(boxed(left) if detected(index) else Detections()))
        before = now
    return history


def test_a_track_that_is_not_detected_slows_down_when_its_texture_does():
    last = follow([*range(10, 111, 5), 114, 117, 120, 122, 124], lambda index: index <= 20)[-1]
    assert last.boxes[0, 0] == pytest.approx(124, abs=4) and last.hidden.tolist() == [False]


def test_behind_a_fence_it_goes_on_by_its_forecast_and_not_by_the_fence():
    def draw(image, left):
        draw_coat(image, left)
        image[:, 100:160] = FENCE

    history = follow([10 + 4 * index for index in range(46)], lambda index: not 20 < index < 36, draw)
    assert history[30].hidden.tolist() == [True] and history[30].boxes[0, 0] == pytest.approx(130, abs=12)
    assert history[-1].ids.tolist() == [1]


def test_a_box_whose_texture_stays_behind_is_not_confirmed_as_soon():
    lefts = [10 + 2 * index for index in range(15)]
    assert follow(lefts, lambda _: True)[-1].confirmed.tolist() == [True]
    assert follow(lefts, lambda _: True, draw=lambda *_: None)[-1].confirmed.tolist() == [False]


class Told(Method):
    """Finds the target wherever the test says."""

    box = None

    def start(self, image, box):
        self.searched_at = box

    def move_to(self, box):
        self.searched_at = box

    def locate(self, image):
        return Match(self.box, 1.0, True) if self.box else Match(self.searched_at, 0.0, False)


def test_a_carrier_s_control_is_ready_at_once_measures_true_motion_and_leads_the_search_while_hidden():
    told, tracker, view = Told(), MultiTracker(SIZE), BackgroundDetector(SIZE)
    control = OcclusionControl(told)
    carriers, velocities = Carriers(lambda: control), []
    for index in range(24):
        left = 10.0 + 4 * index
        told.box = (left, 40.0, 18.0, 42.0) if index < 18 else None
        image = GROUND.copy()
        if told.box:
            draw_coat(image, int(left))
        picture = Picture.from_image(image)
        tracker.predict(index / FPS, (0.0, 3.0 * (index >= 20)))  # so that the two forecasts part
        found = carriers.carry(
            picture, index / FPS, boxed(left) if index < 14 else Detections(), tracker.tracks(), view
        )
        carriers.note(picture, index / FPS, tracker.update(found))
        if 14 <= index < 18:
            assert control._gate.ready
            velocities.append(control._gate.forecast()[0])
    assert velocities == pytest.approx([4] * 4, abs=0.3)
    assert control._reckoned == pytest.approx((left + 9, 61), abs=2)  # the centre round which it searches
