"""A count that says when it is unsure."""

import json
from dataclasses import replace

import cv2
import msgspec
import numpy as np
import pytest

from edgetrack import cli
from edgetrack.camera import Camera
from edgetrack.config.camera import CameraConfig, LineConfig
from edgetrack.messages import Crossing, SceneEvent
from edgetrack.rules.reliability import Reliability
from edgetrack.simulator import Scene, car
from edgetrack.tracking.movers import MoverTracking
from edgetrackers.detections import Detections
from edgetrackers.detectors.detector import Change
from edgetrackers.multi.tracker import MultiTracker
from edgetrackers.tracks import Tracks

GATE = LineConfig(points=((0.5, 0.0), (0.5, 1.0)))


def stream(count):
    """A car every second and a half, in two lanes."""
    lanes = 0.4, 0.9
    cars = [car((2 + 1.5 * n, -0.3, lanes[n % 2]), (6 + 1.5 * n, 1.3, lanes[n % 2]), height=0.25) for n in range(count)]
    return Scene(cars, seconds=6 + 1.5 * count, size=(200, 120), fps=12)


def blind(monkeypatch, until):
    """The tracker gets no boxes for the first seconds, as if the objects were of a kind that cannot be told apart."""
    update = MultiTracker.update
    monkeypatch.setattr(
        MultiTracker, "update", lambda self, found, view: update(self, found if self._seconds > until else Detections())
    )


def watch(scene, line=GATE, **settings):
    camera = Camera("test", CameraConfig(lines={"gate": line}, **settings))
    messages = [message for frame in scene.frames() for message in camera.step(frame)] + camera.finish()
    news = [(message.reason, message.line) for message in messages if isinstance(message, SceneEvent)]
    return camera, sum(isinstance(message, Crossing) for message in messages), news


def test_a_line_that_counts_everyone_is_reliable():
    camera, counted, news = watch(stream(8))
    assert (counted, news, camera.warnings()) == (8, [], [])
    assert camera.line_health["gate"].reliable and camera.line_health["gate"].unexplained < 0.35


def test_those_who_pass_the_end_of_a_line_do_not_make_it_unreliable():
    camera, counted, news = watch(stream(12), LineConfig(points=((0.5, 0.6), (0.5, 0.85))))
    assert (counted, news) == (0, []) and camera.line_health["gate"].unexplained < 0.25


def test_motion_with_no_tracks_makes_a_line_unreliable_and_moving_it_starts_afresh(monkeypatch):
    blind(monkeypatch, until=99)
    camera = Camera("test", CameraConfig(lines={"gate": GATE}))
    (event,) = [message for frame in stream(16).frames() for message in camera.step(frame)]
    assert (event.reason, event.line) == ("line_unreliable", "gate")
    assert not camera.line_health["gate"].reliable and camera.line_health["gate"].unexplained > 0.7
    assert "line 'gate' is unreliable" in camera.warnings()[0]
    moved = msgspec.structs.replace(camera.config, lines={"gate": LineConfig(points=((0.4, 0.0), (0.4, 1.0)))})
    assert [event.reason for event in camera.reconfigure(moved)] == ["line_reliable"]


@pytest.mark.parametrize(("drift", "reliable"), [(0, True), (4, False)], ids=["sways", "also travels"])
def test_what_only_sways_over_a_line_leaves_it_reliable(drift, reliable):
    leaves = cv2.resize(np.random.default_rng(0).integers(256, size=(16, 100), dtype=np.uint8), (300, 48))
    times = np.arange(0, 40, 0.1)
    pictures = [leaves[:, at : at + 64].copy() for at in np.rint(9 + 2 * np.sin(2 * times) + drift * times).astype(int)]
    line, mask = Reliability(GATE), np.full((48, 64), 255, np.uint8)
    for seconds, before, now in zip(times, pictures, pictures[1:], strict=False):
        line.observe(Change(before, now, mask, 1.0), Tracks(), set(), seconds)
    line.finish()
    assert line.reliable == reliable


def test_a_line_recovers_when_its_counts_do(monkeypatch):
    blind(monkeypatch, until=20)
    camera, _, news = watch(stream(44))
    assert news == [("line_unreliable", "gate"), ("line_reliable", "gate")]
    assert camera.line_health["gate"].reliable and len(camera.warnings()) == 1


@pytest.mark.parametrize(("wanted", "warned"), [("person", True), ("truck", False)])
def test_a_filter_that_drops_most_crossings_is_reported(monkeypatch, wanted, warned):
    update = MoverTracking.update

    def labelled(self, frame):
        tracks = update(self, frame)
        return replace(tracks, labels=dict.fromkeys(tracks.ids.tolist(), "truck"))

    monkeypatch.setattr(MoverTracking, "update", labelled)
    camera, counted, news = watch(stream(5), msgspec.structs.replace(GATE, classes=(wanted,)))
    assert (counted, news) == (5 * (not warned), [("classes_drop_most", "gate")] * warned)
    assert ["dropped 5 of the 5 crossings of line 'gate' (5 truck)" in each for each in camera.warnings()] == [
        True
    ] * warned


def test_analyze_ends_with_the_warning_on_a_real_crowd(data, tmp_path, capsys):
    video, events = data / "field/counting/mot20-01/video.mp4", tmp_path / "events.jsonl"
    assert cli.main(["analyze", str(video), "--line", "hall=0,0.72,1,0.72", "--events", str(events)]) == 0
    assert "warning: the count of line 'hall' is unreliable" in capsys.readouterr().err
    assert "line_unreliable" in [json.loads(line).get("reason") for line in events.read_text().splitlines()]
