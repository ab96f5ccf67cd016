import csv
import json
import math
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np
import pytest

from benchmarks import stereo_scenes as scenes
from benchmarks.stereo import kitti_errors
from edgetrack.camera import Camera
from edgetrack.cli import main
from edgetrack.config.camera import LineConfig
from edgetrack.config.load import load_config
from edgetrack.errors import ConfigError
from edgetrack.messages import Crossing, LiveTracks, SceneEvent
from edgetrack.simulator import encode_images
from edgetrack.simulator.space import Space, Thing, straight
from edgetrack.simulator.stereo import demo_camera, hall
from edgetrackers.picture import Picture

# Half the pixels and twice the baseline: the same disparities for a quarter of the work.
SMALL = {"size": (320, 240), "baseline": 0.24, "fps": 10}
GATE = {"gate": LineConfig(points=((0.6, 1.0), (0.6, 0.0)), min_height=1.2)}
WALK = Space([Thing(scenes.walk(2.0, 4.0, 0), 0.5, 1.75, "person")], **SMALL)


@pytest.fixture(scope="module")
def walk():
    return list(scenes.frames(WALK, 3.8))


def messages_of(frames, folder, rig=WALK.rig, **settings):
    camera = Camera("pair", scenes.stereo_config(folder, rig, **{"lines": GATE, **settings}))
    return [message for frame in frames for message in camera.step(replace(frame))] + camera.finish()


def of(kind, messages):
    return [message for message in messages if isinstance(message, kind)]


def reasons(messages):
    return [event.reason for event in of(SceneEvent, messages)]


@pytest.mark.parametrize("depth", [1, 6])
def test_depth_is_within_two_percent(tmp_path, depth):
    errors, answered = scenes.depth_errors(tmp_path, depth, fps=10)
    assert np.median(errors) <= 0.02
    assert answered > 0.7


@pytest.mark.parametrize("path", [scenes.STRAIGHT[2], scenes.CURVED[1]], ids=["straight", "curved"])
def test_one_id_through_a_full_occlusion(tmp_path, path):
    passage = scenes.passage(tmp_path, scenes.walk(scenes.MIDDLE, *path), scenes.MIDDLE, **SMALL)
    assert passage.one_id
    assert len(passage.errors) >= 7
    assert np.mean(passage.errors) < 0.6
    assert passage.shown_when_hidden > 0.1, "the controllers tell it, before the last of the blob has gone"


def test_messages_carry_place_velocity_and_height(walk, tmp_path):
    messages = messages_of(walk, tmp_path)
    (crossing,), state = of(Crossing, messages), of(LiveTracks, messages)[-1].tracks[0]
    assert (crossing.xyz[2], crossing.speed, crossing.height) == pytest.approx((4, 1, 1.75), abs=0.2)
    assert (state.xyz[2], *state.velocity, state.height) == pytest.approx((4, 1, 0, 0, 1.75), abs=0.25)
    assert not reasons(messages)


@pytest.mark.parametrize(
    ("limits", "counts"), [({"max_distance": 3.5}, 0), ({"min_distance": 3.5, "max_distance": 5}, 1)]
)
def test_a_line_filters_by_distance(walk, tmp_path, limits, counts):
    lines = {"gate": LineConfig(points=GATE["gate"].points, **limits)}
    assert len(of(Crossing, messages_of(walk, tmp_path, lines=lines))) == counts


def test_an_overhead_counter_ignores_shadows_and_trolleys(tmp_path):
    def passing(x, height, width, length, ahead=0.0, **looks):
        return Thing(
            straight((x, ahead - 1.8, 3 - height), (x, ahead + 2.2, 3 - height), 0.2, 3.7), width, length, **looks
        )

    shadow, trolley = passing(-1.3, 0, 0.5, 0.9, shape="shadow"), passing(1.0, 0.8, 0.5, 0.8, grain=0.25)
    person = [
        passing(-0.1, 0, 0.5, 1.0, 0.8, shape="shadow"),
        passing(-0.1, 1.45, 0.5, 0.3, shape="disc", paint=(40, 50, 170), grain=0.25),
        passing(-0.1, 1.75, 0.2, 0.22, -0.04, shape="disc", paint=(50, 70, 90), grain=0.3),
    ]
    space, across = Space([shadow, trolley, *person], wall=3.0, floor=None, **SMALL), ((0.0, 0.5), (1.0, 0.5))
    lines = {
        name: LineConfig(points=across, anchor="centre", min_height=h) for name, h in (("all", None), ("tall", 1.2))
    }
    crossings = of(Crossing, messages_of(scenes.frames(space, 4), tmp_path, lines=lines, mount_height=3.0))
    heights = {name: sorted(each.height or 0 for each in crossings if each.line == name) for name in lines}
    assert heights["tall"] == [pytest.approx(1.65, abs=0.22)]
    assert pytest.approx(0.8, abs=0.1) in heights["all"]


def test_when_a_camera_dies_counting_goes_on_in_2d_and_says_so(walk, tmp_path, caplog):
    frames = [replace(frame, right=None) if 2.6 < frame.seconds < 5.7 else frame for frame in walk]
    messages = messages_of(frames, tmp_path)
    assert reasons(messages) == ["stereo_lost", "stereo_restored"]
    assert [crossing.xyz for crossing in of(Crossing, messages)] == [None]
    assert len({state.id for message in of(LiveTracks, messages) for state in message.tracks}) == 1
    assert "2D" in caplog.text


def test_a_covered_right_lens_does_not_stop_a_line_that_filters_by_height(walk, tmp_path):
    dark = Picture.from_image(np.full((240, 320), 12, np.uint8))
    messages = messages_of([replace(frame, right=dark) for frame in walk], tmp_path)
    assert (reasons(messages), len(of(Crossing, messages))) == (["stereo_lost"], 1)


def test_swapped_cameras_are_named_and_allowed_for(walk, tmp_path, caplog):
    messages = messages_of([replace(frame, picture=frame.right, right=frame.picture) for frame in walk], tmp_path)
    assert reasons(messages) == ["cameras_swapped"]
    assert "swapped" in caplog.text
    assert of(Crossing, messages)[0].xyz[2] == pytest.approx(4, abs=0.1)


def test_rows_that_do_not_line_up_are_named_and_give_no_depth(walk, tmp_path, caplog):
    frames = [replace(frame, right=Picture.from_image(np.roll(frame.right.luma, 12, axis=0))) for frame in walk]
    messages = messages_of(frames, tmp_path)
    assert reasons(messages) == ["rows_misaligned"]
    assert "rows are 12.0 px apart" in caplog.text
    assert [crossing.xyz for crossing in of(Crossing, messages)] == [None]


def test_a_calibration_of_another_size_and_unit_is_scaled(walk, tmp_path):
    rig = WALK.rig.resized((1280, 960), (1280, 960)).with_baseline(240)
    with pytest.raises(ConfigError, match="millimetres"):
        messages_of(walk, tmp_path, rig)
    assert of(Crossing, messages_of(walk, tmp_path, rig, baseline=0.24))[0].xyz[2] == pytest.approx(4, abs=0.1)


def test_a_wrong_aspect_ratio_stops_a_recording_but_not_a_live_camera(walk, tmp_path):
    rig = Space([], (640, 360)).rig
    with pytest.raises(ConfigError, match=r"640x360.*320x240.*aspect ratio"):
        messages_of(walk, tmp_path, rig)
    messages = messages_of(walk, tmp_path, rig, source="/dev/video0")
    assert (reasons(messages), len(of(Crossing, messages))) == (["calibration_mismatch"], 1)


def test_a_stereo_calibration_needs_two_views(tmp_path):
    with pytest.raises(ConfigError, match="one view"):
        messages_of([], tmp_path, right=None)


def test_analyze_writes_positions_from_side_by_side_video(walk, tmp_path):
    video = encode_images((np.hstack([f.picture.bgr(), f.right.bgr()]) for f in walk), tmp_path / "pair.mp4", 10)
    (calibration,) = scenes.stereo_config(tmp_path, WALK.rig).calibration
    flags = ["--side-by-side", "--calibration", calibration, "--line", "gate=0.6,1,0.6,0"]
    assert main(["analyze", str(video), *flags, "--positions", f"{tmp_path}/p", "--events", f"{tmp_path}/e"]) == 0
    rows = list(csv.DictReader((tmp_path / "p").read_text().splitlines()))
    truth = [WALK.things[0].path(walk[int(row["frame"]) - 1].seconds - scenes.LEAD_SECONDS) for row in rows]
    misses = [math.dist((float(row["x"]), float(row["z"])), place[::2]) for row, place in zip(rows, truth, strict=True)]
    assert len(rows) > 15
    assert np.median(misses) < 0.1
    assert json.loads((tmp_path / "e").read_text().splitlines()[0])["xyz"][2] == pytest.approx(4, abs=0.1)


def test_the_demos_first_walker_is_counted_with_a_height(tmp_path):
    camera, space = Camera("stereo", demo_camera(tmp_path)), hall(fps=6)
    camera.warm_up()
    (crossing,) = of(Crossing, [message for frame in space.frames(3.5) for message in camera.step(frame)])
    assert crossing.height == pytest.approx(1.75, abs=0.1)


def test_the_example_configuration_fits_its_calibration(walk):
    (config,) = load_config(Path(__file__).parents[3] / "config" / "stereo.toml").cameras.values()
    camera = Camera("door", msgspec.structs.replace(config, source="pair.mp4"))
    assert not reasons(camera.step(replace(walk[0])))


def test_kitti_cars_from_a_moving_camera(data, tmp_path):
    errors, _ = kitti_errors(tmp_path, data, "--max-frames", 14)
    assert np.isfinite(errors).sum() >= 6
    assert np.nanmedian(np.abs(errors)) <= 0.05
