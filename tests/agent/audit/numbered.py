"""Videos whose every picture shows its own number, and a tracker that reads it: a box then tells its picture."""

from itertools import accumulate

import numpy as np

from edgetrackers.tracks import Tracks
from tests.agent.capture.media import write

SIZE, BITS = (320, 96), 8
B_FRAMES = {"x264-params": "bframes=3:b-adapt=0:keyint=10:scenecut=0"}
OPEN_GROUPS = {"x264-params": "bframes=3:b-adapt=0:keyint=10:scenecut=0:open-gop=1"}
HEVC = {"x265-params": "bframes=4:b-adapt=0:keyint=10:scenecut=0:log-level=none:pools=none", "preset": "ultrafast"}


def numbered_picture(number):
    image = np.full((SIZE[1], SIZE[0], 3), 128, np.uint8)
    for bit in range(BITS):
        image[:32, 32 * bit : 32 * bit + 32] = 240 if number >> bit & 1 else 16
    return image


def number_in(luma):
    return sum(int(luma[16, (32 * bit + 16) * luma.shape[1] // SIZE[0]] > 128) << bit for bit in range(BITS))


def write_numbered(path, frames=48, is_uneven=False, **settings):
    """At 50 frames a second; or, unevenly, 10 to 60 ms apart."""
    steps = np.random.default_rng(0).integers(1, 7, frames).tolist() if is_uneven else [2] * frames
    ticks = list(accumulate(steps[1:], initial=0))
    return write(path, [numbered_picture(number) for number in range(frames)], rate=100, ticks=ticks, **settings)


def track_the_number(_, frame):
    """In place of `MoverTracking.update`: one box, whose left side is as many pixels in as the picture's number."""
    box = np.array([[number_in(frame.picture.luma), 40.0, 20, 40]])
    return Tracks(np.array([1]), box, np.ones(1), np.array([True]), np.array([False]))
