"""Launches and copies a frame on the CUDA path, counted in numba's simulator. About a minute.

NUMBA_ENABLE_CUDASIM=1 python -m benchmarks.cuda_traffic
"""

import contextlib
from collections import Counter
from unittest import mock

import numba
import numpy as np

import edgetrackers
from benchmarks.setup import print_table
from edgetrack.simulator import Scene, walker
from edgetrack.simulator.space import Space, Thing, straight
from edgetrackers.backend import twin
from edgetrackers.detectors.background import BackgroundDetector
from edgetrackers.stereo.rig import Rectified
from edgetrackers.stereo.search import EpipolarSearch
from edgetrackers.stereo.tracker import StereoTracker
from edgetrackers.tracks import Tracks

SCENE = Scene([walker((0, 0.2, 0.8), (4, 0.8, 0.8), height=0.4)], seconds=3.2, size=(640, 360), fps=10)
COLUMNS = "launches", "uploads", "bytes up", "downloads", "bytes down"


@contextlib.contextmanager
def counting():
    """Count what crosses to and from the device. The twins copy only through their buffers."""
    from edgetrackers.cuda.device import Buffer, Kernel

    counts, device_array = Counter(), type(Buffer(np.uint8).shaped(1, 1))

    def counted(owner, name, times, size=None):
        original = getattr(owner, name)

        def call(*arguments):
            counts.update({times: 1, size: arguments[0].nbytes} if size else {times: 1})
            return original(*arguments)

        return mock.patch.object(owner, name, call)

    with contextlib.ExitStack() as stack:
        stack.enter_context(counted(Kernel, "launch", "launches"))
        stack.enter_context(counted(device_array, "copy_to_device", "uploads", "bytes up"))
        stack.enter_context(counted(device_array, "copy_to_host", "downloads", "bytes down"))
        yield counts


def measure(step, frames, settling):
    """The mean counts of the frames after the first `settling`."""
    for frame in frames[:settling]:
        step(frame)
    with counting() as counts:
        for frame in frames[settling:]:
            step(frame)
    return [counts[column] / (len(frames) - settling) for column in COLUMNS]


def background():
    """It learns from every frame for two seconds, and then from every third."""
    detector, frames = BackgroundDetector(SCENE.size, "cuda"), list(SCENE.frames())
    return measure(lambda frame: detector.detect(frame.picture, frame.seconds, np.zeros((0, 4))), frames, 23)


def following(name, **options):
    tracker = edgetrackers.create(name, backend="cuda", **options)
    tracker.init(SCENE.image(0), SCENE.truth(0).boxes[0])
    settling = 4 if name == "colour-motion-pf" else 1  # Its motion cue needs a few frames.
    return measure(tracker.update, [SCENE.image(index / 30) for index in range(1, settling + 2)], settling)


def pair():
    """Two crates, of which one loses its box."""
    crates = [Thing(straight((x, 1.0, 3.0), (x + 1.2, 1.0, 3.0), 0, 2), 0.5, 1.2) for x in (-1.4, 0.0)]
    space, tracker = Space(crates, (160, 120), fps=10, baseline=0.3), StereoTracker()
    tracker.use(twin(EpipolarSearch, "cuda")(Rectified(space.rig)))

    def step(frame):
        seen = np.arange(2 if frame.seconds < 0.85 else 1)
        boxes = np.array([space.placed(index, frame.seconds).box for index in seen])
        tracks = Tracks(seen + 1, boxes, np.ones(len(seen)), seen >= 0, seen < 0)
        tracker.update(tracks, frame.picture, frame.right, frame.seconds)

    return measure(step, list(space.frames(1.0)), 9)


def main():
    if not numba.config.ENABLE_CUDASIM:
        raise SystemExit("set NUMBA_ENABLE_CUDASIM=1")
    results = {
        "Counting, 640x360": background(),
        "`ssim-pf`, 20 particles": following("ssim-pf", particles=20),
        "`colour-pf` with `edges`, 20 particles": following("colour-pf", particles=20, edges=True),
        "`colour-motion-pf`, 20 particles": following("colour-motion-pf", particles=20),
        "`pisc`": following("pisc"),
        "`graph-cut`, `resolution` 12": following("graph-cut", resolution=12),
        "A 160x120 pair, with one of two tracks sought": pair(),
    }
    rows = [[name, *(f"{value:,.1f}".removesuffix(".0") for value in row)] for name, row in results.items()]
    print_table(["A frame", *COLUMNS], rows)


if __name__ == "__main__":
    main()
