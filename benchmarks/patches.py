"""The patch tripwire's recall, precision and cost.

python -m benchmarks.patches
"""

import csv
import json
import runpy
import time

import cv2

from benchmarks.setup import DATA, TOOLS, print_table
from edgetrack.capture import open_source
from edgetrack.config.camera import CameraConfig, LineConfig
from edgetrack.rules.patches import PatchTripwire
from edgetrack.rules.tally import Tally
from edgetrackers.tracks import Tracks

# Each sequence, and one in how many of its frames is used.
RUNS = [("highway", 1), ("highway", 6), ("highway", 10)]
RUNS += [(name, 1) for name in ("cars-overhead", "doorway", "pets09", "pets09-slow", "kitti17", "tud-stadtmitte")]
SCORER = runpy.run_path(str(TOOLS / "score.py"))


def measure(name, step):
    folder = DATA / "counting" / name
    scene = json.loads((folder / "scene.json").read_text())
    rules = []
    for line, points in scene["lines"].items():
        config = LineConfig(points=tuple(zip(points[::2], points[1::2], strict=True)), method="patches")
        rules.append(PatchTripwire(line, config, Tally(line, config)))
    events, spent, used = [], 0.0, 0
    with open_source(CameraConfig(source=str(folder / "video.mp4"))) as source:
        for frame in source.frames():
            if (frame.number - 1) % step == 0:
                start = time.thread_time()
                events += [event for rule in rules for event in rule.observe(Tracks(), frame)]
                spent, used = spent + time.thread_time() - start, used + 1
    events += [event for rule in rules for event in rule.finish()]
    truth = list(csv.DictReader((folder / "crossings.csv").read_text().splitlines()))
    found = [{"line": event.line, "direction": event.direction, "frame": event.frame} for event in events]
    hit, false, missed = SCORER["match_crossings"](truth, found, SCORER["TOLERANCE_S"] * scene["fps"]).values()
    recall, precision, cost = hit / (hit + missed), hit / max(hit + false, 1), 1e3 * spent / used / len(rules)
    return name, f"{scene['fps'] / step:g}", hit + missed, f"{recall:.2f}", f"{precision:.2f}", f"{cost:.1f}"


def main():
    cv2.setNumThreads(1)
    measure("doorway", 5)  # to load the kernel before anything is timed
    header = ["Sequence", "Frames a second", "Crossings", "Recall", "Precision", "CPU ms a frame and line"]
    print_table(header, [measure(*run) for run in RUNS])


if __name__ == "__main__":
    main()
