"""Counting on copies of a real clip, each with one fault added and then encoded as a camera would. About 3 minutes.

python -m benchmarks.degraded [CLIP [FAULT ...]]
"""

import csv
import json
import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np

from benchmarks.counting import ANALYZE, images
from benchmarks.setup import DATA, print_table, score
from edgetrack.simulator import effects, encode_images

OPPOSITE = {"in": "out", "out": "in"}


def grey(image, _):
    return cv2.cvtColor(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)


def faults(frames, fps):
    """What to do to each image, by name."""
    third = len(frames) / fps / 3
    return {
        "none": [],
        "grey": [grey],
        "dim": [effects.Dim(0.25, sigma=5)],
        "noisy": [effects.Noise(12)],
        "shaken": [effects.Shake(0.015)],
        "flickering": [effects.Flicker(0.2)],
        "mirrored": [lambda image, _: cv2.flip(image, 1)],
        "backwards": [],
        "lamp": [effects.Gain(1.6, start=third, end=2 * third)],
        "infrared": [effects.Infrared(start=third, end=2 * third)],
        "rain-and-snow": [effects.Rain(), effects.Snow()],
        "long-shadows": [effects.LongShadows(np.median(frames[:: len(frames) // 20], axis=0).astype(np.uint8))],
    }


def write_copy(folder, original, frames, fault, changes):
    scene = json.loads((original / "scene.json").read_text())
    with (original / "crossings.csv").open() as file:
        truth = list(csv.DictReader(file))
    if fault == "mirrored":
        scene["lines"] = {name: (np.reshape(line, (-1, 2)) * (-1, 1) + (1, 0)) for name, line in scene["lines"].items()}
        scene["lines"] = {name: line.ravel().tolist() for name, line in scene["lines"].items()}
    if fault == "backwards":
        frames, truth = frames[::-1], [row | {"frame": len(frames) + 2 - int(row["frame"])} for row in truth]
    if fault in ("mirrored", "backwards"):
        truth = [row | {"direction": OPPOSITE[row["direction"]]} for row in truth]
    folder.mkdir(parents=True)
    spoiled = (effects.apply(changes, image, index / scene["fps"]) for index, image in enumerate(frames))
    encode_images(spoiled, folder / "video.mp4", scene["fps"])
    (folder / "scene.json").write_text(json.dumps(scene))
    with (folder / "crossings.csv").open("w") as file:
        writer = csv.DictWriter(file, list(truth[0]))
        writer.writeheader()
        writer.writerows(truth)


def main(clip="pets09", *wanted):
    original = DATA / "counting" / clip
    frames = list(images(original / "video.mp4"))
    known = faults(frames, json.loads((original / "scene.json").read_text())["fps"])
    with tempfile.TemporaryDirectory() as scratch:
        for fault in wanted or known:
            write_copy(Path(scratch) / "counting" / fault, original, frames, fault, known[fault])
        results = score("counting", scratch, ANALYZE)
    rows = [[fault, *(results[fault][key] for key in ("false", "missed", "F1"))] for fault in wanted or known]
    print_table([f"Fault added to {clip}", "False", "Missed", "F1"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
