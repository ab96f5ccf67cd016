"""Accuracy on real footage must not fall. The floors lie a little below the figures in docs/counting.md.

In a crowd one rounding can change who is who, so the short crowded clips get more room.
"""

import csv
import json

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from edgetrack.camera import Camera
from edgetrack.capture import open_source
from edgetrack.config.camera import CameraConfig, LineConfig
from edgetrack.messages import Crossing
from edgetrack.simulator import effects
from edgetrackers.picture import Picture

LEAST_F1 = {
    "pets09": 0.96,
    "pets09-slow": 0.96,
    "highway": 0.96,
    "cars-overhead": 1.0,
    "doorway": 1.0,
    "kitti17": 0.93,
    "tud-stadtmitte": 0.75,
}
LEAST_TOTAL_F1 = 0.965
LEAST_FIELD_F1 = {"door": 0.91, "people": 0.9, "road": 0.96, "night": 0.92, "crowd": 0.78}
LEAST_IDF1 = {"pets09": 0.66, "mot17-05": 0.55, "mot17-10": 0.49}


def analyze(config, spoil=None):
    """The crossings, and rows of frame, id and box."""
    camera, messages, rows = Camera("test", config), [], []
    with open_source(config) as source:
        for frame in source.frames():
            if spoil:
                frame.picture = Picture.from_image(effects.apply(spoil, frame.picture.bgr(), frame.seconds))
            messages += camera.step(frame)
            tracks = camera.tracks
            shown = np.flatnonzero(tracks.confirmed & ~tracks.hidden)
            rows += [(frame.number, tracks.ids[row], *tracks.boxes[row]) for row in shown]
    return [message for message in messages + camera.finish() if isinstance(message, Crossing)], np.array(rows)


def count(folder, spoil=None):
    """Hits and errors, by the scorer's rule: the same line and direction, within a second. Then the tracks."""
    scene = json.loads((folder / "scene.json").read_text())
    lines = {name: LineConfig(points=(tuple(ends[:2]), tuple(ends[2:]))) for name, ends in scene["lines"].items()}
    crossings, rows = analyze(CameraConfig(source=str(folder / "video.mp4"), lines=lines), spoil)
    truth = list(csv.DictReader((folder / "crossings.csv").read_text().splitlines()))
    worth = np.zeros((len(truth), len(crossings)))
    for row, true in enumerate(truth):
        for column, found in enumerate(crossings):
            first, last = int(true["frame"]) - scene["fps"], int(true.get("until") or true["frame"]) + scene["fps"]
            same = (true["line"], true["direction"]) == (found.line, found.direction) and first <= found.frame <= last
            worth[row, column] = same * (1 + int(true["required"]))
    matched = worth[linear_sum_assignment(-worth)]
    hits, required = (matched == 2).sum(), sum(int(true["required"]) for true in truth)
    return hits, len(crossings) - (matched > 0).sum() + required - hits, rows


def f1(hits, errors):
    return 2 * hits / (2 * hits + errors)


def idf1(folder, rows):
    """Ristani and others (2016), here without forgiving boxes on people whom the labels ignore."""
    truth = np.loadtxt(folder / "gt.txt", delimiter=",")
    truth = truth[truth[:, 6] == 1]
    together = np.zeros((int(truth[:, 1].max()) + 1, int(rows[:, 1].max()) + 1))
    for frame in np.unique(truth[:, 0]):
        true, found = truth[truth[:, 0] == frame], rows[rows[:, 0] == frame]
        a, b = true[:, None, 2:6], found[None, :, 2:6]
        sides = np.minimum(a[..., :2] + a[..., 2:], b[..., :2] + b[..., 2:]) - np.maximum(a[..., :2], b[..., :2])
        shared = sides.clip(0).prod(-1)
        overlap = shared / (a[..., 2:].prod(-1) + b[..., 2:].prod(-1) - shared)
        together[np.ix_(true[:, 1].astype(int), found[:, 1].astype(int))] += overlap >= 0.5
    return 2 * together[linear_sum_assignment(-together)].sum() / (len(truth) + len(rows))


def test_counting_with_no_model(data):
    results = {clip: count(data / "counting" / clip) for clip in LEAST_F1}
    scores = {clip: f1(*result[:2]) for clip, result in results.items()}
    assert not {clip: score for clip, score in scores.items() if score < LEAST_F1[clip]}
    assert f1(*np.sum([result[:2] for result in results.values()], axis=0)) >= LEAST_TOTAL_F1
    assert idf1(data / "counting" / "pets09", results["pets09"][2]) >= LEAST_IDF1["pets09"]


@pytest.mark.parametrize("kind", LEAST_FIELD_F1)
def test_counting_on_real_cameras(data, kind):
    scenes = sorted((data / "field" / "counting").glob("*/scene.json"))
    results = [count(scene.parent)[:2] for scene in scenes if json.loads(scene.read_text())["kind"] == kind]
    assert len(results) >= 4 and f1(*np.sum(results, axis=0)) >= LEAST_FIELD_F1[kind]
    assert all(errors == 0 for hits, errors in results if not hits), "where nothing crosses, nothing is counted"


def test_counting_through_one_fault_after_another(data):
    faults = effects.Dim(end=30), effects.Shake(start=30, end=60), effects.Flicker(0.2, start=60, end=90)
    assert f1(*count(data / "counting" / "pets09-slow", [*faults, effects.Infrared(start=90)])[:2]) >= 0.92


@pytest.mark.parametrize("clip", ["mot17-05", "mot17-10"])
def test_association_of_given_boxes(data, clip):
    folder = data / "association" / clip
    scene = json.loads((folder / "scene.json").read_text())
    config = CameraConfig(detections=str(folder / "det.txt"), fps=scene["fps"], size=tuple(scene["size"]))
    assert idf1(folder, analyze(config)[1]) >= LEAST_IDF1[clip]
