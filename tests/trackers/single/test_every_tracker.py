"""What every tracker promises, whatever its method. Bounds checking is on, so a stray read fails these too."""

import functools

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import edgetrackers
from edgetrackers.single.catalogue import create_method
from tests.trackers.single.scenes import Clip, film, follow, line, target, texture

pytestmark = [
    pytest.mark.parametrize("name", edgetrackers.names()),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]

WIDTH, HEIGHT = 64, 48
PICTURES = {
    "textured": [np.roll(texture((WIDTH, HEIGHT)), 2 * frame, axis=1) for frame in range(4)],
    "noise": list(np.random.default_rng(0).integers(0, 256, (4, HEIGHT, WIDTH, 3), np.uint8)),
    "black": [np.zeros((HEIGHT, WIDTH, 3), np.uint8)] * 4,
    "flashing": [np.full((HEIGHT, WIDTH), level, np.uint8) for level in (255, 0, 255, 128)],
}


@functools.cache
def walk():
    return film(target(line((80, 70), (102, 80), 12), size=(36, 44)))


def assert_sound(run):
    assert np.isfinite(run.boxes).all()
    assert (run.boxes[:, 2:] > 0).all()
    assert ((run.confidences >= 0) & (run.confidences <= 1)).all()


def run_from(name, frames, box):
    return follow(name, Clip(frames, np.tile(np.array(box, float), (len(frames), 1))))


@st.composite
def boxes(draw):
    w, h = draw(st.floats(2, 2 * WIDTH)), draw(st.floats(2, 2 * HEIGHT))
    return draw(st.floats(0.01 - w, WIDTH - 0.01)), draw(st.floats(0.01 - h, HEIGHT - 0.01)), w, h


@settings(max_examples=12)
@given(box=boxes(), picture=st.sampled_from(list(PICTURES)))
@example(box=(30, 20, 2, 2), picture="textured")
@example(box=(-1.5, -1.5, 2, 2), picture="noise")
@example(box=(WIDTH - 0.1, HEIGHT - 0.1, 30, 30), picture="textured")
@example(box=(-30, 20, 2 * WIDTH, 2), picture="textured")
@example(box=(30, -20, 2, 2 * HEIGHT), picture="flashing")
@example(box=(-32, -24, 2 * WIDTH, 2 * HEIGHT), picture="black")
def test_any_box_on_any_picture_gives_a_sound_result(name, box, picture):
    assert_sound(run_from(name, PICTURES[picture], box))


def test_the_smallest_frame_gives_a_sound_result(name):
    assert_sound(run_from(name, [frame[:2, :2] for frame in PICTURES["noise"]], (0, 0, 2, 2)))


def test_on_a_flat_picture_the_box_stays_about_where_it_was(name):
    run = run_from(name, [np.full((100, 100, 3), 128, np.uint8)] * 6, (35, 35, 30, 30))
    assert_sound(run)
    assert run.overlaps.min() > 0.3


def test_a_target_that_leaves_is_reported_as_gone(name):
    run = follow(name, film(target(line((190, 80), (310, 80), 31))))
    assert_sound(run)
    assert not run.found[-5:].any()


@pytest.mark.parametrize("kind", ["colour", "grey"])
def test_it_follows_a_plain_walk(name, kind):
    clip = walk()
    if kind == "grey":
        clip = clip._replace(frames=[frame[:, :, 2].copy() for frame in clip.frames])
    run = follow(name, clip)
    assert run.held
    assert run.found[-5:].all()


@pytest.mark.parametrize("channels", [np.s_[:], 2])
def test_padded_read_only_frames_give_the_same_boxes_as_plain_ones(name, channels):
    plain = [frame[:, :, channels].copy() for frame in walk().frames[:5]]
    padded = [np.hstack([frame, 255 - frame[:, :16]])[:, :-16] for frame in plain]
    for frame in padded:
        frame.flags.writeable = False
    assert np.array_equal(*(run_from(name, frames, walk().boxes[0]).boxes for frames in (plain, padded)))


def test_the_same_seed_and_frames_give_the_same_boxes_even_after_another_target(name):
    clip, used = Clip(walk().frames[:5], walk().boxes[:5]), edgetrackers.create(name, seed=3)
    follow(used, Clip(PICTURES["noise"], np.tile([5.0, 5, 20, 20], (4, 1))))
    assert np.array_equal(follow(used, clip).boxes, follow(name, clip, seed=3).boxes)


def test_a_frame_of_another_size_is_refused_and_tracking_goes_on(name):
    tracker = edgetrackers.create(name)
    tracker.init(walk().frames[0], walk().boxes[0])
    with pytest.raises(ValueError, match="call init"):
        tracker.update(walk().frames[1][:100])
    assert tracker.update(walk().frames[1])[0]


@pytest.mark.parametrize("box", [(-500, 900, 30, 30), (20, 10, 2, 2), (-40, -30, 128, 96), (10, 20, 100, 3)])
def test_a_method_can_be_moved_anywhere(name, box):
    method, frames = create_method(name), PICTURES["textured"]
    method.start(frames[0], (20, 10, 20, 24))
    for learns in (False, True):
        method.move_to(box)
        if learns:
            method.learn(frames[1], box)
        match = method.locate(frames[2])
        assert np.isfinite([*match.box, match.confidence]).all()


def test_a_method_corrects_a_forecast_that_is_a_little_off(name):
    clip, method = walk(), create_method(name)
    method.start(clip.frames[0], tuple(clip.boxes[0]))
    for image, truth in zip(clip.frames[1:], clip.boxes[1:], strict=True):
        method.move_to(tuple(truth + np.array([4, -4, 0, 0])))
        match = method.locate(image)
        method.learn(image, match.box)
    x, y, w, h = match.box
    assert match.found
    assert np.hypot(*(np.array([x + w / 2, y + h / 2]) - truth[:2] - truth[2:] / 2)) < 4
