import threading
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest

from edgetrack.config.camera import CameraConfig, LineConfig, MaskConfig
from edgetrack.frame import Frame
from edgetrack.tracking import vehicle
from edgetrackers.detections import Detections
from edgetrackers.picture import Picture
from tests.brokers import wait_until
from tests.trackers.detectors.test_travel import driven

FOUND = Detections(np.array([[20, 100, 40, 30], [240, 100, 40, 30.0]]), np.array([0.95, 0.95]), ("car", "car"))


@pytest.fixture
def network(monkeypatch):
    """It sees two cars, once `ready` is set."""
    (ready := threading.Event()).set()
    detector = SimpleNamespace(network=SimpleNamespace(size=(416, 416)), detect=lambda *_: ready.wait(60) and FOUND)
    monkeypatch.setattr(vehicle, "open_detector", lambda _: detector)
    return ready


def updates(steps, live=False, **settings):
    tracking = vehicle.VehicleTracking(CameraConfig(source="a", **settings), live)
    for index, step in enumerate(steps):
        yield tracking.update(Frame(index + 1, index / 10, 0, (320, 240), Picture.from_image(driven(step))))
    tracking.close()


def test_on_the_move_the_network_works_alone_outside_the_masks(network):
    history = list(updates(range(5), masks={"bonnet": MaskConfig(points=((0.5, 1), (0, 1), (0, 0), (0.5, 0)))}))
    assert history[1].scene == ("camera_moving",)
    assert history[-1].boxes == pytest.approx(FOUND.boxes[1:])


def test_a_false_start_does_not_latch_a_counting_camera(network):
    steps = [0, 1, *[1] * 8, *range(2, 16)]
    history = list(updates(steps, lines={"a": LineConfig(points=((0, 0.5), (1, 0.5)))}))
    news = [(index, reason) for index, tracks in enumerate(history) for reason in tracks.scene if "camera" in reason]
    assert [reason for _, reason in news] == ["camera_moving", "camera_still"]
    assert news[1][0] <= 4


def test_a_live_camera_does_not_wait_for_the_network(network):
    network.clear()
    history = updates((step % 2 for step in range(10_000)), live=True)
    assert not any(map(len, islice(history, 4)))
    network.set()
    wait_until(lambda: len(next(history)) == 2)
