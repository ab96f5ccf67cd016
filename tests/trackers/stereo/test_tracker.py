"""The stereo tracker on true boxes, so that what the picture's tracker gets wrong can be scripted."""

import math

import numpy as np
import pytest

from benchmarks import stereo_scenes
from edgetrack.simulator.space import Space, Thing, standing, straight
from edgetrackers.stereo.rig import Rectified
from edgetrackers.stereo.search import EpipolarSearch
from edgetrackers.stereo.tracker import StereoTracker
from edgetrackers.tracks import Tracks

MIDDLE = 4.4


def run(things, names, seconds):
    """`names(t)` gives the picture's id for each thing that it sees then, by the thing's index."""
    space, tracker = Space(things, (320, 240), fps=10, baseline=0.24), StereoTracker()
    tracker.use(EpipolarSearch(Rectified(space.rig)))
    for frame in space.frames(seconds):
        seen = names(frame.seconds)
        boxes = np.array([space.placed(index, frame.seconds).box for index in seen]).reshape(-1, 4)
        flags = np.ones(len(seen), np.bool_)
        tracks = Tracks(np.array(list(seen.values()), np.int64), boxes, np.ones(len(seen)), flags, ~flags)
        yield tracker.update(tracks, frame.picture, frame.right, frame.seconds)


def behind_a_pillar(path):
    """The time and the tracks at each frame. The box shrinks as the pillar covers it, and its last sliver stays."""
    space = stereo_scenes.behind_a_pillar(path, MIDDLE, "box", size=(320, 240), fps=10, baseline=0.24)
    tracker, box = StereoTracker(), None
    tracker.use(EpipolarSearch(Rectified(space.rig)))
    for frame in space.frames(MIDDLE + 1.7):
        if path(frame.seconds):
            part = stereo_scenes.visible_part(space, frame.seconds)
            box = part if part[2] > 3 else box
            tracks = Tracks(np.ones(1, np.int64), np.array([box]), np.ones(1), np.array([True]), np.array([False]))
            yield frame.seconds, tracker.update(tracks, frame.picture, frame.right, frame.seconds)


def crate(start, end, seconds=4, **looks):
    return Thing(straight((start[0], 1.0, start[1]), (end[0], 1.0, end[1]), 0, seconds), 0.5, 1.2, **looks)


def test_two_whose_ids_the_picture_exchanges_are_told_apart_by_depth():
    things = [crate((-1.5, 3), (1.5, 3)), crate((2, 5), (-2, 5))]
    *_, last = run(things, lambda t: {0: 1, 1: 2} if t < 1.75 else {0: 1} if t < 2.35 else {0: 2, 1: 1}, 3.5)
    assert {track: round(place.xyz[2]) for track, place in last.places.items()} == {1: 3, 2: 5}


def test_another_at_a_different_depth_does_not_take_a_hidden_ones_id():
    things = [crate((-1.5, 3), (0, 3), 1.45), crate((-2, 6), (4, 6))]
    *_, last = run(things, lambda t: {0: 1} if t < 1.5 else {1: 2}, 2.5)
    assert last.ids[~last.hidden].tolist() == [2]


def test_one_who_has_left_the_picture_ends_at_once_and_one_who_has_not_is_waited_for():
    for end, waited_for in (1.9, []), (0.0, [1]):
        history = list(run([crate((end - 1.5, 3), (end, 3), 1.5)], lambda t: {0: 1} if t < 1.5 else {}, 3.5))
        assert history[16].ids.tolist() == waited_for
        assert not len(history[-1])


@pytest.mark.parametrize("curve", [(3.5, 0, 2.5, 1.0), (3.5, 180, -2.5, 0.9)])
def test_a_curve_is_followed_behind_a_pillar_and_the_controllers_tell_when_though_a_box_lingers(curve):
    path = stereo_scenes.walk(MIDDLE, *curve)
    history = list(behind_a_pillar(path))
    hidden = [seconds for seconds, tracks in history if tracks.hidden[0]]
    assert MIDDLE - 1.2 < hidden[0] < MIDDLE - 0.5 and MIDDLE + 0.5 < hidden[-1] < MIDDLE + 1.2
    assert np.diff(hidden).max() < 0.15 and history[-1][1].ids.tolist() == [1]
    (place,) = next(tracks for seconds, tracks in history if seconds > MIDDLE + 0.45).places.values()
    assert math.dist(place.xyz[::2], path(MIDDLE + 0.5)[::2]) < 0.25


def test_one_whose_box_vanishes_in_plain_sight_is_not_hidden_and_is_followed_by_its_flow():
    def path(seconds):  # It slows down once it has no box.
        return -1.5 + 0.8 * seconds - 0.1 * max(seconds - 2, 0) ** 2, 1.0, 3.0

    history = list(run([Thing(path, 0.5, 1.2)], lambda t: {0: 1} if t < 2 else {}, 3.6))
    assert [tracks.hidden.tolist() for tracks in history] == [[False]] * 36
    assert history[-1].places[1].xyz[0] == pytest.approx(path(3.5)[0], abs=0.08)


def test_a_part_that_joins_its_owners_box_is_not_seen_there_as_a_second_object():
    *_, last = run([crate((-1.5, 3), (1.5, 3))] * 2, lambda t: {0: 1, 1: 2} if t < 2 else {0: 1}, 3)
    assert last.ids[~last.hidden].tolist() == [1]


def test_a_blank_thing_gets_the_depth_of_its_outline_and_never_that_of_the_wall_behind():
    history = list(run([crate((-1, 3), (1, 3), grain=0.0, shape="disc")], lambda t: {0: 1}, 2))
    depths = [place.xyz[2] for tracks in history for place in tracks.places.values()]
    assert depths == pytest.approx([3] * len(depths), rel=0.1)
    assert len(depths) > 10


def test_one_who_stands_still_keeps_a_place_and_has_no_speed():
    *_, last = run([Thing(standing(0.4, 1.0, 3), 0.5, 1.2)], lambda t: {0: 1}, 1)
    assert last.places[1].xyz == pytest.approx((0.4, 0.4, 3), abs=0.05)
    assert last.places[1].velocity == pytest.approx((0, 0, 0), abs=0.1)
    assert last.places[1].height == pytest.approx(1.2, abs=0.05)
