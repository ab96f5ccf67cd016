"""What a tracker measures beyond a box reaches the tracks message, in fractions of the frame."""

import numpy as np
import pytest

from edgetrack.camera import Camera
from edgetrack.config.camera import CameraConfig, FollowConfig
from edgetrack.frame import Frame
from edgetrack.messages import LiveTracks
from edgetrackers.picture import Picture
from tests.trackers.single.scenes import SIZE, Thing, film, line, target

CLIP = film(target(line((60, 80), (76, 72), 5), size=(48, 40)))


def last_published(tracker, clip=CLIP, **options):
    follow = FollowConfig(box=tuple((clip.boxes[0] / (SIZE * 2)).tolist()))
    camera = Camera("main", CameraConfig(tracker=tracker, tracker_options=options, follow=follow))
    for number, image in enumerate(clip.frames, 1):
        messages = camera.step(Frame(number, number / 2, 0.0, SIZE, Picture.from_image(image)))
    camera.close()
    ((track,),) = [message.tracks for message in messages if isinstance(message, LiveTracks)]
    return track


def bounds(fractions):
    points = np.array(fractions) * SIZE
    return [*points.min(axis=0), *np.ptp(points, axis=0)]


def test_the_silhouette_is_published_as_a_polygon():
    assert bounds(last_published("graph-cut").outline) == pytest.approx(CLIP.boxes[-1], abs=2)


def test_the_vertices_of_the_mesh_are_published():
    vertices = last_published("mesh", grid=(4, 3)).vertices
    assert len(vertices) == 12
    assert bounds(vertices) == pytest.approx(CLIP.boxes[-1], abs=1)


def test_the_density_under_the_probe_is_published():
    cross = np.full((40, 48, 3), 200, np.uint8)
    cross[:, 20:28] = cross[4:10] = 100
    track = last_published("template", film(Thing(cross, line((60, 80), (76, 72), 5))), probe=(0.1, 0.7, 0.9, 0.7))
    assert track.density == pytest.approx(8 * np.log(0.5), rel=0.05)
