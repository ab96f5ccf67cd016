"""Five cars on a plain road, from straight above. Their roofs are flat, so only their ends and windows show motion."""

import av
import cv2
import numpy as np

from edgetrack.camera import Camera
from edgetrack.capture import open_source
from edgetrack.config.camera import CameraConfig, LineConfig
from edgetrack.messages import Crossing

PAINTS = (40, 40, 190), (225, 225, 225), (170, 90, 30), (35, 35, 35), (60, 190, 220)
DIRECTIONS = ["in", "out", "in", "out", "in"]
FIRST_SECONDS, HEADWAY_SECONDS = 1.0, 1.5
ROAD, GLASS = 105, (55, 45, 40)
LOOKS = {
    "windows": {},
    "no windows": {"windows": False},
    "slow": {"seconds_in_view": 5},
    "slow, no windows": {"seconds_in_view": 5, "windows": False, "b_frames": 3},
    "fast": {"seconds_in_view": 1.2, "fps": 15, "b_frames": 2},
    "large": {"length": 0.55, "b_frames": 3},
    "large, no windows": {"length": 0.55, "windows": False, "fps": 15},
    "small": {"length": 0.18, "fps": 15},
}


def images(size, fps, length, seconds_in_view, windows):
    """`length` is a car's, as a share of the picture's height."""
    (width, height), random = size, np.random.default_rng(0)
    grain = random.normal(0, 2, (7, height, width, 1)).round().astype(np.int16).repeat(3, axis=3)
    long = round(length * height)
    wide = round(0.44 * long)
    for index in range(round(fps * (FIRST_SECONDS + 4 * HEADWAY_SECONDS + seconds_in_view + 0.5))):
        image = np.full((height, width, 3), ROAD, np.uint8)
        image[np.arange(height) % (height // 4) < height // 8, width // 2 - 1 : width // 2 + 1] = 220
        for car, (paint, direction) in enumerate(zip(PAINTS, DIRECTIONS, strict=True)):
            gone = (index / fps - FIRST_SECONDS - car * HEADWAY_SECONDS) / seconds_in_view
            top = round((gone if direction == "in" else 1 - gone) * (height + long)) - long
            left = width // 2 + (wide // 2 if direction == "out" else -3 * wide // 2)
            cv2.rectangle(image, (left, top), (left + wide, top + long), paint, -1)
            for start, end in ((0.2, 0.33), (0.68, 0.78)) if windows else ():
                rows = top + round(start * long), top + round(end * long)
                cv2.rectangle(image, (left + wide // 8, rows[0]), (left + wide - wide // 8, rows[1]), GLASS, -1)
        yield cv2.add(image, grain[random.integers(len(grain))], dtype=cv2.CV_8U)


def film(path, size=(640, 360), fps=25, length=0.33, seconds_in_view=2.5, windows=True, b_frames=0):
    with av.open(str(path), "w") as video:
        stream = video.add_stream("libx264", fps, {"preset": "veryfast", "bf": str(b_frames), "threads": "1"})
        stream.width, stream.height = size
        for image in images(size, fps, length, seconds_in_view, windows):
            video.mux(stream.encode(av.VideoFrame.from_ndarray(image, format="bgr24")))
        video.mux(stream.encode())
    return path


def directions(path, **settings):
    """Of the crossings that are counted halfway down the picture."""
    config = CameraConfig(source=str(path), lines={"gate": LineConfig(points=((0.0, 0.5), (1.0, 0.5)))}, **settings)
    camera = Camera("road", config)
    with open_source(config) as source:
        messages = [message for frame in source.frames() for message in camera.step(frame)]
    return [message.direction for message in messages + camera.finish() if isinstance(message, Crossing)]
