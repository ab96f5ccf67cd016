import subprocess
import sys
from itertools import pairwise

import msgspec
import numpy as np
import pytest

from edgetrack.camera import Camera
from edgetrack.config.camera import CameraConfig, FollowConfig, LineConfig
from edgetrack.frame import Frame
from edgetrack.messages import Crossing, LiveTracks, Totals, TrackEnd
from edgetrack.simulator import Scene, walker
from edgetrackers.detections import Detections

GATE = LineConfig(points=((0.5, 0.0), (0.5, 1.0)))
CONFIG = CameraConfig(source="scene", lines={"gate": GATE})
SCENE = Scene([walker((1, -0.1, 0.7), (6, 1.1, 0.7))], seconds=7, size=(320, 180), fps=15)


@pytest.fixture(scope="module")
def frames():
    return list(SCENE.frames())


def play(camera, frames):
    return [message for frame in frames for message in camera.step(frame)]


def of_kind(kind, messages):
    return [message for message in messages if isinstance(message, kind)]


def true_box(frame):
    return SCENE.truth(frame.seconds).boxes[0] / (frame.size * 2)


def test_a_walker_is_counted_at_the_true_time(frames):
    (crossing,) = of_kind(Crossing, play(Camera("door", CONFIG, {"gate": Totals(4, 2)}), frames))
    (truth,) = SCENE.crossings(GATE.points)
    assert (crossing.camera, crossing.direction, crossing.totals) == ("door", truth.direction, Totals(4, 3))
    assert frames[crossing.frame - 1].seconds == pytest.approx(truth.seconds, abs=0.2)


def test_a_camera_with_no_lines_publishes_tracks_five_times_a_second_at_most_and_only_while_there_are_any(frames):
    reports = of_kind(LiveTracks, play(Camera("door", CameraConfig(source="scene")), frames))
    assert len(reports) > 15 and reports[0].frame > 15 and all(report.tracks for report in reports)
    assert min(later.frame - earlier.frame for earlier, later in pairwise(reports)) == 3
    middle = reports[len(reports) // 2]
    assert middle.tracks[0].box == pytest.approx(true_box(frames[middle.frame - 1]), abs=0.04)


def test_a_stream_that_starts_again_ends_its_tracks_and_keeps_totals_and_ids_rising(frames):
    camera = Camera("door", CONFIG)
    messages = play(camera, frames[:70] + frames[:70]) + camera.finish()
    first, second = of_kind(Crossing, messages)
    assert second.totals == Totals(0, 2) and second.track > first.track
    assert [end.track for end in of_kind(TrackEnd, messages)] == [first.track, second.track]


def test_a_line_can_be_added_under_a_live_track_but_a_new_source_takes_a_new_camera(frames):
    camera = Camera("door", CameraConfig(source="scene"))
    play(camera, frames[:45])
    (track,) = camera.tracks.ids[camera.tracks.confirmed]
    assert camera.reconfigure(CONFIG) == []
    assert [crossing.track for crossing in of_kind(Crossing, play(camera, frames[45:]))] == [track]
    assert camera.reconfigure(msgspec.structs.replace(CONFIG, source="other")) is None
    only_dogs = {"gate": msgspec.structs.replace(GATE, classes=("dog",))}
    assert camera.reconfigure(msgspec.structs.replace(CONFIG, lines=only_dogs)) is None


def test_a_reset_zeroes_the_totals_and_says_so():
    camera = Camera("door", CONFIG, {"gate": Totals(4, 2)})
    (reset,) = camera.reset_counts(time=12.5)
    assert (reset.type, reset.line, reset.time, camera.totals) == ("reset", "gate", 12.5, {"gate": Totals(0, 0)})


def test_following_a_box_on_a_counting_camera_counts_the_walker_once(frames):
    camera = Camera("door", CONFIG)
    play(camera, frames[:35])
    camera.follow(tuple(true_box(frames[35])))
    messages = play(camera, frames[35:70])
    assert len(of_kind(Crossing, messages)) == 1
    assert [track.followed for track in of_kind(LiveTracks, messages)[-1].tracks] == [False, True]


@pytest.mark.parametrize("start", ["a box", "the first mover"])
def test_a_following_camera_publishes_its_target_and_counts_it(frames, start):
    follow = FollowConfig(box=tuple(true_box(frames[35])) if start == "a box" else None)
    camera = Camera("door", msgspec.structs.replace(CONFIG, follow=follow))
    messages = play(camera, frames[35:70] if follow.box else frames[:70])
    last = of_kind(LiveTracks, messages)[-1]
    (track,) = last.tracks
    assert track.followed and np.allclose(track.box, true_box(frames[last.frame - 1]), atol=0.06)
    assert [crossing.track for crossing in of_kind(Crossing, messages)] == [track.id]


def test_a_target_that_left_is_given_up(frames):
    follow = FollowConfig(box=tuple(true_box(frames[70])), give_up_seconds=0.3)
    camera = Camera("door", CameraConfig(source="scene", follow=follow))
    assert len(of_kind(TrackEnd, play(camera, frames[70:]))) == 1
    assert not len(camera.tracks)


def test_the_limit_of_live_tracks_holds_and_is_reported_once(caplog):
    boxes = np.array([(100 * x, 100 * y, 30, 60) for x in range(33) for y in range(33)], float)
    camera, detections = Camera("door", CameraConfig(detections="boxes")), Detections(boxes, np.ones(len(boxes)))
    play(camera, [Frame(number, number / 10, 0.0, (4000, 4000), detections=detections) for number in (1, 2)])
    assert len(camera.tracks) == 1024 and caplog.text.count("limit of 1024 tracks") == 1


COUNT_KERNELS = """
import gc, sys, msgspec, numba
from edgetrack.camera import Camera
from edgetrack.config.camera import FollowConfig
from edgetrack.simulator import Street, demo_camera
from edgetrack.simulator.effects import Gain

def kernels():
    found = [k for k in gc.get_objects() if isinstance(k, numba.core.dispatcher.Dispatcher)]
    return {(k.__name__, len(k.signatures)) for k in found}

follow = FollowConfig(box=(0.3, 0.4, 0.1, 0.2)) if sys.argv[1] == "following" else None
camera = Camera("door", msgspec.structs.replace(demo_camera(), follow=follow))
camera.warm_up()
ready = kernels()
for frame in Street(seconds=6, size=(320, 180), fps=10, effects=[Gain(0.02, start=5)]).frames():
    camera.step(frame)
    if follow and frame.number == 10:
        camera.follow(None)
print(sorted(kernels() - ready), sorted({"onnxruntime", "numba.cuda", "amqtt", "aiohttp"} & set(sys.modules)))
"""


@pytest.mark.parametrize("job", ["counting", "following"])
def test_warming_up_leaves_nothing_to_compile_and_loads_nothing_that_is_not_used(job):
    assert subprocess.check_output([sys.executable, "-c", COUNT_KERNELS, job], text=True) == "[] []\n"
