import csv

import av
import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgetrack.config.camera import LineConfig
from edgetrack.errors import ConfigError
from edgetrack.frame import Frame
from edgetrack.rules.patches import PatchTripwire
from edgetrack.rules.tally import Tally
from edgetrack.simulator import Scene, car, walker
from edgetrack.simulator.effects import Flicker, Gain, Leaves, Noise, Rain, Shake
from edgetrackers.picture import Picture
from edgetrackers.tracks import Tracks

UPRIGHT = ((0.5, 0.0), (0.5, 1.0))
RIGHTWARDS, LEFTWARDS = ((0.5, 0.3, 0.7), (3, 0.7, 0.7)), ((0.5, 0.7, 0.35), (3, 0.3, 0.35))


def count(frames, points=UPRIGHT, **settings):
    config = LineConfig(points=points, method="patches", **settings)
    rule = PatchTripwire("gate", config, Tally("gate", config))
    return [event for frame in frames for event in rule.observe(Tracks(), frame)] + rule.finish()


def scene(*actors, seconds=3.5, **settings):
    return Scene(actors, seconds=seconds, size=(320, 180), **({"fps": 10} | settings))


def assert_counted(events, truth):
    assert sorted(event.direction for event in events) == sorted(true.direction for true in truth)
    for true in truth:
        assert any(event.direction == true.direction and abs(event.time - true.seconds) < 0.5 for event in events)


SCENES = {
    "one each way at once": scene(walker(*RIGHTWARDS), walker(*LEFTWARDS)),
    "at three frames a second": scene(walker(*RIGHTWARDS), fps=3),
    "a long car": scene(car((0.5, -0.2, 0.6), (3, 1.2, 0.6))),
    "one behind another": scene(walker(*RIGHTWARDS), walker((1.5, 0.3, 0.7), (4, 0.7, 0.7)), seconds=4.5),
    "there and back": scene(walker(*RIGHTWARDS, (5.5, 0.3, 0.7)), seconds=6),
    "a car that waits on the line": scene(
        car((0.5, 0, 0.6), (2, 0.52, 0.6), (7, 0.52, 0.6), (8.5, 1, 0.6)), seconds=9, fps=5
    ),
    "while the exposure changes": scene(walker(*RIGHTWARDS), effects=[Gain(0.6, start=1.7), Noise(2)]),
    "one who turns back short of it": scene(walker((0.5, 0.2, 0.7), (2, 0.44, 0.7), (3.4, 0.2, 0.7))),
    "rain": scene(effects=[Rain(), Noise(6)]),
    "leaves": scene(effects=[Leaves(), Noise(2)], seconds=12),
    "flicker and wind": scene(effects=[Flicker(), Shake(), Noise(2)]),
}


@pytest.mark.parametrize("name", SCENES)
def test_each_object_counts_once_in_its_direction(name):
    events, truth = count(SCENES[name].frames()), SCENES[name].crossings(UPRIGHT)
    if "waits" in name:
        assert [event.direction for event in events] == ["out"]
    else:
        assert_counted(events, truth)


@pytest.mark.parametrize(("beyond", "counts"), [((30, 30, 170), 1), ((230, 200, 60), 0)], ids=["red too", "blue"])
def test_what_leaves_the_line_must_look_like_what_came_to_it(beyond, counts):
    grain = np.random.default_rng(0).integers(-20, 20, (10, 10, 1)).repeat(4, axis=0).repeat(4, axis=1)
    paint, frames = np.where(np.arange(320)[:, None] < 160, (30, 30, 170), beyond), []
    for index in range(35):
        image, left = np.full((180, 320, 3), 120, np.uint8), 40 + 6 * index
        if index > 4:
            image[70:110, left : left + 40] = paint[left : left + 40] + grain
        frames.append(Frame(index + 1, index / 10, index / 10, (320, 180), Picture.from_image(image)))
    assert len(count(frames)) == counts


def test_an_event_has_totals_and_no_track():
    (event,) = count(scene(walker(*RIGHTWARDS)).frames(), wrong_way="out")
    assert (event.line, event.track, event.totals.outward, event.wrong_way) == ("gate", None, 1, True)
    assert event.frame == round(10 * event.time) + 1


def test_a_bent_line_counts_on_each_of_its_parts_and_not_beyond_its_end():
    points = ((0.5, 0.45), (0.5, 0.8), (0.9, 0.8))
    passing = scene(walker(*RIGHTWARDS, height=0.2), walker(*LEFTWARDS), car((0.5, 0.8, 0.6), (3, 0.8, 1.2)), seconds=4)
    assert sorted(event.direction for event in count(passing.frames(), points)) == ["in", "out"]


def test_the_anchor_says_which_end_of_an_object_times_its_crossing():
    descending, level = scene(walker((0.5, 0.5, 0.3), (5, 0.5, 1.0)), seconds=5.5), ((0.0, 0.5), (1.0, 0.5))
    (feet,), (head,) = (count(descending.frames(), level, anchor=anchor) for anchor in ("bottom", "top"))
    assert_counted([feet], descending.crossings(level))
    assert head.time - feet.time == pytest.approx(0.25 / 0.7 * 4.5, abs=0.5)


def test_what_stood_on_the_line_at_the_start_leaves_no_ghost_to_hide_the_next():
    parked = car((0, 0.5, 0.7), (1, 0.5, 0.7), (2.5, 1.2, 0.7))
    events = count(scene(parked, walker((4, 0.7, 0.7), (6.5, 0.3, 0.7)), seconds=7).frames())
    assert [event.direction for event in events if event.time > 3] == ["in"]
    assert len(events) <= 2


def test_a_change_of_resolution_in_mid_crossing_loses_nothing():
    walking = scene(walker(*RIGHTWARDS))

    def frame(seconds):
        size = (320, 180) if seconds < 1.75 else (640, 480)
        return Frame(
            round(10 * seconds) + 1,
            seconds,
            seconds,
            size,
            Picture.from_image(cv2.resize(walking.image(seconds), size)),
        )

    assert_counted(count(map(frame, walking.times())), walking.crossings(UPRIGHT))


def test_a_source_with_no_pictures_is_refused():
    with pytest.raises(ConfigError, match="needs pictures"):
        count([Frame(1, 0.0, 0.0, (320, 180))])


@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1)), min_size=2, max_size=4).filter(
        lambda p: abs(p[0][0] - p[1][0]) > 1e-6
    ),
    st.tuples(st.integers(2, 90), st.integers(2, 90), st.sampled_from([(), (3,)])),
    st.sampled_from([0.02, 0.2]),
)
def test_any_line_on_any_picture_stays_within_its_arrays(points, shape, radius):
    random, (height, width, channels) = np.random.default_rng(0), shape
    pictures = [Picture.from_image(random.integers(0, 256, (height, width, *channels), np.uint8)) for _ in range(4)]
    frames = [Frame(index + 1, index / 5, index / 5, each.size, each) for index, each in enumerate(pictures)]
    assert all(1 <= event.frame <= 4 for event in count(frames, tuple(points), patch_radius=radius))


@pytest.mark.parametrize("step", [1, 6])
def test_real_traffic_is_counted_at_30_and_at_5_frames_a_second(data, step):
    folder = data / "counting/highway"
    truth = [
        int(row["frame"])
        for row in csv.DictReader((folder / "crossings.csv").read_text().splitlines())
        if row["required"] == "1"
    ]
    with av.open(folder / "video.mp4") as video:
        planes = ((index, frame.to_ndarray()) for index, frame in enumerate(video.decode(video=0)) if index % step == 0)
        frames = (
            Frame(i + 1, i / 30, i / 30, (320, 240), Picture(p[:240], 320, *p[240:].reshape(2, 120, 160)))
            for i, p in planes
        )
        events = count(frames, ((0.0, 0.6), (1.0, 0.6)))
    missed = list(truth)
    for event in sorted(events, key=lambda event: event.frame):
        near = [frame for frame in missed if abs(frame - event.frame) <= 30 and event.direction == "in"]
        if near:
            missed.remove(near[0])
    hits = len(truth) - len(missed)
    assert hits / len(truth) >= 0.9
    assert hits / len(events) >= 0.9
