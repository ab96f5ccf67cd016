"""Floors on real footage for the two trackers that measure a shape."""

from itertools import islice

import av
import numpy as np
import pytest

import edgetrackers
from edgetrackers.geometry.boxes import overlaps


@pytest.mark.parametrize(
    ("name", "clip", "first", "least_overlap"),
    [("graph-cut", "otb-basketball", 0, 0.6), ("mesh", "otb-car4", 240, 0.7)],
)
def test_a_real_target_is_held_for_sixty_frames(data, name, clip, first, least_overlap):
    folder, tracker = data / "follow" / clip, edgetrackers.create(name)
    truth = np.loadtxt(folder / "boxes.txt", delimiter=",")[first : first + 61]
    with av.open(folder / "video.mp4") as video:
        images = (frame.to_ndarray(format="bgr24") for frame in islice(video.decode(video=0), first, first + 61))
        tracker.init(next(images), truth[0])
        boxes = np.array([tracker.update(image)[1] for image in images])
    assert overlaps(boxes, truth[1:]).diagonal().mean() >= least_overlap > overlaps(truth[:1], truth[1:]).mean()
