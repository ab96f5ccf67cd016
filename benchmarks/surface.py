"""The figures of docs/pose.md. About two minutes.

python -m benchmarks.surface
"""

import tempfile
import time
from itertools import islice
from pathlib import Path

import av
import cv2
import numpy as np

from benchmarks.setup import DATA, print_table
from benchmarks.surface_scenes import CAMERA, Turn, behind_a_bar
from edgetrack.simulator import encode_images
from edgetrackers.geometry.boxes import overlaps
from edgetrackers.geometry.lens import Lens
from edgetrackers.surface.model import Model, rotation_of
from edgetrackers.surface.tracker import SurfaceTracker

TURNS = [
    Turn(shape, angles, frames=17, deforms=deforms, even_start=even_start, seed=10 + seed)
    for seed, (shape, angles, deforms, even_start) in enumerate(
        [
            ("egg", (40, 0, 0), False, False),
            ("egg", (-40, 0, 0), True, False),
            ("egg", (0, 40, 0), True, True),
            ("egg", (30, -25, 10), True, False),
            ("box", (40, 0, 0), False, False),
            ("box", (-40, 0, 0), False, True),
            ("box", (0, -40, 0), False, False),
            ("box", (-30, 25, -10), False, False),
        ]
    )
]


def greys(path):
    with av.open(str(path)) as container:
        for frame in container.decode(video=0):
            yield frame.to_ndarray(format="gray")


def through_h264(turn):
    with tempfile.TemporaryDirectory() as folder:
        images = (cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) for image in turn.images)
        return list(greys(encode_images(images, Path(folder) / "turn.mp4", 15)))


def rendered():
    ways = {
        "As it is": lambda turn: {},
        "Through H.264": lambda turn: {"images": through_h264(turn)},
        "The first box 3% off": lambda turn: {"box": tuple(turn.box + 0.03 * turn.box[2] * np.array([1, -1, 0, 0]))},
        "The focal length 20% off": lambda turn: {"camera": CAMERA * [[1.2, 1, 1], [1, 1.2, 1], [1, 1, 1]]},
        "Behind a bar": lambda turn: {"images": behind_a_bar(turn.images)},
        "Behind a bar, `--loss huber`": lambda turn: {"images": behind_a_bar(turn.images), "loss": "huber"},
        "`--light even-start`": lambda turn: {"light_model": "even-start"},
        "`--light none`": lambda turn: {"light_model": "none"},
        "No `--mode`": lambda turn: {"modes": False},
    }
    rows = []
    for name, way in ways.items():
        settings, start = [turn.images and way(turn) for turn in TURNS], time.process_time()
        worst = [turn.errors(turn.follow(**each)).max() for turn, each in zip(TURNS, settings, strict=True)]
        spent = (time.process_time() - start) / sum(turn.frames - 1 for turn in TURNS)
        held = f"{sum(error <= 2 for error in worst)} of {len(worst)}"
        rows.append((name, held, f"{np.median(worst):.1f}", f"{max(worst):.1f}", f"{1000 * spent:.0f}"))
    print_table(("", "Within 2 degrees", "Worst frame, median turn", "Worst of all", "CPU ms a frame"), rows)


def car_overlaps(data, first=0, last=None, **options):
    """The back of the car of OTB's Car4, as a flat rectangle: its box's overlap with the labelled one in each frame."""
    folder = data / "follow" / "otb-car4"
    boxes = np.loadtxt(folder / "boxes.txt", delimiter=",")[first:last]
    boxes = np.hstack([boxes[:, :2] + 0.15 * boxes[:, 2:], 0.7 * boxes[:, 2:]])  # Their corners are background.
    images = islice(greys(folder / "video.mp4"), first, last)
    (_, _, width, height), image = boxes[0], next(images)
    model = Model(
        np.array([(0, 0, 0), (width, 0, 0), (width, height, 0), (0, height, 0)]), np.array([(0, 1, 2), (0, 2, 3)])
    )
    camera = Lens.ideal(image.shape[::-1], image.shape[1]).matrix
    tracker = SurfaceTracker(model, camera, image, model.pose_in(boxes[0], rotation_of(0, 0, 0), camera), **options)
    found = np.array([model.box(tracker.update(image).pose, camera) for image in images])
    return overlaps(found, boxes[1:]).diagonal()


if __name__ == "__main__":
    cv2.setNumThreads(1)
    rendered()
    for first in 0, 30:  # At first the car is in the dappled shade of a tree.
        shares = car_overlaps(DATA, first, 300)
        held = int(np.argmax(np.append(shares, 0) < 0.5))
        print(f"Car4 from frame {first + 1}: held for {held} frames, at a mean overlap of {shares[:held].mean():.2f}")
