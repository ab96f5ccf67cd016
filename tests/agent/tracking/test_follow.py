import numpy as np
import pytest

from edgetrack.config.camera import CameraConfig
from edgetrack.frame import Frame
from edgetrack.tracking.follow import Target
from edgetrackers.picture import Picture
from tests.trackers.single.scenes import SIZE, film, line, target

CLIP = film(target(line((60, 60), (80, 70), 8)))


def last_box(tracker, pictures, **options):
    followed = Target(CameraConfig(tracker=tracker, tracker_options=options))
    followed.choose(tuple(CLIP.boxes[0] / (SIZE * 2)))
    return [followed.update(Frame(n + 1, n / 10, 0.0, SIZE, picture)) for n, picture in enumerate(pictures)][-1].boxes[
        0
    ]


@pytest.mark.parametrize(
    ("tracker", "options", "converts"),
    [
        ("dssim", {}, False),
        ("flow", {}, False),
        ("template", {}, False),
        ("template", {"probe": (-0.5, 0.5, 1.5, 0.5)}, True),
        ("colour-pf", {}, True),
    ],
)
def test_frames_are_converted_to_bgr_only_for_a_tracker_that_needs_it(monkeypatch, tracker, options, converts):
    conversions, bgr = [], Picture.bgr
    monkeypatch.setattr(Picture, "bgr", lambda picture: conversions.append(picture) or bgr(picture))
    assert last_box(tracker, map(Picture.from_image, CLIP.frames), **options) == pytest.approx(CLIP.boxes[-1], abs=3)
    assert bool(conversions) == converts


def test_a_stream_that_turns_grey_is_followed_on():
    images = [*CLIP.frames[:4], *(np.ascontiguousarray(image[:, :, 2]) for image in CLIP.frames[4:])]
    assert last_box("auto", map(Picture.from_image, images)) == pytest.approx(CLIP.boxes[-1], abs=5)
