"""The network in a camera's step. Stand-in networks make the cases exact; the real one keeps the recorded accuracy."""

import csv
import json
import runpy
import threading
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from itertools import cycle

import cv2
import numpy as np
import pytest

from edgetrack.camera import Camera
from edgetrack.capture import open_source
from edgetrack.config.camera import CameraConfig, LineConfig
from edgetrack.errors import EdgetrackError
from edgetrack.frame import Frame
from edgetrack.messages import Crossing
from edgetrack.tracking import network_model
from edgetrackers.network.attention import PIXELS_PER_SECOND
from edgetrackers.network.detector import Network
from edgetrackers.network.layouts import EndToEnd
from edgetrackers.picture import Picture

RED, BLUE, GREEN = (30, 30, 220), (220, 40, 30), (20, 200, 20)
FLOOR = cv2.resize(np.random.default_rng(0).integers(110, 150, (30, 40), np.uint8), (320, 240))
GATE = {"gate": LineConfig(points=((0.5, 0.0), (0.5, 1.0)))}


class ColourNetwork:
    """Calls each red patch a person and each blue one a car, and does not know green."""

    def __init__(self):
        self.shown, self.before_answering = [], lambda: None

    def __call__(self, tensor):
        self.shown.append(tensor.shape[2:])
        self.before_answering()
        rows = np.zeros((1, 300, 6), np.float32)
        found = [
            (x, y, x + w, y + h, 0.85, label)
            for label, plane in enumerate((0, 2))
            for x, y, w, h, area in cv2.connectedComponentsWithStats(
                (tensor[0, plane] - tensor[0, 1] > 0.3).view(np.uint8)
            )[2][1:]
            if area > 30
        ]
        rows[0, : len(found)] = np.reshape(found, (-1, 6))
        return [rows]


@pytest.fixture
def network(monkeypatch):
    run = ColourNetwork()
    run.model = Network(run, EndToEnd(2), ("person", "car"), (320, 320), resizable=True)
    monkeypatch.setattr(network_model, "load_network", lambda *_: run.model)
    return run


def frames(*movers, count=50, resize_at=None):
    """Boxes of these colours, tops and head starts that go from left to right at 10 frames a second."""
    for index in range(count):
        image = cv2.cvtColor(FLOOR, cv2.COLOR_GRAY2BGR)
        for colour, top, lead in movers:
            left = 7 * index - 60 + lead
            cv2.rectangle(image, (left, top), (left + 23, top + 55), colour, -1)
            cv2.circle(image, (left + 12, top + 20), 6, tuple(value * 0.7 for value in colour), -1)
        if resize_at is not None and index >= resize_at:
            image = cv2.resize(image, (480, 360))
        yield Frame(index + 1, index / 10, index / 10, image.shape[1::-1], Picture.from_image(image))


def crossings(source, live=False, after_step=lambda camera: None, **settings):
    camera, messages = Camera("test", CameraConfig(**({"model": "m.onnx", "lines": GATE} | settings)), live=live), []
    for frame in source:
        messages += camera.step(frame)
        after_step(camera)
    messages += camera.finish()
    camera.close()
    return [message for message in messages if isinstance(message, Crossing)]


def labels(events):
    return sorted(str(event.label) for event in events)


THREE = (RED, 10, 0), (BLUE, 90, 0), (GREEN, 170, 0)


@pytest.mark.parametrize("resizable", [True, False])
def test_what_the_network_knows_is_labelled_and_what_it_does_not_still_counts(network, resizable):
    network.model = replace(network.model, resizable=resizable)
    events = crossings(frames(*THREE))
    assert labels(events) == ["None", "car", "person"]
    assert {name: count.outward for name, count in events[-1].totals.classes.items()} == {"car": 1, "person": 1}
    assert (set(network.shown) == {(320, 320)}) != resizable


def test_with_classes_only_those_count(network):
    assert labels(crossings(frames(*THREE), classes=("car",))) == ["car"]


def test_two_that_move_as_one_are_split(network):
    pair = (RED, 90, 0), (BLUE, 90, 24)
    assert len(crossings(frames(*pair), model=None)) == 1
    assert labels(crossings(frames(*pair))) == ["car", "person"]


def test_the_network_never_runs_on_an_empty_scene(network):
    assert crossings(frames(count=20)) == []
    assert network.shown == []


def test_the_network_keeps_to_its_allowance_in_a_crowd(network):
    crossings(frames(*((RED, top, lead) for top in (5, 65, 125, 182) for lead in range(-200, 250, 50))))
    assert 0 < sum(height * width for height, width in network.shown) <= (5 + 1) * PIXELS_PER_SECOND + 320 * 320


def test_under_overload_the_network_rests_and_counting_goes_on(network):
    assert labels(crossings(frames(*THREE), after_step=lambda camera: camera.shed(1))) == ["None"] * 3
    assert network.shown == []


def test_a_recording_gives_the_same_events_every_time(network):
    assert crossings(frames(*THREE)) == crossings(frames(*THREE)) != []


def test_a_change_of_resolution_keeps_the_count_and_the_label(network):
    assert labels(crossings(frames(THREE[0], resize_at=28))) == ["person"]


def test_a_live_camera_counts_on_while_the_network_is_stuck(network):
    release = threading.Event()
    network.before_answering = release.wait
    try:
        assert labels(crossings(frames(*THREE), live=True)) == ["None"] * 3
        assert len(network.shown) <= 1
    finally:
        release.set()


@pytest.fixture
def answer_every(monkeypatch):
    """Gives an `after_step` under which a live camera's worker does its jobs only after every so many frames."""
    jobs = []

    class Worker:
        def __init__(self, *_, **__):
            pass

        def submit(self, job, *arguments):
            jobs.append((future := Future(), partial(job, *arguments)))
            return future

        def shutdown(self, **_):
            jobs.clear()

    def after_step(turns, camera):
        if next(turns) == 0 and jobs:
            future, job = jobs.pop()
            try:
                future.set_result(job())
            except EdgetrackError as error:
                future.set_exception(error)

    monkeypatch.setattr("edgetrack.tracking.network.ThreadPoolExecutor", Worker)
    return lambda period: partial(after_step, cycle(range(period)))


@pytest.mark.parametrize("period", [1, 3])
def test_answers_that_come_frames_late_still_label_and_split(network, answer_every, period):
    events = crossings(frames((RED, 90, 0), (BLUE, 90, 24)), live=True, after_step=answer_every(period))
    assert labels(events) == ["car", "person"]


def test_a_network_that_fails_while_live_is_logged_and_motion_counts(network, answer_every, caplog):
    def fail():
        raise EdgetrackError("The model failed to run.")

    network.before_answering = fail
    assert len(crossings(frames(THREE[0]), live=True, after_step=answer_every(1))) == 1
    assert "failed to run" in caplog.text


@pytest.mark.parametrize(("sequence", "least_f1"), [("kitti17", 0.94), ("tud-stadtmitte", 0.9)])
def test_accuracy_with_yolox_nano_holds_on_real_crowds(data, sequence, least_f1):
    folder, scorer = data / "counting" / sequence, runpy.run_path(str(data.parent / "tools/score.py"))
    scene = json.loads((folder / "scene.json").read_text())
    lines = {name: LineConfig(points=(tuple(ends[:2]), tuple(ends[2:]))) for name, ends in scene["lines"].items()}
    with open_source(CameraConfig(source=str(folder / "video.mp4"))) as source:
        events = crossings(source.frames(), model=str(data / "models/yolox_nano/yolox_nano.onnx"), lines=lines)
    found = [{"line": event.line, "direction": event.direction, "frame": event.frame} for event in events]
    truth = list(csv.DictReader((folder / "crossings.csv").read_text().splitlines()))
    assert scorer["f1"](scorer["match_crossings"](truth, found, scene["fps"])) >= least_f1
    assert labels(events).count("person") >= 0.9 * len(events)
