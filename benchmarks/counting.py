"""Accuracy of counting, ours beside the peers'. With no argument, every table: about ten minutes.

python -m benchmarks.counting [accuracy] [association] [detectors] [carriers]
"""

import sys
import time
from itertools import islice

import av
import cv2

from benchmarks.setup import DATA, EDGETRACK, TOOLS, peer_python, print_table, score
from edgetrack.camera import Camera
from edgetrack.capture import open_source
from edgetrack.config.camera import CameraConfig

ANALYZE = [*EDGETRACK, "analyze"]
MODEL = ["--model", DATA / "models" / "yolox_nano" / "yolox_nano.onnx"]
VIDEO = DATA / "counting" / "pets09" / "video.mp4"
CARRIERS = "auto", "dssim", "ssim-pf", "ssim-hybrid", "pisc", "colour-pf", "flow", "mean-shift"


def peer(*arguments):
    return [peer_python("mot"), TOOLS / "peer.py", *arguments]


def stacks():
    return {
        "edgetrack": ANALYZE,
        "edgetrack + YOLOX-nano": [*ANALYZE, *MODEL],
        "MOG2 + ByteTrack": peer("mog2"),
        "YOLOX-nano + ByteTrack": peer("yolox", *MODEL),
    }


def accuracy():
    results = {name: score("counting", DATA, command) for name, command in stacks().items()}
    ours = results["edgetrack"]
    rows = [
        [clip, ours[clip]["hit"] + ours[clip]["missed"], *(f"{result[clip]['F1']:.3f}" for result in results.values())]
        for clip in ours
    ]
    for metric in "HOTA", "IDF1":
        rows.append([f"{metric}, pets09", "", *(f"{result['pets09'][metric]:.1f}" for result in results.values())])
    print_table(["F1 of crossings", "Crossings", *results], rows)


def association():
    peers = {name: peer("file", "--tracker", name) for name in ("SORT", "ByteTrack", "OCSORT", "CBIoU")}
    totals = {name: score("association", DATA, run)["total"] for name, run in ({"edgetrack": ANALYZE} | peers).items()}
    metrics = "HOTA", "IDF1", "MOTA"
    print_table(["Tracker", *metrics], [[name, *(f"{row[m]:.1f}" for m in metrics)] for name, row in totals.items()])


def images(video):
    with av.open(str(video)) as container:
        for frame in container.decode(video=0):
            yield frame.to_ndarray(format="bgr24")


def compare(heading, settings_by_name):
    """A quicker measure of cost than the scorer's, since there are many rows: the camera's step alone, in process."""
    rows, first = [], None
    for name, (key, value) in settings_by_name.items():
        result = score("counting", DATA, [*ANALYZE, *([f"--{key}", value] if value else [])])
        camera, spent = Camera("cost", CameraConfig(source=str(VIDEO), **{key: value})), 0.0
        camera.warm_up()
        with open_source(camera.config) as source:
            for frame in islice(source.frames(), 300):
                start = time.process_time()
                camera.step(frame)
                spent += time.process_time() - start
        first = first or spent
        rows.append([name, f"{result['total']['F1']:.3f}", f"{result['pets09']['HOTA']:.1f}", f"{spent / first:.1f}"])
    print_table([heading, "F1, all clips", "HOTA, pets09", "Tracking CPU on pets09, times the first"], rows)


def detectors():
    compare("`detector`", {f"`{name}`": ("detector", name) for name in ("background", "frame-difference")})


def carriers():
    compare("`tracker`", {"not set": ("tracker", None)} | {f"`{name}`": ("tracker", name) for name in CARRIERS})


if __name__ == "__main__":
    cv2.setNumThreads(1)
    tables = {table.__name__: table for table in (accuracy, association, detectors, carriers)}
    for wanted in sys.argv[1:] or tables:
        tables[wanted]()
